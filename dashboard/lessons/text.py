"""Reads the text of a lesson, and fills in its numbers."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from html import escape
from typing import Any
from urllib.parse import parse_qsl

from core import InputError
from core._base.bundled import bundled_path
from core._io import text_lines
from dashboard.state.catalog_sources import server_file, server_files
from dashboard.state.links import settings_in
from dashboard.state.settings import File
from dashboard.studies.workspace import Workspace

MAX_BYTES = 200_000
_FIELD = re.compile(r"(view|point|predict|then|answer)\s*:(.*)", re.IGNORECASE)
_NUMBER = re.compile(r"\{(before\.)?(\w+)\.([^:{}]+)(?::([+,]{0,2}(?:\.\d)?[dfg%]?))?\}")


@dataclass
class Step:
    """`view` is the query of the page as the step opens, and `then` what changes when the answer is shown."""

    title: str
    line: int
    view: dict[str, str] = field(default_factory=dict)
    then: dict[str, str] = field(default_factory=dict)
    point: str = ""
    text: str = ""
    predict: str = ""
    answer: str = ""

    def card(self, *, is_answered: bool) -> str:
        """The one to point at. `point` may name a second, for when the answer is shown."""
        return self.point.split(",")[-1 if is_answered else 0].strip()


@dataclass(frozen=True)
class Lesson:
    title: str
    about: str
    steps: tuple[Step, ...]
    file: File


@cache
def bundled_lessons() -> dict[str, Lesson]:
    """By their names in a link. A file's name starts with its number."""
    paths = sorted(bundled_path("assets/lessons").glob("*.txt"))
    return {path.stem.partition("-")[2]: read_lesson(File(path.name, path.read_bytes())) for path in paths}


def server_lessons() -> list[str]:
    return [name for name in server_files(lessons=True) if name.endswith((".txt", ".md"))]


def lesson_called(name: str) -> Lesson:
    if name in bundled_lessons():
        return bundled_lessons()[name]
    if name not in server_lessons():
        raise InputError(f"This server has no lesson called {name[:60]!r}.")
    return read_lesson(server_file(name, lessons=True))


def read_lesson(file: File) -> Lesson:
    if len(file.content) > MAX_BYTES:
        raise InputError(f"{file.label} is too long for a lesson: the limit is {MAX_BYTES // 1000} kB.")
    blocks: list[Step] = []
    part = "text"
    for number, line in enumerate(map(str.strip, text_lines(file.content, [])), 1):
        if line.startswith("##" if blocks else "#"):
            blocks.append(Step(line.lstrip("# "), number))
            part = "text"
        elif line and not blocks:
            raise InputError(f"{file.label}, line {number}: a lesson starts with its title, as in “# The b-value”.")
        elif line:
            name, value = (found[1].lower(), found[2].strip()) if (found := _FIELD.fullmatch(line)) else (part, line)
            if name in ("view", "then"):
                query = re.sub(r"^[^=]*\?", "", value)  # A whole link may be pasted.
                getattr(blocks[-1], name).update(parse_qsl(query, keep_blank_values=True))
            else:
                setattr(blocks[-1], name, f"{getattr(blocks[-1], name)} {value}".strip())
                part = part if name == "point" else name
    if len(blocks) < 2:
        raise InputError(f"{file.label} has no steps. Start each with its title, as in “## Small and large”.")
    head, *steps = blocks
    workspace = Workspace()
    for step in steps:
        step.view = {"catalog": "isc", "tab": "catalog"} | head.view | step.view
        if fault := _fault(step, workspace):
            raise InputError(f"{file.label}, the step at line {step.line}: {fault}")
    return Lesson(head.title, head.text, tuple(steps), file)


def filled(text: str, numbers: Callable[[str, bool], Mapping[str, Any]]) -> str:
    """Markup of the text, with **bold**, and with `numbers(tab, before)` in place of each {tab.name:format}."""

    def number(found: re.Match[str]) -> str:
        known = numbers(found[2], bool(found[1]))
        if found[3] not in known:
            raise InputError(
                f"The lesson quotes {found[0]}, but with these settings that tab has only: {', '.join(known)}."
            )
        value = known[found[3]]
        try:
            text = format(value, found[4] or (".3g" if isinstance(value, float) else ""))
        except (ValueError, TypeError):
            text = str(value)
        return f"<b>{escape('–' if text.startswith('nan') else re.sub('^-', '−', text))}</b>"

    def plain(words: str) -> str:
        return re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", escape(words))

    pieces, end = [], 0
    for found in _NUMBER.finditer(text):
        pieces += [plain(text[end : found.start()]), number(found)]
        end = found.end()
    return "".join([*pieces, plain(text[end:])])


def _fault(step: Step, workspace: Workspace) -> str:
    known = {*workspace.parameters, "tab", "pick"}
    quoted = [found[2] for found in _NUMBER.finditer(f"{step.text} {step.predict} {step.answer}")]
    tabs = [step.view["tab"], step.then.get("tab", step.view["tab"]), *quoted]
    if unknown := [name for name in tabs if name not in workspace.tabs]:
        return f"there is no tab {unknown[0]!r}. Choose from {', '.join(workspace.tabs)}."
    if unknown := [name for name in step.then if name == "catalog" or name.startswith("sandbox.")]:
        return f"“then” cannot change {unknown[0]}. Start another step for that."
    if unknown := [
        name for name in (*step.view, *step.then) if name not in known and not re.match(r"catalog$|read\.", name)
    ]:
        return f"there is no setting {unknown[0]!r}. Set the page as you want it, and copy its link."
    for query in (step.view, step.then):
        if faults := settings_in(query, workspace.groups)[1]:
            return faults[0].replace("The link's ", "").replace(" was ignored", " cannot be used")
    cards = [
        name for slug in tabs[:2] for name, output in workspace.tabs[slug].outputs.items() if output.kind != "text"
    ]
    for card in (step.card(is_answered=False), step.card(is_answered=True)):
        if card and card not in cards:
            return f"that tab has no figure or table {card!r}. Choose from {', '.join(dict.fromkeys(cards))}."
    return ""
