"""The menu of catalogs, and what follows a choice, an upload or a download."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import panel_material_ui as pmui

from core import InputError
from core._io.writing import csv_bytes
from core.catalogs import Preview, preview
from dashboard.framework import controls, markup
from dashboard.framework.jobs import CANCELLED, Job, Jobs
from dashboard.framework.message_order import answer
from dashboard.framework.uploads import upload_button
from dashboard.intake import report
from dashboard.intake.download import DownloadForm, ask_for_koeri_marmara
from dashboard.intake.form import ReadForm
from dashboard.intake.sheet import Sheet
from dashboard.state import catalog_sources
from dashboard.state.catalog_sources import BUNDLED, DOWNLOAD, FILE_PREFIX, SANDBOX, UPLOAD, Source
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File
from dashboard.state.visitor import OPENING_CATALOG, OPENING_SELECTION, State, ranges_of

_KOERI_MARMARA = "fetch:koeri-marmara"


@dataclass(frozen=True)
class _Question:
    """A table whose reading the visitor is asked about."""

    name: str
    file: File
    preview: Preview
    options: ReadOptions
    fault: InputError | None


class Chooser:
    """The loaded catalog stays until another has been read whole."""

    def __init__(self, state: State, jobs: Jobs) -> None:
        self.sheet = Sheet()
        self.menu = pmui.Select(label="Catalog", size="small", sizing_mode="stretch_width", margin=0)
        self._state = state
        self._jobs = jobs
        self._kept: dict[str, Source] = {}  # The visitor's last upload and last download.
        self._upload: File | None = None
        self._loading: Job | None = None
        self._form: DownloadForm | None = None
        self._awaited: tuple[str, Callable[[Source], None]] | None = None
        self.is_taken: Callable[[File], bool] = lambda file: (
            False
        )  # Whether an upload was something else, and is dealt with.
        self._fill_menu()
        state.sandbox.param.watch(self._simulate_again, state.sandbox.names())
        self.menu.param.watch(answer(self._chosen), "value")
        state.param.watch(self._fill_menu, "source")

    def uploaded(self, file: File, options: ReadOptions | None = None) -> None:
        if not self.is_taken(file):
            self._load("Reading the catalog", partial(_read, UPLOAD, file, options or ReadOptions()))

    def ask_for(self, name: str, label: str, options: ReadOptions, *, then: Callable[[Source], None]) -> None:
        """Ask for the upload or download that a link needs. It is passed to `then` when it comes."""
        self._awaited = name, then
        if name == DOWNLOAD:
            self.show_download_form()
            return
        button = upload_button(self._state, "Choose the file", partial(self.uploaded, options=options), filled=True)
        words = markup.paragraph(
            "A link cannot carry a file. Once you upload it, the link's view comes back.", "summary"
        )
        title = f"This link needs the catalog {label[:100]}." if label else "This link needs an uploaded catalog."
        self.sheet.open(title, controls.toolbar(button, markup.pane(words)))

    def open_sandbox(self) -> None:
        self._load("Simulating", partial(catalog_sources.sandbox_source, self._state.sandbox.arguments()))

    def _simulate_again(self, *_: Any) -> None:
        if self._state.source.name == SANDBOX:
            self.open_sandbox()

    def show_download_form(self) -> None:
        self._form = self._form or DownloadForm(self._state, self._fetch)
        self._form.complain("")
        self.sheet.open("Download a catalog from an agency", *self._form.body, buttons=self._form.buttons)

    def show_report(self) -> None:
        source = self._state.source
        buttons = []
        if len(source.catalog.set_aside):
            save = partial(self._jobs.save, "set_aside.csv", lambda: csv_bytes(source.catalog.set_aside))
            buttons.append(controls.button("Download the rows set aside", save))
        if source.made_by is None:  # It was read from a file.
            reconsider = partial(self._load, "Reading the file", partial(self._reconsider, source))
            buttons.append(controls.button("Change how it is read", reconsider))
        self.sheet.open(report.title(source), markup.pane(report.details(source)), buttons=buttons)

    def _fill_menu(self, *_: Any) -> None:
        if (source := self._state.source).name in (UPLOAD, DOWNLOAD):
            self._kept[source.name] = source
        options = {label: name for name, label in BUNDLED.items()}
        options |= {"Sandbox: simulate your own": SANDBOX, "KOERI Marmara (download)": _KOERI_MARMARA}
        options |= {f"Server: {name.removeprefix(FILE_PREFIX)}": name for name in catalog_sources.server_files()}
        options |= {f"{name.title()}ed: {kept.label}": _value_of(kept) for name, kept in self._kept.items()}
        self.menu.param.update(options=options, value=_value_of(source))

    def _chosen(self, event: Any) -> None:
        name = event.new
        if name == _value_of(self._state.source):
            return
        if name == _KOERI_MARMARA:
            ask_for_koeri_marmara(self._state.request)
            self.show_download_form()
            self._fetch()
        elif name == SANDBOX:
            self.open_sandbox()
        elif name.startswith(FILE_PREFIX):
            self._load("Reading the catalog", lambda: _read(name, catalog_sources.server_file(name), ReadOptions()))
        else:
            self._load(
                "Reading the catalog",
                lambda: self._kept.get(name.partition(" ")[0]) or catalog_sources.open_source(name),
            )

    def _fetch(self) -> None:
        assert self._form is not None
        request = self._state.request
        limits = ranges_of(lambda name: getattr(request, name))
        self._form.complain("")
        self._load(
            "Asking the agency", partial(catalog_sources.from_agency, request.agency, limits), self._form.complain
        )

    def _reconsider(self, source: Source) -> _Question:
        file = self._upload if source.name == UPLOAD and self._upload else catalog_sources.server_file(source.name)
        if (table := preview(file.content, name=file.label)) is None:
            raise InputError(f"The format of {file.label} fixes its columns, units and times. There is nothing to set.")
        return _Question(source.name, file, table, source.options, None)

    def _load(self, stage: str, work: Callable[[], Any], complain: Callable[[str], None] | None = None) -> None:
        def done(result: Any) -> None:
            if isinstance(result, InputError):
                say = complain or partial(setattr, self._state, "message")
                say("" if result is CANCELLED else str(result))
            elif isinstance(result, _Question):
                self._ask(result)
            else:
                self._open(*(result if isinstance(result, tuple) else (result, None)))
            self._fill_menu()

        if self._loading:
            self._loading.drop()
        self._loading = self._jobs.start(stage, work, done)

    def _open(self, source: Source, file: File | None) -> None:
        if source.name == UPLOAD and file:
            self._upload = file
        if source.name == self._state.source.name == SANDBOX:  # The same model with other numbers: the limits stay.
            if source.key != self._state.source.key:
                self._state.param.update(source=source, pick="")
            return
        awaited, self._awaited = self._awaited, None
        if awaited and awaited[0] == source.name:
            awaited[1](source)
        else:
            self._state.open(source, **(OPENING_SELECTION if source.name == OPENING_CATALOG else {}))
        if source.name in (*BUNDLED, SANDBOX):
            self.sheet.close()
        else:
            self.show_report()

    def _ask(self, question: _Question) -> None:
        form = ReadForm(
            question.preview,
            question.options,
            fault=getattr(question.fault, "question", str(question.fault or "")),
            asked=getattr(question.fault, "option", ""),
            submit=lambda options: self._load(
                "Reading the catalog", partial(_read, question.name, question.file, options)
            ),
        )
        self._state.message = ""
        self.sheet.open(f"How is {question.file.label} to be read?", *form.body)


def _value_of(source: Source) -> str:
    """The menu redraws its text only when its value changes, so each upload has its own."""
    return f"{source.name} {source.key}" if source.name in (UPLOAD, DOWNLOAD) else source.name


def _read(name: str, file: File, options: ReadOptions) -> tuple[Source, File] | _Question:
    try:
        return catalog_sources.from_file(file, options, name=name), file
    except InputError as fault:
        try:
            table = preview(file.content, name=file.label)
        except InputError:
            table = None
        if table is None or len(table.headings) < 3 or not table.rows:  # No answer could make a catalog of it.
            raise InputError(getattr(fault, "question", str(fault))) from None
        return _Question(name, file, table, options, fault)
