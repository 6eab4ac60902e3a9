"""Asks for the files that a link needs, and puts them in their places without disturbing the link's settings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from core import InputError
from dashboard.framework import controls, markup
from dashboard.framework.jobs import CANCELLED, Jobs
from dashboard.framework.uploads import Upload, upload_button
from dashboard.intake import Chooser
from dashboard.intake.sheet import Sheet
from dashboard.state import links
from dashboard.state.catalog_sources import DOWNLOAD, Source, open_source
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File
from dashboard.state.visitor import OPENING_CATALOG, OPENING_SELECTION
from dashboard.studies.workspace import Workspace

_WHY = (
    "A link cannot carry a file, and this server has no copy for this browser. Once it is here, the link's view comes "
    "back. Close this to go on without it."
)


class MissingFiles:
    """`changed` is called when `wanted` changes. A tab is out of sight for as long as `holding_up` names anything."""

    def __init__(self, workspace: Workspace, jobs: Jobs, chooser: Chooser, changed: Callable[[], None]) -> None:
        self.sheet = Sheet()  # Its own, so that a question about the file does not take its place.
        self._workspace, self._state = workspace, workspace.state
        self._jobs = jobs
        self._chooser = chooser
        self._changed = changed
        self._asked: links.Wanted = {}
        self.sheet.layout.param.watch(self._closed, "visible")
        self._state.param.watch(self._other_catalog, "source")
        workspace.on_open = self.expect

    @property
    def wanted(self) -> links.Wanted:
        return self._workspace.wanted

    @property
    def holding_up(self) -> list[str]:
        """What the open tab lacks."""
        of_tab = self._workspace.tabs[self._state.tab].options.prefix
        return [name for name in self.wanted if name == "catalog" or name.startswith(of_tab)]

    def expect(self, wanted: links.Wanted) -> None:
        if wanted != self.wanted:
            is_new = wanted.get("catalog") != self.wanted.get("catalog")
            self._workspace.wanted = wanted
            words = wanted.get("catalog", {})
            is_download = words.get("catalog") == DOWNLOAD
            self._chooser.wait_for(_catalog_name(words) if words else "", self._catalog_came if is_download else None)
            self._changed()
            if is_new and is_download:
                self._chooser.show_download_form()

    def ask(self) -> None:
        """Show the request for what the open tab lacks, if anything."""
        asked = {name: self.wanted[name] for name in self.holding_up}
        if asked == self._asked:
            return
        self._asked = asked
        if not asked:
            self.sheet.close()
            return
        named = [self._described(name) for name in asked]
        buttons = [self._button(name, is_alone=len(asked) == 1) for name in asked]
        why = markup.pane(markup.paragraph(_WHY, "summary"))
        self.sheet.open(f"This link needs {' and '.join(named)}.", controls.toolbar(*buttons), why)

    def give(self, name: str, files: Sequence[File]) -> None:
        """Take files for "catalog", or for the setting of this name. They are read as the link says."""
        if (words := self.wanted.get(name)) is None:
            return
        if name == "catalog":
            self._chooser.uploaded(files[0], ReadOptions.from_query(words), then=self._catalog_came)
            return
        options = ReadOptions.from_query({key.removeprefix(f"{name}."): text for key, text in words.items()})
        given, reader = tuple(replace(file, options=options) for file in files), self._workspace.parameters[name].reader

        def checked() -> str:
            if reader:
                given[0].read(reader)
            return links.fingerprint_of(given)

        def done(result: str | InputError) -> None:
            if isinstance(result, InputError):
                self._state.message = "" if result is CANCELLED else getattr(result, "question", str(result))
            elif name in self.wanted:
                now = self._workspace.snapshot()
                self._workspace.restore(replace(now, settings={**now.settings, name: given}))
                self._drop(name)
                if words.get(f"{name}.fingerprint", result) != result:
                    self._state.message = _differs(links.label_of(given), words[name])

        self._jobs.start(f"Reading {links.label_of(given)}", checked, done)

    def _catalog_came(self, source: Source) -> None:
        if (words := self.wanted.get("catalog")) is None:  # The request was closed while the file was being read.
            self._chooser.open(source)
            return
        now, is_same = self._workspace.snapshot(), words.get("fingerprint", source.fingerprint) == source.fingerprint
        is_by_rows = not (isinstance(now.pick, str) and now.pick.startswith("region:"))
        self._workspace.restore(replace(now, source=source, pick="" if is_by_rows and not is_same else now.pick))
        if not is_same:
            self._state.message = _differs(source.label, words.get("file", "an earlier download"))

    def _other_catalog(self, event: Any) -> None:
        if event.new is not event.old:
            self._drop("catalog")

    def _drop(self, *names: str) -> None:
        self.expect({name: words for name, words in self.wanted.items() if name not in names})

    def _closed(self, event: Any) -> None:
        if not event.new and (names := list(self._asked)):
            self._asked = {}
            self._drop(*names)
            if "catalog" in names:  # Those limits belong to the catalog that never came.
                self._state.open(open_source(OPENING_CATALOG), **OPENING_SELECTION)

    def _described(self, name: str) -> str:
        if name == "catalog":
            return _catalog_name(self.wanted[name])
        return f"the {self._workspace.parameters[name].label.lower()} {self.wanted[name][name][:100]}"

    def _button(self, name: str, *, is_alone: bool) -> Any:
        if name == "catalog" and self.wanted[name]["catalog"] == DOWNLOAD:
            return controls.button("Download it", self._chooser.show_download_form, variant="contained")
        if name == "catalog":
            label = "Choose the file" if is_alone else "Choose the catalog"
            return upload_button(self._state, label, lambda file: self.give(name, [file]), filled=True)
        setting = self._workspace.parameters[name]
        label = "Choose the file" if is_alone else f"Choose the {setting.label.lower()}"
        take = partial(self.give, name)
        return Upload(self._state, label, take, multiple=not setting.reader, filled=True, width=48 + 7 * len(label))


def _catalog_name(words: dict[str, str]) -> str:
    if words["catalog"] == DOWNLOAD:
        return "a downloaded catalog"
    return f"the catalog {words['file'][:100]}" if words.get("file") else "an uploaded catalog"


def _differs(given: str, original: str) -> str:
    return (
        f"This link was made with {original[:100]}, and the content of your {given} is different. "
        "The link's settings apply, but the results may differ from its maker's."
    )
