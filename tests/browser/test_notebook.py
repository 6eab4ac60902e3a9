"""The example notebook runs through `quakelens` alone, and its figures work in a browser with no network."""

import re

import nbformat
import pytest

from dashboard.plots import mercator
from tests.browser.driver import PATIENCE_MS, ROOT
from tests.notebooks import FIRST_STEPS, run_first_steps

_FIGURES = """() => [...Bokeh.index.all_views()].filter((view) => view.model.type == "Figure").map(({model}) => ({
    title: model.title.text,
    ends: [model.x_range.start, model.x_range.end, model.y_range.start, model.y_range.end],
    size: [model.inner_width, model.inner_height],
    room_below: Bokeh.index.find_one(model).bbox.height - Bokeh.index.find_one(model).frame.bbox.bottom,
}))"""


def test_the_notebook_is_kept_without_outputs_and_imports_only_quakelens():
    cells = [cell for cell in nbformat.read(FIRST_STEPS, as_version=4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    assert re.findall(r".*\bimport\b.*", "\n".join(cell.source for cell in cells)) == ["import quakelens as ql"]


def test_its_figures_draw_and_move_with_no_request(browser, tmp_path):
    shown = run_first_steps(tmp_path, packages=ROOT)
    page, errors, requests = browser.new_page(viewport={"width": 1100, "height": 800}), [], []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.route("**/*", lambda route: (requests.append(route.request.url), route.abort()))
    page.set_content("".join(shown))
    figures = []
    for frame in page.frames[1:]:
        frame.frame_element().scroll_into_view_if_needed()
        frame.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        frame.wait_for_function("Math.abs(innerHeight - document.body.scrollHeight) < 40")  # Neither cut nor padded.
        figures += frame.evaluate(_FIGURES)
    assert [figure["title"] for figure in figures] == [
        *("Epicentres", "Frequency and magnitude", "Distance and time to the parent", "Roles"),
        *("Tree", "Time against magnitude", "b-value", "Stress change"),
    ]
    assert figures[5]["room_below"] > 35  # For its axis, though its neighbour has a key above and no axis.
    assert figures[4]["ends"][2] > figures[4]["ends"][3]  # A tree grows down.
    (left, right, bottom, top), (width, height) = figures[-1]["ends"], figures[-1]["size"]
    assert (right - left) / width == pytest.approx((top - bottom) / height, rel=1e-3)
    assert mercator.to_area((left, right, bottom, top)) == pytest.approx((27.5, 34, 39.5, 42), abs=0.05)

    box = frame.frame_element().bounding_box()
    x, y = box["x"] + 300, box["y"] + 200
    page.mouse.click(x, y)
    page.mouse.down()
    page.mouse.move(x + 100, y, steps=4)
    page.mouse.up()
    frame.wait_for_function(f"({_FIGURES})()[0].ends[0] < {left - 50 * (right - left) / width}")
    page.close()
    assert errors == requests == []
