import numpy as np
import pandas as pd
import pytest

from dashboard.framework.cards import FigureCard, TableCard, Zoom, ignore, number_format
from dashboard.framework.outputs import Output, Table
from dashboard.framework.shared_results import Picture
from dashboard.plots.frame import frame, lines


@pytest.mark.parametrize(
    ("values", "form"),
    [
        ([7, 4.5, np.nan], "0.0[000]"),
        ([0.1 + 0.2, -1.25], "0.00[00]"),
        ([42.386, 37.2186], "0.0000"),
        ([1 / 3], "0.0000"),
        ([np.nan], "0.0[000]"),
    ],
)
def test_a_column_of_a_list_has_the_decimals_of_its_longest_value(values, form):
    assert number_format(pd.Series(values)) == form


def test_a_list_keeps_its_page_and_sorting_and_turns_to_a_newly_marked_row():
    card = TableCard(Output("list", "table"), width=500, height=320, on_pick=ignore, download=print)
    rows = pd.DataFrame({"n": range(50), "review": ""})

    def shown(table, marked):
        card.show(Table(table, table, marked=np.array([marked])))
        card._list.get_root()
        return card._list.page, card.rows["n"].iloc[0]

    shown(rows, 0)
    card._list.param.update(sorters=[{"field": "n", "dir": "desc"}], page=3)
    assert shown(rows.assign(review="accepted"), 0) == (3, 49)
    assert shown(rows.assign(more=1.0), 0) == (3, 49)
    assert shown(rows[:15], 0) == (2, 14)
    assert shown(rows, 45) == (1, 49)


@pytest.mark.parametrize(("kind", "window"), [("traces", (2, 3, 0, 20)), ("plain", (2, 3, -6, 1))])
def test_a_zoom_in_time_outlasts_a_change_of_lanes_and_shows_them_all(kind, window):
    options = {"width": 500, "height": 300, "on_pick": ignore, "on_click": None, "download": print}
    card = FigureCard(Output("scan", "figure"), zoom=Zoom(lambda: None), **options)
    card.show(Picture(frame([lines([])], home=(0, 9, -6, 1), kind=kind), None))
    card._received({"kind": "zoom", "bounds": [2, 3, -6, 1]})
    card.show(Picture(frame([lines([])], home=(0, 9, 0, 20), kind=kind), None))
    assert card.window == window
