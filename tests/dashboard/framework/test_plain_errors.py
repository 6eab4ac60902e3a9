import pytest

from dashboard.framework.plain_errors import in_page_words
from dashboard.state.settings import Settings, number


class Fault(Settings):
    top_km = number(0.0, 0, 9, 1, label="Top (km)")
    bottom_km = number(9.0, 0, 9, 1, label="Bottom (km)")
    dip = number(9.0, 0, 90, 1, label="Dip")


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("bottom_km must be above 20, not 5.", "“Bottom (km)” must be above 20, not 5."),
        ("dip must be above 0. Or lower top_km.", "“Dip” must be above 0. Or lower “Top (km)”."),
        ("rise_time must be a finite number.", "Rise time must be a finite number."),
        ("Upload a CSV of top_km and bottom_km.", "Upload a CSV of top_km and bottom_km."),
        ("my_faults.csv is empty.", "my_faults.csv is empty."),
        ("my_faults is empty.", "my_faults is empty."),
    ],
)
def test_arguments_become_labels_and_a_users_names_stay(said, shown):
    assert in_page_words(said, [Fault()]) == shown
