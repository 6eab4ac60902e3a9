"""Typed places: latitude first is understood or explained, and never swapped by a guess."""

import pytest

from core import InputError
from dashboard.state.settings import checked_place, points_of


@pytest.mark.parametrize(
    "text", ["-121.7568, 37.8187", "−121.7568 37.8187", "37.8187N 121.7568W", "121.7568° w, 37.8187° n"]
)
def test_a_place_is_read_as_agencies_print_it(text):
    assert checked_place(text) == "-121.7568,37.8187"


def test_latitude_first_is_explained_and_not_swapped():
    with pytest.raises(InputError, match=r"Longitude comes first.*-121\.7568,37\.8187\?"):
        checked_place("37.8187, -121.7568")
    with pytest.raises(InputError, match=r"Did you mean -121,37,-122,38\?"):
        points_of("37,-121,38,-122")
    assert checked_place("40.8, 28.2") == "40.8,28.2"


@pytest.mark.parametrize("text", ["28", "1,2,3,4", "nan,1", "500,500", "37N 38N", "37N 121", "-37S 10E", "95N 10E"])
def test_what_is_no_place_gets_a_hint_about_one_place(text):
    with pytest.raises(InputError, match="Give one longitude and latitude"):
        checked_place(text)
