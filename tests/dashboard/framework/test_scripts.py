"""“Copy as Python”: each script runs on the public interface alone, and gives the numbers of its tab."""

import ast
import importlib
import json

import pandas as pd
import pytest

from dashboard.framework.view import View
from dashboard.state.catalog_sources import from_file
from dashboard.state.links import apply_query
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File
from dashboard.state.visitor import State
from dashboard.tabs import TABS

SMALL = {"catalog": "simulated", "end": "2012"}
FILTERED = SMALL | {f"filter.{name}": "true" for name in ("no_blasts", "above_mc", "background")}
NAME = '"""\'); raise SystemExit #<b>'
OUTLINE = {"type": "Polygon", "coordinates": [[[27, 40], [29, 40], [29, 41], [27, 41], [27, 40]]]}
CASES = [
    ("sources", {"sources.part": "inversion", "sources.off": "ST01"}),
    ("sources", {"sources.part": "dynamic", "sources.friction": "0.6"}),
    *((tab.slug, SMALL) for tab in TABS),
    ("catalog", FILTERED),
    ("trees", FILTERED | {"pick": "family:700", "cluster.threshold": "typed"}),
    (
        "regions",
        SMALL
        | {
            "regions.set": "own",
            "regions.outlines": json.dumps({"type": "Feature", "properties": {"name": NAME}, "geometry": OUTLINE}),
        },
    ),
    (
        "statistics",
        FILTERED | {"mc.method": "b_stability", "statistics.part": "quarries", "statistics.method": "positive"},
    ),
    ("coulomb", {"coulomb.part": "probability", "coulomb.step_bar": "1"}),
    ("coulomb", {"coulomb.source": "cmt", "coulomb.event": "M081799A", "coulomb.receiver": "normal"}),
    (
        "coulomb",
        {"coulomb.source": "drawn", "coulomb.time": "2000", "coulomb.receiver": "thrust", "coulomb.regional": "fixed"},
    ),
    (
        "detection",
        {
            "detection.windows": "2010-05-27T16:24:33,2010-05-27T16:27:30.26",
            "detection.method": "svd",
            "detection.channels": "UH3",
        },
    ),
    ("detection", {"detection.records": "swarm", "detection.part": "compare", "detection.hours": "0.2"}),
    ("detection", {"detection.records": "swarm", "detection.part": "locations", "detection.hours": "0.2"}),
    ("builder", {"builder.part": "new", "builder.spacing_km": "3", "builder.channels": "*Z"}),
    ("catalog", {"catalog": "built"}),
]


def check(tab):
    script = tab.script(View(tab.values()))
    for node in ast.walk(ast.parse(script)):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in ("core", "dashboard"):
            assert {alias.name for alias in node.names} <= set(importlib.import_module(node.module).__all__)
            assert node.module.startswith("core") and "._" not in node.module
    exec(script, names := {})
    expected = tab.numbers(View(tab.values()).ignoring(*tab.ignores))
    assert len(expected) >= 3
    pd.testing.assert_series_equal(pd.Series(names["numbers"]), pd.Series(expected), check_like=True)
    return script


@pytest.mark.parametrize(("slug", "query"), CASES)
def test_the_script_gives_the_numbers_of_the_tab(slug, query):
    state = State()
    tab = next(kind(state, None) for kind in TABS if kind.slug == slug)
    apply_query(query, state, [tab.options])
    assert state.message == ""
    assert check(tab).count("\n") < 160


def test_an_upload_is_read_by_its_name_and_options(tmp_path, monkeypatch):
    name = 'it\'s <b>"mine".csv'
    content = b"time,lat,lon,mag\n01/02/2020,40,29,3\n03/04/2020,41,29,2\n"
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(content)
    state = State()
    state.open(from_file(File(name, content), ReadOptions(date_order="mdy", timezone="Asia/Tokyo")))
    assert "date_order='mdy'" in check(TABS[0](state, None))
