"""What the tabs that read waveforms share: uploaded records, and folders of the server."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
import panel_material_ui as pmui

from core import InputError
from core._base.cache import content_key, remember
from core.waveforms import Archive, open_archive, open_uploads
from dashboard.framework import markup
from dashboard.framework.message_order import answer
from dashboard.framework.outputs import Table
from dashboard.framework.tab import Tab
from dashboard.framework.uploads import Upload, upload_button
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.state.catalog_sources import server_folder, server_folders
from dashboard.state.settings import File


class RecordsTab(Tab):
    _opened = 0

    def values(self) -> dict[str, Any]:
        """`opened` is the minute in which a folder was first wanted, since its files may change."""
        has_folder = any(value for name, value in self.options.values().items() if name.endswith("folder"))
        self._opened = (self._opened or int(time.time() / 60)) * has_folder
        return super().values() | {"opened": self._opened}

    def records_upload(self, name: str) -> Any:
        return self.file_upload("Choose records", name, _uploaded, multiple=True)

    def folder_menu(self, name: str, choose: Callable[[str], None] | None = None) -> Any:
        """The visitor's choice goes to `choose`, which is to set the option `name`. By default it does no more."""
        folders = {"–": "", **{folder: folder for folder in server_folders()}}
        label = self.options.param[name].label if len(folders) > 1 else "The server offers no folders"
        chosen = choose or (lambda folder: setattr(self.options, name, folder))

        def shown() -> str:
            folder: str = getattr(self.options, name)
            return folder if folder in folders else ""

        menu = pmui.Select(label=label, options=folders, value=shown(), size="small", width=230, margin=0)
        menu.param.watch(answer(lambda event: None if event.new == shown() else chosen(event.new)), "value")
        self.options.param.watch(lambda _: setattr(menu, "value", shown()), name)
        return menu

    def job_upload(
        self, label: str, read: Callable[[File], Any], changes: Callable[[Any], dict[str, Any]] = lambda _: {}
    ) -> Upload:
        """A button that opens a finished job in place of any other. `changes` are those that the job calls for."""

        def take(file: File) -> None:
            self.act(
                lambda _: read(file),
                lambda job: self.open_job(file.label, job_files=(file,), **changes(job)),
                stage=f"Reading {words.shortened(file.label, 48)}",
            )

        return upload_button(self.state, label, take)

    def open_job(self, name: str, **settings: Any) -> None:
        """Show the job that these settings give, under this name, or else none. It is said, and can be undone."""
        files = self.options.job_files
        new, old = (words.shortened(each, 48) for each in (name, files[0].label if files else self.options.job_folder))
        sentence = f"{new} has replaced {old}." if new and old else f"{new} is open." if new else f"{old} was closed."
        with self.state.undoable(sentence):
            self.options.param.update({"job_files": (), "job_folder": ""} | settings)


def archive_of(view: View, *, files: Sequence[File] | None = None, folder: str = "") -> Archive:
    """The archive of uploaded `files`, or else of a `folder` of the server."""
    if files is not None:
        if not files:
            raise InputError("Upload records: miniSEED or SAC files, or a zip of them.")
        archive, name = _uploaded(files), files[0].label if len(files) == 1 else "records"
    else:
        if not folder:
            raise InputError("Choose a folder of records, or an SDS archive, on the server.")
        archive, name = (
            remember(content_key("archive", folder, view["opened"]), lambda: open_archive(server_folder(folder))),
            folder,
        )
    key = content_key(archive.key, [file.key for file in files or ()])  # Its own key covers only the samples.
    return view.steps.given("archive", archive, key, open_archive, name)


def skipped(records: Any) -> pd.DataFrame:
    """The stretches of records or of a job that were left out, but for the filter's first and last moments."""
    table = records.skipped
    is_brief = table["end"] - table["start"] < pd.Timedelta(seconds=2)
    margin = pd.Timedelta(seconds=0.1)
    return table[~(is_brief & ((table["start"] <= records.start + margin) | (table["end"] >= records.end - margin)))]


def skipped_table(records: Any) -> Table:
    if (found := skipped(records)).empty:
        return Table(found, markup.paragraph("No gap, spike, clipping or dead stretch was found.", "summary"))
    times = {end: found[end].dt.tz_localize(None) for end in ("start", "end")}
    return Table(found, found.assign(**times).rename(columns=str.capitalize))


def _uploaded(files: Sequence[File]) -> Archive:
    key = content_key("archive", [file.key for file in files])
    return remember(key, lambda: open_uploads((file.label, file.content) for file in files))
