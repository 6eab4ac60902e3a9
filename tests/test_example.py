import re
import runpy
from pathlib import Path

from dashboard.framework.view import View
from dashboard.lessons.text import read_lesson
from dashboard.state.settings import File
from dashboard.state.visitor import State

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_worked_example_prints_what_it_says(capsys):
    names = {}
    for code, printed in zip(blocks("example.md", "python"), blocks("example.md", "text"), strict=True):
        exec(code, names)
        assert capsys.readouterr().out == printed


def test_the_tab_in_the_manual_draws_and_writes_its_script(tmp_path):
    (tmp_path / "depths.py").write_text(blocks("development.md", "python")[0])
    tab = runpy.run_path(tmp_path / "depths.py", run_name="dashboard.depths")["DepthTab"](State(), None)
    view = View(tab.values())
    assert tab.make("histogram", view).plot.get(0).dimension_values(1).sum() == view.catalog.events["depth_km"].count()
    exec(tab.script(view), names := {})
    assert names["numbers"] == {"median_km": view.catalog.events["depth_km"].median()}


def test_the_lesson_in_the_manual_is_one():
    assert read_lesson(File("a", blocks("teaching.md", "text")[0].encode())).steps[0].then == {
        "filter.background": "true"
    }
