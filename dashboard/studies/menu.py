"""The menu that saves and opens studies, and makes reports and scripts."""

from collections.abc import Callable
from functools import partial
from typing import Any

from core import InputError
from dashboard.framework import controls, markup
from dashboard.framework.components import Script
from dashboard.framework.jobs import CANCELLED, Jobs
from dashboard.framework.uploads import upload_button
from dashboard.intake.sheet import Sheet
from dashboard.state.settings import File
from dashboard.studies import study
from dashboard.studies.workspace import Snapshot, Workspace


class StudyMenu:
    def __init__(self, workspace: Workspace, jobs: Jobs, sheet: Sheet, *, forget: Callable[[], None]) -> None:
        self._forget = forget
        self._workspace = workspace
        self._jobs = jobs
        self._sheet = sheet

    def build(self, **options: Any) -> Any:
        actions: dict[str, Callable[[], None]] = {
            "Save study": self._save,
            "Open study": self._ask_for_study,
            "Report": partial(self._report, every_tab=False),
            "Report on all tabs": partial(self._report, every_tab=True),
            "Copy as Python": self._script,
            "Undo": self._undo,
            "Forget my files": self._ask_to_forget,
        }
        return controls.menu("Study", actions, **options)

    def takes(self, file: File) -> bool:
        """Open the file, if it is a study."""
        if found := study.is_study(file):
            self._open(file)
        return found

    def _undo(self) -> None:
        state = self._workspace.state
        if state.undo.changes:
            state.undo.undo()
        else:
            state.message = "Nothing has been replaced or deleted. The browser's Back button undoes other changes."

    def _ask_to_forget(self) -> None:
        words = (
            "The server keeps your uploads, downloads and runs for a while, for this browser alone, so that a reload "
            "loses nothing. Forgetting deletes them for good, and starts afresh in each of this browser's tabs."
        )
        button = controls.button("Delete them and start afresh", self._forget, variant="contained", color="error")
        self._sheet.open("Forget my files", markup.pane(markup.paragraph(words, "summary")), controls.toolbar(button))

    def _save(self) -> None:
        self._jobs.save(f"study{study.ENDING}", partial(study.study_bytes, self._workspace.snapshot()))

    def _ask_for_study(self) -> None:
        button = upload_button(self._workspace.state, "Choose a study", self._open)
        words = "It takes the place of the present catalog and settings. Undo brings those back."
        self._sheet.open("Open a study", controls.toolbar(button, markup.pane(markup.paragraph(words, "summary"))))

    def _open(self, file: File) -> None:
        def done(result: tuple[Snapshot, list[str]] | InputError) -> None:
            if isinstance(result, InputError):
                self._workspace.state.message = "" if result is CANCELLED else str(result)
                return
            with self._workspace.state.undoable(f"{file.label} has replaced your earlier work."):
                self._workspace.open(result[0])
            self._sheet.open(
                f"{file.label} is open.", *(markup.pane(markup.paragraph(note, "message")) for note in result[1])
            )

        self._jobs.start("Opening the study", partial(study.read_study, file), done)

    def _report(self, *, every_tab: bool) -> None:
        from dashboard.studies.report import report_bytes

        snapshot = self._workspace.snapshot()
        slugs = list(self._workspace.tabs) if every_tab else snapshot.opened
        self._jobs.save("report.html", partial(report_bytes, snapshot, slugs))

    def _script(self) -> None:
        tab = self._workspace.tabs[self._workspace.state.tab]

        def show(script: str) -> None:
            save = controls.button(
                "Download", partial(self._jobs.save, f"{tab.slug}.py", script.encode), icon="download"
            )
            self._sheet.open(f"The {tab.title} tab as Python", Script(text=script), buttons=[save])

        tab.act(tab.script, show, stage="Writing the script")
