"""Every result of every analysis has figures, and the manual lists them."""

import inspect
import re
from pathlib import Path

import holoviews as hv
import pandas as pd
import pytest
from bokeh import models

import quakelens as ql
from dashboard.plots.results.kinds import KINDS, TableOf, kinds_of
from tests.samples.result_samples import REGIONS, SAMPLES

PACKAGES = [each for name in ql.__all__ if inspect.ismodule(each := getattr(ql, name))]
NO_RESULTS = {
    "settings": "BuildSettings CoulombSettings DetectionSettings FitOptions Rule",
    "inputs": "Archive Example Instruments Phases Region SimulatedArray SimulatedEvent",
    "plans": "Detectors FaultPoints Search SourceGrid TravelTimes Windows",
    "parts of a result": "Plane PrincipalAxes Rupture Sample",
}
OTHER_TABLES = {
    "inputs": "picks_from_bytes read_differences read_picks read_points",
    "steps towards a result": "differential_times ellipses ellipsoids peak_amplitudes pick_arrivals",
    "stations, which are plotted": "read_hypodd_stations stations_from_bytes",
}


def public(test):
    return [each for package in PACKAGES for name in package.__all__ if test(each := getattr(package, name))]


def named(lists):
    return set(" ".join(lists.values()).split())


def test_every_public_result_has_a_figure():
    returned = [function.__annotations__.get("return") for function in public(inspect.isfunction)]
    classes = {each for each in public(inspect.isclass) + returned if inspect.isclass(each)}
    ours = {each for each in classes if each.__module__.startswith("core.")}
    assert {each.__name__ for each in ours if each not in KINDS} == named(NO_RESULTS)


def test_every_public_table_has_a_figure():
    tables = {each.__name__ for each in public(inspect.isfunction) if each.__annotations__["return"] is pd.DataFrame}
    plotted = {name for each in KINDS if isinstance(each, TableOf) for name in each.function.split(" or ")}
    assert tables - plotted == named(OTHER_TABLES)
    assert plotted <= tables


def test_the_samples_cover_every_result():
    covered = [kinds_of(make())[1] for make in SAMPLES.values()]
    assert [result for result, kinds in KINDS.items() if not any(kinds is each for each in covered)] == []


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_each_kind_draws_something_under_a_title(name):
    result = SAMPLES[name]()
    kinds = kinds_of(result)[1]
    if name in ("mechanisms", "b_at_events", "b_section", "b_section_at_events"):  # Another sample has their kinds.
        kinds = {kind: kinds[kind] for kind in kinds if kind in ("mechanisms", "b")}
    elif name == "catalog":
        kinds = {kind: kinds[kind] for kind in kinds if kind != "mechanisms"}
    for kind, declared in kinds.items():
        more = {"regions": REGIONS} if "regions" in declared.options else {}
        more |= {"fits": (SAMPLES["b_value"](), SAMPLES["other_b_value"]())} if "fits" in declared.options else {}
        figure = hv.render(ql.plot(result, kind, **more))
        assert figure.title.text, kind
        assert figure.name in ("map", "disc") or figure.xaxis[0].axis_label or figure.yaxis[0].axis_label, kind
        assert figure.x_range.start != figure.x_range.end and figure.y_range.start != figure.y_range.end, kind
        columns = [column for each in figure.renderers for column in each.data_source.data.values()]
        assert max(map(len, columns)) > 0, kind
        captions = " ".join(each.text.text for each in figure.below if isinstance(each, models.Title))
        assert not re.search(r"[Cc]lick|[Zz]oom|\bnan\b|\bNone\b", captions), kind


def test_the_manual_lists_every_result_kind_and_option():
    manual = (Path(__file__).parents[4] / "docs" / "notebooks.md").read_text(encoding="utf-8")
    rows = [line.split("|")[1:] for line in manual.splitlines() if line.startswith("| ")]
    for result, kinds in KINDS.items():
        name = result.function.split()[0] + "()" if isinstance(result, TableOf) else result.__name__
        listed = [re.findall(r"`(\w+)`", row[1]) for row in rows if f"`{name}`" in row[0]]
        assert [(each[0], set(each)) for each in listed] == [(next(iter(kinds)), set(kinds))], name
        for option in (option for kind in kinds.values() for option in kind.options):
            assert any(f"`{option}`" in row[0] for row in rows), option
