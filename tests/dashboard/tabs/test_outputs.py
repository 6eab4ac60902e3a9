"""Every output of every tab, made without a browser from ordinary and from awkward catalogs."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from core import InputError
from core._base.regions import Region
from core._io.writing import csv_bytes
from core.catalogs import Catalog, simulate
from dashboard.framework.view import View, is_outdated
from dashboard.plots import colors, mercator
from dashboard.plots.export import figure_bytes
from dashboard.state.catalog_sources import Source
from dashboard.state.region_sets import to_outlines
from dashboard.state.visitor import Brushed, State
from dashboard.tabs import TABS

CATALOG, PROXIMITY, TREES, REGIONS, STATISTICS = OF_THE_CATALOG = TABS[:5]


def state_of(events, key):
    state = State()
    state.open(Source("upload", key, Catalog(events), key))
    return state


def make(kind, state, name):
    tab = kind(state, None)
    return tab.make(name, View(tab.values(), name))


def everything(state, tabs=OF_THE_CATALOG):
    """Each output by "tab.name": its result, or the sentence that the page shows in its place."""
    results = {}
    for kind in tabs:
        for name in kind(state, None).outputs:
            try:
                results[f"{kind.slug}.{name}"] = make(kind, state, name)
            except InputError as error:
                assert re.fullmatch(r"[A-Z0-9].{15,250}\.", str(error)), error
                results[f"{kind.slug}.{name}"] = error
    return results


@pytest.fixture(scope="module")
def events():
    return simulate(seed=2, years=4, min_magnitude=2).events.iloc[:, :5]


AWKWARD = {
    "one event": lambda events: events[:1],
    "two events": lambda events: events[:2],
    "one point": lambda events: events.assign(latitude=40.0, longitude=29.0, depth_km=5.0),
    "one time": lambda events: events.assign(time=events["time"][0]),
    "no magnitudes": lambda events: events.assign(magnitude=np.nan),
    "few magnitudes": lambda events: events.assign(magnitude=events["magnitude"].where(events.index % 7 == 0)),
    "no depths": lambda events: events.assign(depth_km=np.nan),
    "dateline": lambda events: events.assign(longitude=events["longitude"] + 151.5, latitude=-events["latitude"]),
    "pole": lambda events: events.assign(
        longitude=events["longitude"] * 997 % 360, latitude=(events["latitude"] + 49).clip(upper=90)
    ),
    "world": lambda events: events.assign(
        longitude=events["longitude"] * 997 % 360, latitude=events["latitude"] * 997 % 170 - 85
    ),
    "antiquity": lambda events: events.assign(time=events["time"] - np.timedelta64(1900 * 365, "D")),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("threshold", ["local", "typed"])
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_catalogs_get_results_or_plain_sentences(events, case, threshold):
    state = state_of(AWKWARD[case](events), case)
    state.clustering.threshold = threshold
    results = everything(state, OF_THE_CATALOG if threshold == "local" else TABS[:4])
    drawing = results["catalog.map"]
    left, right, bottom, top = drawing.home
    assert ((left <= drawing.targets.x) & (drawing.targets.x <= right)).all()
    assert ((bottom <= drawing.targets.y) & (drawing.targets.y <= top)).mean() > (0.8 if case == "world" else 0.9999)
    for name, result in results.items():
        if hasattr(result, "home"):
            assert np.isfinite(result.home).all(), name
        assert not re.search(r"\bnan\b", result if isinstance(result, str) else str(getattr(result, "caption", ""))), (
            name
        )
    if case == "dateline":
        assert right - left < mercator.project(5, 0)[0]
        assert not any(
            isinstance(result, InputError) for name, result in results.items() if name != "proximity.thresholds"
        )


@pytest.mark.parametrize("kind", TABS)
def test_each_tab_opens_on_results_with_no_click(kind):
    state = State()
    assert all(make(kind, state, name) is not None for name in ("summary", *kind(state, None).opening))


def test_an_empty_selection_is_said_in_every_output():
    state = State()
    state.selection.min_magnitude = 9.5
    assert {str(result)[:30] for result in everything(state).values() if result} == {"No events match the selection."}


def test_an_empty_region_is_named_and_the_others_are_compared(events):
    state = state_of(events, "empty region")
    regions = [Region("Nowhere", ((0, 0), (1, 0), (0, 1))), Region("All", ((26, 39), (32, 39), (32, 42), (26, 42)))]
    state.regions.param.update(set="own", outlines=to_outlines(regions))
    results = everything(state)
    assert "No cluster has its mainshock in Nowhere." in results["regions.remarks"]
    assert "not estimable" in results["regions.coefficients"].shown


def test_figures_and_tables_export(koeri):
    for name, result in everything(state_of(koeri.events, "koeri"), TABS).items():
        if hasattr(result, "plot"):
            svg = figure_bytes(result, "svg", title="A $title$", dpi=40).decode()
            assert "A $title$" in svg and svg.count("<text") > 5, name
            paths = [path for path in re.findall(r'<path d="M[^>]*clip-path[^>]*>', svg) if colors.GRID not in path]
            assert "<image" in svg or "Collection" in svg or paths, name
        elif hasattr(result, "frame"):
            assert pd.read_csv(io.BytesIO(csv_bytes(result.frame))).shape == result.frame.shape, name


def test_an_exported_map_has_sea_and_land_where_they_are():
    for color, area in ((colors.SEA, (33, 34, 43.3, 43.8)), (colors.LAND, (40, 41, 32, 32.5))):
        tab = CATALOG(State(), None)
        window = mercator.to_bounds(area)
        drawing = tab.make("map", View(tab.values() | {"window.map": window}, "map"))
        image = imread(io.BytesIO(figure_bytes(drawing, "png", window=window)))
        assert image[len(image) // 2, 700, :3] == pytest.approx(to_rgb(color), abs=0.01)


def test_a_large_catalog_is_drawn_as_an_image_but_picked_and_zoomed_in_full():
    state = state_of(simulate(seed=1, years=20).events, "large")
    events = state.source.catalog.events
    drawing = make(CATALOG, state, "map")
    image, circles = (drawing.plot.get(at) for at in (2, 3))
    assert len(circles) < 2000 < len(events) == len(drawing.targets.rows)
    assert circles["magnitude"].max() == pytest.approx(events["magnitude"].max())
    left, bottom, right, top = image.bounds.lbrt()
    opacity = image.data[::-1, :, 3]
    rows = ((drawing.targets.y - bottom) / (top - bottom) * opacity.shape[0]).astype(int)
    columns = ((drawing.targets.x - left) / (right - left) * opacity.shape[1]).astype(int)
    assert set(zip(rows, columns, strict=True)) == set(zip(*np.nonzero(opacity), strict=True))

    tab = CATALOG(state, None)
    zoomed = tab.make("map", View(tab.values() | {"window.map": mercator.to_bounds((28.3, 28.7, 40.7, 41))}, "map"))
    assert len(zoomed.plot.get(3)) == len(state.source.catalog.select(longitude=(28.3, 28.7), latitude=(40.7, 41)))


def test_an_output_is_remade_only_for_the_settings_that_it_read():
    state = State()
    tab = PROXIMITY(state, None)
    view = View(tab.values(), "histogram")
    tab.make("histogram", view)
    state.pick, tab.options.maps, state.clustering.log_eta = Brushed(np.arange(5)), "smoothed", -3
    assert not is_outdated(view.used, tab.values())
    state.clustering.d = 1.6
    assert is_outdated(view.used, tab.values())


def test_the_pairwise_table_divides_row_by_column_on_both_sides(koeri):
    state = state_of(koeri.events, "koeri")
    counts = make(REGIONS, state, "proportions").frame.set_index("region")
    html = make(REGIONS, state, "pairs").shown
    cells = [re.findall(r'<td class="[^"]*">([^<]*)', row) for row in html.split("<tr>")[2:]]

    def odds(region, column):
        return counts.loc[region, column] / (counts.loc[region, "clusters"] - counts.loc[region, column])

    assert float(cells[0][4]) == pytest.approx(odds("TB", "families") / odds("CF", "families"), abs=0.005)
    assert float(cells[4][0]) == pytest.approx(odds("CF", "with_foreshocks") / odds("TB", "with_foreshocks"), abs=0.005)
    assert "paper 2.56 (p = 0.03)" in html  # The paper prints 0.39 there, for TB over CF.


def test_a_picked_family_stays_open_when_the_threshold_changes():
    state = State()
    events = View(state.values()).catalog.events
    state.pick = f"family:{events.loc[events['time'].dt.year == 1999, 'magnitude'].idxmax()}"
    sizes = []
    for log_eta in (-7, -5.5):
        state.clustering.param.update(threshold="typed", log_eta=log_eta)
        assert "M 7.5 on 1999-08-17" in make(TREES, state, "summary")
        sizes.append(len(make(TREES, state, "family_events").frame))
        assert len(View(state.values()).picked) == sizes[-1]
    assert sizes[0] < sizes[1]
