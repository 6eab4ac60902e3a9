"""What `plot` and `save_figure` draw, and what they refuse."""

import html
import re

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from bokeh import models
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import quakelens as ql
from dashboard.framework.view import View
from dashboard.plots import colors, mercator
from dashboard.state.visitor import State
from dashboard.tabs import TABS
from tests.samples.result_samples import SAMPLES, b_value, catalog, clusters, records


def ends(figure):
    return figure.x_range.start, figure.x_range.end, figure.y_range.start, figure.y_range.end


def caption(figure):
    return " ".join(each.text.text for each in figure.below if isinstance(each, models.Title)).replace("\n", " ")


@pytest.mark.parametrize(
    ("slug", "output", "kind"),
    [
        ("proximity", "density", None),
        ("proximity", "roles", "map"),
        ("trees", "tree", "tree"),
        ("regions", "foreshocks", "foreshocks"),
    ],
)
def test_a_figure_has_the_layers_of_the_page(slug, output, kind):
    tab = next(each for each in TABS if each.slug == slug)(State(), None)
    view = View(tab.values(), output)
    options = {"area": view.area} if kind in ("map", "foreshocks") else {}
    ours, theirs = ql.plot(view.clusters, kind, **options), tab.make(output, view).plot
    if slug == "regions":  # The page adds the outlines of its regions.
        ours, theirs = list(ours)[:-1], list(theirs)[:-1]
    for our, their in zip(ours, theirs, strict=True):
        for dimension in their.dimensions():
            np.testing.assert_array_equal(our.dimension_values(dimension), their.dimension_values(dimension))


def test_a_map_keeps_its_proportions_and_its_scale_bar_is_true():
    figure = hv.render(ql.plot(catalog(), area=(27, 29, 40, 41), width=600, height=200))
    left, right, bottom, top = ends(figure)
    assert (figure.frame_width, figure.frame_height) == (600, 200)
    assert (right - left) / (top - bottom) == pytest.approx(3)
    west, east, south, north = mercator.to_area((left, right, bottom, top))
    assert (south, north, (west + east) / 2) == pytest.approx((40, 41, 28))
    width_km = (east - west) * 111.195 * np.cos(np.radians(40.5))
    assert figure.select_one({"type": models.ScaleBar}).range.end == pytest.approx(width_km, rel=1e-3)


def test_a_layer_can_be_added_as_the_manual_says(tmp_path):
    figure = ql.plot(b_value())
    joined = (figure * hv.Points([(3, 1)])).opts(figure.opts.get())
    assert len(hv.render(joined).renderers) == len(hv.render(figure).renderers) + 1
    assert caption(hv.render(joined)) == caption(hv.render(figure))
    ql.save_figure(joined, tmp_path / "law.svg")
    assert "Frequency and magnitude" in (tmp_path / "law.svg").read_text(encoding="utf-8")


def test_depth_runs_down():
    _, _, bottom, top = ends(hv.render(ql.plot(catalog(), "section")))
    assert bottom > 10 > 0 >= top


def test_the_key_caption_and_title_stand_around_the_figure():
    fit = b_value()
    figure = hv.render(ql.plot(fit, title="Zone {A}"))
    assert figure.title.text == "Zone {A}"
    assert [item.label.value for item in figure.legend[-1].items] == [f"All: b {fit.b:.2f} ± {fit.sigma:.2f}"]
    assert f"{fit.above:,} of {fit.events:,} events" in caption(figure)
    assert hv.render(ql.plot(catalog())).title.text == "Epicentres (simulated)"
    assert hv.render(ql.plot(SAMPLES["mechanisms"]())).title.text == "Epicentres"


def test_a_large_catalog_promises_no_more_than_it_shows():
    many = ql.Catalog(pd.concat([catalog().events.iloc[:, :5]] * 5))
    assert caption(hv.render(ql.plot(many))).endswith(
        f"{len(many):,} events in view; the largest are drawn as circles."
    )


def test_the_two_sweeps_of_dynamic_stress_are_told_apart():
    figures = [hv.render(ql.plot(SAMPLES[name]())) for name in ("by_magnitude", "by_depth")]
    assert [each.xaxis[0].axis_label for each in figures] == [
        "Moment magnitude of the source",
        "Depth of the receiver (km)",
    ]


def test_recurrence_times_are_those_of_the_result():
    result = SAMPLES["occurrence"]()
    drawn = ql.plot(result, "recurrence").Points.I.dimension_values("y")
    gaps = result.recurrence["recurrence_s"]
    np.testing.assert_allclose(np.sort(10**drawn), np.sort(gaps[gaps > 0]), atol=1e-3)


