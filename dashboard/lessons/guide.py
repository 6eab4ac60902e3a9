"""Leads a student through a lesson: it sets the real controls, points at a figure, asks, and answers."""

from functools import partial
from html import escape
from typing import Any

from core import InputError
from dashboard.framework import controls, markup
from dashboard.framework.board import Board
from dashboard.framework.components import asset
from dashboard.framework.jobs import CANCELLED, Job, Jobs
from dashboard.framework.outputs import text
from dashboard.framework.uploads import upload_button
from dashboard.framework.view import View
from dashboard.intake.sheet import Sheet
from dashboard.lessons.text import Lesson, Step, bundled_lessons, filled, lesson_called, read_lesson, server_lessons
from dashboard.state.catalog_sources import Source
from dashboard.state.links import pick_in, settings_in, source_in
from dashboard.state.settings import File, Settings, Text, number
from dashboard.studies.workspace import Snapshot, Workspace


class Place(Settings):
    """Where the student is."""

    lesson = Text(check=str, label="Lesson")
    step = number(1, 1, 1000, 1, label="Step")


class Guide(Board):
    Options = Place

    def __init__(self, workspace: Workspace, jobs: Jobs, sheet: Sheet) -> None:
        super().__init__(workspace.state, jobs)
        self.layout = controls.column(visible=False, margin=0, css_classes=["lesson"], stylesheets=[asset("page.css")])
        self._workspace = workspace
        self._sheet = sheet
        self._lesson: Lesson | None = None
        self._is_answered = False
        self._own_work: Snapshot | None = None
        self._loading: Job | None = None

    def values(self) -> dict[str, Any]:
        of_tabs = {name: value for tab in self._workspace.tabs.values() for name, value in tab.values().items()}
        values = {name: value for name, value in of_tabs.items() if not name.startswith("window.")}
        return (
            values
            | self.options.values()
            | {"text": self._lesson and self._lesson.file.key, "answered": self._is_answered}
        )

    @text
    def words(self, view: View) -> str:
        if (lesson := self._lesson) is None or view["text"] != lesson.file.key:
            raise InputError("The lesson has changed.")
        return step_markup(lesson, view["step"], self._workspace, view, is_answered=view["answered"])

    def show_list(self, look: Any) -> None:
        """The lessons to choose from. `look` holds the controls for a classroom."""
        rows = []
        for count, (name, lesson) in enumerate(bundled_lessons().items(), 1):
            start = controls.button(f"Lesson {count}", partial(self.begin, name), variant="contained", width=90)
            about = f'<p class="summary"><b>{escape(lesson.title)}</b> – {escape(lesson.about)}</p>'
            rows.append(controls.toolbar(start, markup.pane(about, styles={"flex": "1 1 300px"})))
        theirs = [controls.button(name.rpartition("/")[2], partial(self.begin, name)) for name in server_lessons()]
        own = upload_button(self.state, "My own lesson", self.begin)
        self._sheet.open("Lessons", *rows, controls.toolbar(*theirs, own, *look))

    def begin(self, which: str | File, step: int = 1) -> None:
        def done(lesson: Lesson) -> None:
            self._own_work = self._own_work or self._workspace.snapshot()
            self._sheet.close()
            self._go(lesson, min(step, len(lesson.steps)), which if isinstance(which, str) else "")

        self.act(
            lambda _: lesson_called(which) if isinstance(which, str) else read_lesson(which),
            done,
            stage="Opening the lesson",
        )

    def _go(self, lesson: Lesson, count: int, name: str) -> None:
        step = lesson.steps[count - 1]

        def done(source: Source | InputError) -> None:
            if isinstance(source, InputError):
                self.state.message = "" if source is CANCELLED else str(source)
                return
            self._lesson, self._is_answered = lesson, False
            self.options.param.update(lesson=name, step=count)
            self._workspace.restore(opening_of(step, source, self._workspace))
            self._show()

        if self._loading:
            self._loading.drop()
        self._loading = self.jobs.start("Opening the step", partial(source_in, step.view), done)

    def _move(self, by: int) -> None:
        assert self._lesson is not None
        if 1 <= self.options.step + by <= len(self._lesson.steps):
            self._go(self._lesson, self.options.step + by, self.options.lesson)

    def _answer(self) -> None:
        assert self._lesson is not None
        self._is_answered = True
        self.state.go_to(self._lesson.steps[self.options.step - 1].then)
        self._show()

    def _leave(self) -> None:
        """Back to the work that the lesson interrupted."""
        if self._loading:
            self._loading.drop()
        self.set_shown(False)
        self._lesson, self.layout.visible = None, False
        self.forget("lesson", "step")
        if self._own_work:
            self._workspace.restore(self._own_work)
        self._own_work = None
        self._point("")

    def _show(self) -> None:
        assert self._lesson is not None
        if not len(self.layout):
            self._build()
        step, is_last = self._lesson.steps[self.options.step - 1], self.options.step == len(self._lesson.steps)
        self._back.disabled, self._next.disabled = self.options.step == 1, is_last
        self._reveal.disabled = self._is_answered or not (step.answer or step.then)
        self._next.variant = "contained" if self._reveal.disabled else "outlined"
        self.layout.visible = True
        self._point(step.point)
        self.set_shown(True)

    def _point(self, name: str) -> None:
        for slug, tab in self._workspace.tabs.items():
            tab.point(name if slug == self.state.tab else "")

    def _build(self) -> None:
        for group in self._workspace.options:
            group.param.watch(self.refresh, group.names())
        self._back = controls.button("Back", partial(self._move, -1))
        self._reveal = controls.button("Show the answer", self._answer, variant="contained")
        self._next = controls.button("Next", partial(self._move, 1))
        buttons = controls.toolbar(
            self._back,
            self._reveal,
            self._next,
            controls.button("Lesson text", self._save_text, variant="text", icon="download"),
            controls.button("Leave the lesson", self._leave, variant="text"),
            sizing_mode=None,
            width=300,
        )
        self.layout.append(
            controls.toolbar(self.text_slot("words", min_height=84, styles={"flex": "1 1 420px"}), buttons)
        )

    def _save_text(self) -> None:
        assert self._lesson is not None
        file = self._lesson.file
        self.jobs.save(file.label.rpartition("/")[2], lambda: file.content)


def opening_of(step: Step, source: Source, workspace: Workspace) -> Snapshot:
    return Snapshot(source, settings_in(step.view, workspace.groups)[0], pick_in(step.view), step.view["tab"])


def step_markup(lesson: Lesson, count: int, workspace: Workspace, view: View, *, is_answered: bool) -> str:
    step, declared = lesson.steps[count - 1], workspace.parameters
    opening = settings_in(step.view, workspace.groups)[0]
    undone = {name: opening.get(name, declared[name].default) for name in step.then if name in declared}

    def numbers(slug: str, before: bool) -> dict[str, Any]:
        tab = workspace.tabs[slug]
        return tab.numbers((view.supposing(undone) if before else view).ignoring(*tab.ignores))

    where = f"{lesson.title}: step {count} of {len(lesson.steps)}"
    html = markup.paragraph(where, "section") + markup.heading(step.title)
    if not is_answered or not step.answer:
        html += f"<p>{filled(step.text, numbers)}</p>"
    if step.predict:
        html += f'<p class="predict"><b>Predict.</b> {filled(step.predict, lambda slug, _: numbers(slug, True))}</p>'
    if is_answered and step.answer:
        html += f'<p class="answer"><b>Answer.</b> {filled(step.answer, numbers)}</p>'
    return f'<div class="step" aria-live="polite">{html}</div>'
