"""The menu of catalogs, and what follows a choice, an upload or a download."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import panel_material_ui as pmui

from core import InputError
from core._io.writing import csv_bytes
from core.catalogs import Preview, preview
from dashboard.framework import controls, markup
from dashboard.framework.jobs import CANCELLED, Job, Jobs
from dashboard.framework.message_order import answer
from dashboard.intake import report
from dashboard.intake.download import DownloadForm, ask_for_koeri_marmara
from dashboard.intake.form import ReadForm
from dashboard.intake.sheet import Sheet
from dashboard.state import catalog_sources
from dashboard.state.catalog_sources import BUNDLED, DOWNLOAD, FILE_PREFIX, SANDBOX, UPLOAD, Source
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File
from dashboard.state.visitor import LIMITS, OPENING_CATALOG, OPENING_SELECTION, State, ranges_of

_KOERI_MARMARA = "fetch:koeri-marmara"
_REMOVE, _WAITING = "remove", "waiting"
_Then = Callable[[Source], None]


@dataclass(frozen=True)
class _Question:
    """A table whose reading the visitor is asked about."""

    name: str
    file: File
    preview: Preview
    options: ReadOptions
    fault: InputError | None


class Chooser:
    """The loaded catalog stays until another has been read whole. `own` are the latest uploads and downloads."""

    MOST_OWN = 5

    def __init__(self, state: State, jobs: Jobs) -> None:
        self.sheet = Sheet()
        self.menu = pmui.Select(label="Catalog", size="small", sizing_mode="stretch_width", margin=0)
        self._state = state
        self._jobs = jobs
        self.own: list[Source] = []
        self._loading: Job | None = None
        self._form: DownloadForm | None = None
        self._awaited = ""
        self._downloaded: _Then | None = None
        self.is_taken: Callable[[File], bool] = lambda file: (
            False
        )  # Whether an upload was something else, and is dealt with.
        self._fill_menu()
        state.sandbox.param.watch(self._simulate_again, state.sandbox.names())
        self.menu.param.watch(answer(self._chosen), "value")
        state.param.watch(self._fill_menu, "source")

    def uploaded(self, file: File, options: ReadOptions | None = None, *, then: _Then | None = None) -> None:
        """Read a catalog, and open it, unless `then` does that in its own way."""
        if not self.is_taken(file):
            self._load("Reading the catalog", partial(_read, UPLOAD, file, options or ReadOptions()), then=then)

    def wait_for(self, awaited: str, downloaded: _Then | None) -> None:
        """Have the menu name the catalog that a link needs, if any. A download then goes to `downloaded`."""
        self._awaited, self._downloaded = awaited, downloaded
        self._fill_menu()

    def open(self, source: Source) -> None:
        """Change the catalog, and with it the limits."""
        before = self._state.source
        is_own = {before.name, source.name} <= {UPLOAD, DOWNLOAD} and source not in self.own
        with self._state.undoable(f"{source.label} has replaced {before.label}." * is_own):
            self._state.open(source, **(OPENING_SELECTION if source.name == OPENING_CATALOG else {}))

    def remove(self) -> None:
        """Take the open upload or download out of the menu."""
        source = self._state.source
        self.own = [other for other in self.own if other is not source]
        self.sheet.close()
        with self._state.undoable(f"{source.label} was removed."):
            self.open(catalog_sources.open_source(OPENING_CATALOG))

    def stop(self) -> None:
        """Never mind the catalog that is being read."""
        if self._loading:
            self._loading.drop()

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
            reconsider = partial(self._load, "Reading the file", partial(_reconsider, source), then=self._read_again)
            buttons.append(controls.button("Change how it is read", reconsider))
        self.sheet.open(report.title(source), markup.pane(report.details(source)), buttons=buttons)

    def _fill_menu(self, *_: Any) -> None:
        if (source := self._state.source).name in (UPLOAD, DOWNLOAD):
            others = [other for other in self.own if not _is_same_file(other, source)]
            self.own = self.own if source in self.own else [*others, source][-self.MOST_OWN :]
        options = {label: name for name, label in BUNDLED.items()}
        options |= {"Sandbox: simulate your own": SANDBOX, "KOERI Marmara (download)": _KOERI_MARMARA}
        options |= {f"Server: {name.removeprefix(FILE_PREFIX)}": name for name in catalog_sources.server_files()}
        for own in self.own:
            label = f"{own.name.title()}ed: {own.label}"
            options[next(each for n in count(1) if (each := label + f" ({n})" * (n > 1)) not in options)] = _value_of(
                own
            )
        if self._awaited:
            options[f"Waiting for {self._awaited}"] = _WAITING
        elif source in self.own:
            options["Remove this catalog"] = _REMOVE
        self.menu.param.update(options=options, value=_WAITING if self._awaited else _value_of(source))

    def _chosen(self, event: Any) -> None:
        name = event.new
        if name in (_value_of(self._state.source), _WAITING) or name != self.menu.value:
            return
        if name == _REMOVE:
            self.remove()
        elif name == _KOERI_MARMARA:
            ask_for_koeri_marmara(self._state.request)
            self.show_download_form()
            self._fetch()
        elif name == SANDBOX:
            self.open_sandbox()
        elif name.startswith(FILE_PREFIX):
            self._load("Reading the catalog", lambda: _read(name, catalog_sources.server_file(name), ReadOptions()))
        else:
            own = {_value_of(source): source for source in self.own}
            self._load("Reading the catalog", lambda: own.get(name) or catalog_sources.open_source(name))

    def _fetch(self) -> None:
        assert self._form is not None
        request = self._state.request
        limits = ranges_of(lambda name: getattr(request, name))
        self._form.complain("")
        fetch = partial(catalog_sources.from_agency, request.agency, limits)
        self._load("Asking the agency", fetch, self._form.complain, then=self._downloaded)

    def _load(
        self,
        stage: str,
        work: Callable[[], Source | _Question],
        complain: Callable[[str], None] | None = None,
        *,
        then: _Then | None = None,
    ) -> None:
        def done(result: Source | _Question | InputError) -> None:
            if isinstance(result, InputError):
                say = complain or partial(setattr, self._state, "message")
                say("" if result is CANCELLED else str(result))
            elif isinstance(result, _Question):
                self._ask(result, then)
            else:
                self._came(result, then or self.open)
            self._fill_menu()

        self.stop()
        self._loading = self._jobs.start(stage, work, done)

    def _came(self, source: Source, then: _Then) -> None:
        if source.name == self._state.source.name == SANDBOX:  # The same model with other numbers: the limits stay.
            if source.key != self._state.source.key:
                self._state.param.update(source=source, pick="")
            return
        then(source)
        if source.name in (*BUNDLED, SANDBOX):
            self.sheet.close()
        else:
            self.show_report()

    def _read_again(self, source: Source) -> None:
        """The limits stay, but for those that would now leave no event."""
        state, selection = self._state, self._state.selection
        if state.source.label != source.label:  # Another catalog was opened in the meantime.
            self.open(source)
            return
        ranges = ranges_of(lambda name: getattr(selection, name))
        empty = [column for column, ends in ranges.items() if not len(source.catalog.select(**{column: ends}))]
        with state.undoable(f"{source.label} was read again."):
            state.param.update(source=source, pick="", message="")
            selection.param.update({name: selection.param[name].default for each in empty for name in LIMITS[each]})

    def _ask(self, question: _Question, then: _Then | None) -> None:
        form = ReadForm(
            question.preview,
            question.options,
            fault=getattr(question.fault, "question", str(question.fault or "")),
            asked=getattr(question.fault, "option", ""),
            submit=lambda options: self._load(
                "Reading the catalog", partial(_read, question.name, question.file, options), then=then
            ),
        )
        self._state.message = ""
        self.sheet.open(f"How is {question.file.label} to be read?", *form.body)


def _reconsider(source: Source) -> _Question:
    file = source.file or catalog_sources.server_file(source.name)
    if (table := preview(file.content, name=file.label)) is None:
        raise InputError(f"The format of {file.label} fixes its columns, units and times. There is nothing to set.")
    return _Question(source.name, file, table, source.options, None)


def _is_same_file(one: Source, other: Source) -> bool:
    return one.key == other.key or bool(one.file and other.file and one.file.key == other.file.key)


def _value_of(source: Source) -> str:
    """The menu redraws its text only when its value changes, so each upload has its own."""
    return f"{source.name} {source.key}" if source.name in (UPLOAD, DOWNLOAD) else source.name


def _read(name: str, file: File, options: ReadOptions) -> Source | _Question:
    if name == UPLOAD and (run := catalog_sources.run_source(file)):
        return run
    try:
        return catalog_sources.from_file(file, options, name=name)
    except InputError as fault:
        try:
            table = preview(file.content, name=file.label)
        except InputError:
            table = None
        if table is None or len(table.headings) < 3 or not table.rows:  # No answer could make a catalog of it.
            raise InputError(getattr(fault, "question", str(fault))) from None
        return _Question(name, file, table, options, fault)