def test_a_stretch_of_the_records_has_every_sample():
    start, end = (records().start + pd.Timedelta(seconds=each) for each in (100, 105))
    figure = ql.plot(records(), channels="OBS1", start=start, end=end)
    assert ends(hv.render(figure))[:2] == (start.value / 1e6, end.value / 1e6)
    assert np.nanmedian(np.diff(figure.Path.I.dimension_values("x"))) == pytest.approx(1000 / records().rate_hz)


def test_a_notebook_gets_a_page_of_its_own_in_which_text_stays_text():
    figure = ql.plot(b_value(), title="</script><img src=x>")
    for shown in (figure, (figure + ql.plot(clusters())).opts(title="Both")):
        markup = hv.Store.render(shown)[0]["text/html"]
        page = html.unescape(re.fullmatch(r'<iframe [^<>]* srcdoc="([^"<>]*)"></iframe>', markup)[1])
        assert "<img src=x>" not in page
        assert not re.search(r"<(script|link)[^>]* (src|href)=", page)
    assert hv.Store.render(hv.Curve([1, 2]))[0] == {}


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (lambda: [1, 2], {}, "no figure of this list. These can be plotted: .*BValue, .*Catalog, .*through_time"),
        (lambda: catalog().events, {}, r"plot read\(table\)"),
        (clusters, {"kind": "tre"}, "no figure 'tre'. Its kinds are 'density', 'histogram', .*Did you mean 'tree'"),
        (catalog, {"colour": "time"}, "no option 'colour'. It takes color, area, title"),
        (catalog, {"color": "size"}, "color cannot be 'size'. Choose from 'depth', 'time', 'magnitude'"),
        (catalog, {"area": (27, 29, 41, 40)}, "west, east, south, north"),
        (catalog, {"area": "Marmara"}, "west, east, south, north"),
        (catalog, {"width": 0}, "width cannot be 0"),
        (catalog, {"kind": "mechanisms"}, "strike1"),
        (lambda: catalog().select(magnitude=(9, None)), {}, "no events"),
        (clusters, {"kind": "by_region"}, "Give it regions="),
        (clusters, {"kind": "tree", "cluster": -5}, "cluster cannot be -5"),
        (SAMPLES["b_section"], {"kind": "dimension"}, "fractal=True"),
        (lambda: ql.map_statistics(catalog(), radius_km=0.1, cells=5), {}, "Too few events"),
        (records, {"start": "2030"}, "No samples lie between"),
        (records, {"channels": ["XX"]}, "No channel matches"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_a_remedy(result, options, message):
    with pytest.raises(ql.InputError, match=message):
        ql.plot(result(), **options)


def test_the_ending_chooses_the_format(tmp_path):
    ql.save_figure(clusters(), tmp_path / "roles.PDF", kind="map")
    ql.save_figure(ql.plot(clusters(), "map").opts(title="My $own$"), str(tmp_path / "roles.svg"))
    assert (tmp_path / "roles.PDF").read_bytes().startswith(b"%PDF")
    texts = " ".join(re.findall(r">([^<>]+)</text>", (tmp_path / "roles.svg").read_text(encoding="utf-8")))
    assert all(part in texts for part in ("My $own$", "aftershock", "28°E", "GEM"))


@pytest.mark.parametrize("save", [ql.save_figure, lambda figure, path: hv.save(figure, path, backend="matplotlib")])
def test_a_saved_picture_has_the_colours_of_the_page(save, tmp_path):
    save(ql.plot(SAMPLES["blasts"]()), tmp_path / "hours.png")
    pixels = imread(tmp_path / "hours.png")[..., :3]
    earthquakes, blasts = (
        (np.abs(pixels - to_rgb(each)).max(axis=2) < 0.01).sum() for each in (colors.ACCENT, colors.BLAST)
    )
    hours = SAMPLES["blasts"]().hours
    assert blasts / (earthquakes + blasts) == pytest.approx(hours["blasts"].sum() / hours["count"].sum(), rel=0.15)


def test_what_cannot_be_saved_is_refused(tmp_path):
    figure = ql.plot(b_value())
    for given, path, options, message in (
        (figure, "law.jpg", {}, "must end in .pdf, .svg or .png"),
        (figure, "missing/law.png", {}, "cannot be written"),
        (figure, "law.png", {"kind": "magnitudes"}, "drawn already"),
        (figure, "law.png", {"dpi": 1e6}, "dpi cannot be"),
        (figure + figure, "law.png", {}, "one by one"),
    ):
        with pytest.raises(ql.InputError, match=message):
            ql.save_figure(given, tmp_path / path, **options)
    assert list(tmp_path.iterdir()) == []
