import re
from pathlib import Path

from dashboard.lessons.text import read_lesson
from dashboard.state.settings import File

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_worked_example_prints_what_it_says(capsys):
    names = {}
    for code, printed in zip(blocks("example.md", "python"), blocks("example.md", "text"), strict=True):
        exec(code, names)
        assert capsys.readouterr().out == printed


def test_the_lesson_in_the_manual_is_one():
    assert read_lesson(File("a", blocks("teaching.md", "text")[0].encode())).steps[0].then == {
        "filter.background": "true"
    }
