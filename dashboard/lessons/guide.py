"""Leads a student through a lesson: it sets the real controls, points at a figure, asks, and answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from typing import Any

import param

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
from dashboard.state.catalog_sources import DOWNLOAD, UPLOAD, Source
from dashboard.state.links import pick_in, settings_in, source_in
from dashboard.state.settings import File, Files, Settings, Text, number
from dashboard.studies.workspace import Snapshot, Workspace

_STRAYED = "You have changed the page, so this answer may not fit what is shown. “Reset step” brings its view back."


class Place(Settings):
    """Where the student is."""

    lesson = Text(check=str, label="Lesson")
    step = number(1, 1, 1000, 1, label="Step")
    answered = param.Boolean(default=False, label="Answered")


@dataclass(frozen=True)
class Progress:
    """A lesson under way. An uploaded one has no `name`. `own_work` is what it interrupted."""

    lesson: Lesson
    name: str
    step: int
    is_answered: bool
    own_work: Snapshot


class Guide(Board):
    Options = Place

    def __init__(self, workspace: Workspace, jobs: Jobs, sheet: Sheet) -> None:
        super().__init__(workspace.state, jobs)
        self.layout = controls.column(visible=False, margin=0, css_classes=["lesson"], stylesheets=[asset("page.css")])
        self._workspace = workspace
        self._sheet = sheet
        self.progress: Progress | None = None
        self.on_move: Callable[[], None] = lambda: None
        self._loading: Job | None = None
        self._changes_before = self.state.undo.changes

    def values(self) -> dict[str, Any]:
        of_tabs = {name: value for tab in self._workspace.tabs.values() for name, value in tab.values().items()}
        values = {name: value for name, value in of_tabs.items() if not name.startswith("window.")}
        return values | self.options.values() | {"text": self.progress and self.progress.lesson.file.key}

    @text
    def words(self, view: View) -> str:
        if (progress := self.progress) is None or view["text"] != progress.lesson.file.key:
            raise InputError("The lesson has changed.")
        return step_markup(progress.lesson, view["step"], self._workspace, view, is_answered=view["answered"])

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
            self._sheet.close()
            self._go(lesson, min(step, len(lesson.steps)), which if isinstance(which, str) else "")

        self.act(
            lambda _: lesson_called(which) if isinstance(which, str) else read_lesson(which),
            done,
            stage="Opening the lesson",
        )

    def move(self, by: int) -> None:
        if (now := self.progress) and 1 <= now.step + by <= len(now.lesson.steps):
            self._go(now.lesson, now.step + by, now.name)

    def reveal(self) -> None:
        if now := self.progress:
            self.state.go_to(now.lesson.steps[now.step - 1].then)
            self.show(replace(now, is_answered=True))

    def leave(self) -> None:
        """Back to the work that the lesson interrupted."""
        self.stop()
        if now := self.progress:
            self.show(None)
            self._replace_work(now.own_work, "The work from before the lesson")

    def stop(self) -> None:
        """Never mind the step that is being opened."""
        if self._loading:
            self._loading.drop()

    def show(self, progress: Progress | None) -> None:
        """Show a step's words and buttons, or none. The settings stay as they are."""
        self.progress = progress
        if progress is None:
            self.forget(*self.options.names())
        else:
            self.options.param.update(lesson=progress.name, step=progress.step, answered=progress.is_answered)
            if not len(self.layout):
                self._build()
            step = progress.lesson.steps[progress.step - 1]
            self._back.disabled, self._next.disabled = progress.step == 1, progress.step == len(progress.lesson.steps)
            self._reveal.disabled = progress.is_answered or not (step.answer or step.then)
            self._next.variant = "contained" if self._reveal.disabled else "outlined"
        self.layout.visible = progress is not None
        self.point_at_card()
        self.set_shown(progress is not None)
        self.on_move()

    def point_at_card(self) -> None:
        step = self.progress and self.progress.lesson.steps[self.progress.step - 1]
        for slug, tab in self._workspace.tabs.items():
            is_its_tab = step and slug == self.state.tab and slug in (step.view["tab"], step.then.get("tab"))
            tab.point(step.card(is_answered=self.options.answered) if step and is_its_tab else "")

    def _go(self, lesson: Lesson, count: int, name: str) -> None:
        step = lesson.steps[count - 1]

        def done(source: Source | InputError) -> None:
            if isinstance(source, InputError):
                self.state.message = "" if source is CANCELLED else str(source)
                return
            opening = opening_of(step, source, self._workspace)
            if self.progress:
                own_work = self.progress.own_work
                self._replace_work(opening, "The lesson's step")
            else:
                own_work = self._workspace.snapshot()
                self._workspace.open(opening)
                self._changes_before = self.state.undo.changes
            self.show(Progress(lesson, name, count, False, own_work))

        self.stop()
        self._loading = self.jobs.start("Opening the step", partial(source_in, step.view), done)

    def _replace_work(self, snapshot: Snapshot, what: str) -> None:
        """It can be undone if the student has brought in files, or has done something undoable, as with a study."""
        now, declared = self._workspace.snapshot(), self._workspace.parameters
        has_files = any(value for name, value in now.settings.items() if isinstance(declared[name], Files))
        is_own = has_files or now.source.name in (UPLOAD, DOWNLOAD) or self.state.undo.changes != self._changes_before
        with self.state.undoable(f"{what} has replaced what you opened during the lesson." * is_own):
            self._workspace.open(snapshot)
        self._changes_before = self.state.undo.changes

    def _build(self) -> None:
        for group in self._workspace.options:
            group.param.watch(self.refresh, group.names())
        self._back = controls.button("Back", partial(self.move, -1))
        self._reveal = controls.button("Show the answer", self.reveal, variant="contained")
        self._next = controls.button("Next", partial(self.move, 1))
        buttons = controls.toolbar(
            self._back,
            self._reveal,
            self._next,
            controls.button("Reset step", partial(self.move, 0), variant="text"),
            controls.button("Lesson text", self._save_text, variant="text", icon="download"),
            controls.button("Leave the lesson", self.leave, variant="text"),
            sizing_mode=None,
            width=340,
        )
        self.layout.append(
            controls.toolbar(self.text_slot("words", min_height=84, styles={"flex": "1 1 420px"}), buttons)
        )

    def _save_text(self) -> None:
        assert self.progress is not None
        file = self.progress.lesson.file
        self.jobs.save(file.label.rpartition("/")[2], lambda: file.content)


def opening_of(step: Step, source: Source, workspace: Workspace) -> Snapshot:
    return Snapshot(source, settings_in(step.view, workspace.groups)[0], pick_in(step.view), step.view["tab"])


def _has_strayed(step: Step, workspace: Workspace, view: View) -> bool:
    """Whether the page is no longer set as the step's answer takes it to be."""
    meant = settings_in(step.view | step.then, workspace.groups)[0]
    changed = [name for name, each in workspace.parameters.items() if view[name] != meant.get(name, each.default)]
    return bool(changed) or view.source.name != step.view["catalog"]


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
        if _has_strayed(step, workspace, view):
            html += markup.paragraph(_STRAYED, "caution")
    return f'<div class="step" aria-live="polite">{html}</div>'
