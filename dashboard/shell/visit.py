"""One visit: what it opens on, what it keeps for a reload, and how it moves with Back. It needs no browser."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from core import InputError
from dashboard.framework import controls, markup
from dashboard.framework.jobs import CANCELLED, Job, Jobs
from dashboard.intake import Chooser
from dashboard.lessons.guide import Guide, Place, Progress
from dashboard.lessons.text import Lesson, bundled_lessons, lesson_called, read_lesson
from dashboard.shell import sidebar
from dashboard.shell.history import Entry, History
from dashboard.shell.themes import Look
from dashboard.state import links
from dashboard.state.catalog_sources import BUNDLED, Source
from dashboard.state.visitor import State
from dashboard.state.visitor_folder import VisitorFolder
from dashboard.studies.menu import StudyMenu
from dashboard.studies.missing_files import MissingFiles
from dashboard.studies.packing import DAMAGE, Packer, Unpacked
from dashboard.studies.workspace import Snapshot, Workspace

VERSION = 1  # Of entries. One of another version is opened as its link would be.
_WAIT_FOR_BROWSER_S = 3
_OWN_LESSON = "lesson"


@dataclass(frozen=True)
class _Moment:
    """An entry, unpacked. `menu` and `unfinished` outlast a reload, but Back leaves them alone."""

    work: Unpacked
    look: Mapping[str, Any]
    progress: Progress | None
    menu: list[Source] = field(default_factory=list)
    unfinished: dict[str, Snapshot] = field(default_factory=dict)


class Visit:
    """It is made from a link's query, and shows nothing until `start`. `user` is whoever has logged in."""

    def __init__(self, query: Mapping[str, str], *, user: str = "", kind_of_jobs: type[Jobs] = Jobs) -> None:
        self.state = state = State()
        self.jobs = jobs = kind_of_jobs(partial(setattr, state, "message"))
        self.workspace = workspace = Workspace(state, jobs)
        self.look = Look()
        self.chooser = Chooser(state, jobs)
        self.studies = StudyMenu(workspace, jobs, self.chooser.sheet, forget=self.forget)
        self.chooser.is_taken = self.studies.takes
        self.guide = Guide(workspace, jobs, self.chooser.sheet)
        self.missing = MissingFiles(workspace, jobs, self.chooser, self._wanted_changed)
        self.packer = Packer(workspace.parameters, lambda why: jobs.soon(partial(self._not_kept, why)))
        self.history = History(meet=self.meet, go=self.go)
        self.side = sidebar.Sidebar(state, jobs)
        self.side_layout = self.side.build(self.chooser, self.studies.build)
        # A place for each tab from the start, since adding one would lay out all the others again.
        self.places = {slug: controls.column(visible=False, margin=(10, 14, 20, 14)) for slug in workspace.tabs}

        self._query = query = _with_lesson(
            query, lambda name: bundled_lessons()[name]
        )  # So no other tab is built first.
        self._user = user
        self._is_started = self._is_open = self._has_met = self._write_is_due = False
        self._earlier: Entry | None = None
        self._written: Entry = {}
        self._loading: Job | None = None
        self._unfinished: dict[str, Snapshot] = {}

        state.tab = query["tab"] if query.get("tab") in workspace.tabs else state.tab
        self._is_whole = not (links.wanted_by(query, workspace.parameters) or links.left_out_of(query))
        self._is_quick = self._is_whole and query.get("catalog", "isc") in BUNDLED
        if self._is_quick:
            links.apply_query(query, state, [*workspace.options, self.look])
        else:
            self.look.param.update(links.settings_in(query, [self.look])[0])
        self._lay_out()

    def start(self) -> None:
        """To be called once the page has loaded."""
        self._is_started = True
        self.state.param.watch(self._open_tab, "tab")
        self.state.param.watch(self._changed, ["source", "pick", "tab"])
        for group in (*self.workspace.groups, self.look, self.guide.options):
            group.param.watch(self._changed, group.names())
        self.guide.on_move = self._changed
        self.jobs.on_lasting = self._lasting_changed
        if self._earlier:
            self._load(self._earlier, is_return=True)
        elif self._is_quick and "lesson" not in self._query:
            self._opened()
        elif self._is_whole or self._has_met:
            self._follow_link()
        else:  # The browser may have what the link lacks.
            self.jobs.soon(self._follow_link, after_s=_WAIT_FOR_BROWSER_S)

    def meet(self, secret: str, entry: Entry | None = None) -> None:
        """Learn whose files these are. `entry` is where this tab of the browser was before it was reloaded."""
        with suppress(InputError):
            self.jobs.folder = self.packer.folder = VisitorFolder(secret, self._user)
        self._has_met, self._earlier = True, entry
        if not self._is_started:
            return
        if entry:
            self._load(entry, is_return=True)
        elif self._is_open:
            self._write(is_arrival=True)
        else:
            self._follow_link()

    def go(self, entry: Entry) -> None:
        """Show what was shown when `entry` was made, as Back and Forward do."""
        self._load(entry, is_return=False)

    def entry(self) -> Entry:
        """All that brings this view back, as JSON can hold it. What it names is saved in the background."""
        packer, progress = self.packer, self.guide.progress
        work = packer.pack(self.workspace.snapshot())
        work["query"] |= links.changed_in([self.look, self.guide.options])
        entry = {"version": VERSION, "work": work, "menu": [packer.pack_source(each) for each in self.chooser.own]}
        entry["unfinished"] = {slug: packer.pack(snapshot) for slug, snapshot in self._unfinished.items()}
        if progress:
            entry["interrupted"] = packer.pack(progress.own_work)
            if not progress.name:
                entry["lesson"] = packer.pack_file(progress.lesson.file)
                work["query"][links.LEFT_OUT] = ",".join([*links.left_out_of(work["query"]), _OWN_LESSON])
        packer.save()
        return entry

    @property
    def link(self) -> str:
        """The query of the address bar, with its "?"."""
        return links.encoded(self.entry()["work"]["query"])

    def forget(self) -> None:
        """Delete all that the server keeps for this visitor, and start afresh."""

        def done(result: InputError | None) -> None:
            if result:
                self.state.message = str(result)
            else:
                self.history.forget()

        self.jobs.cancel()
        self.chooser.own = []
        self.state.undo.changes = ()
        self._arrive(self._unpacked({"work": {"query": {}}}, is_return=False))
        self.jobs.start("Deleting your files", self.packer.forget, done)

    def _follow_link(self) -> None:
        if not (self._is_open or self._loading):
            self._load({"work": {"query": self._query}}, is_return=False)

    def _load(self, entry: Entry, *, is_return: bool) -> None:
        def done(result: _Moment | InputError) -> None:
            self._loading = None
            if isinstance(result, InputError):
                self._opened(is_arrival=False)  # The address then says what is shown.
                self.state.message = "" if result is CANCELLED else str(result)
            else:
                self._arrive(result)

        if self._loading:
            self._loading.drop()
        self.chooser.stop()
        self.guide.stop()
        self._loading = self.jobs.start("Opening", partial(self._unpacked, entry, is_return=is_return), done)

    def _unpacked(self, entry: Entry, *, is_return: bool) -> _Moment:
        try:
            query = {str(name): str(text) for name, text in entry["work"]["query"].items()}
        except DAMAGE:
            query, entry = self._query, {}
        query = _with_lesson(query, lesson_called)
        if entry.get("version") == VERSION:
            with suppress(*DAMAGE):
                return self._moment(entry | {"work": entry["work"] | {"query": query}}, is_return=is_return)
        return self._moment({"work": {"query": query}}, is_return=False)

    def _moment(self, entry: Entry, *, is_return: bool) -> _Moment:
        packer, query = self.packer, entry["work"]["query"]
        work, progress = packer.unpack(entry["work"]), None
        place = links.settings_in(query, [Place()])[0]
        file = packer.unpack_file(entry["lesson"]) if "lesson" in entry else None
        if file or place.get("lesson"):
            try:
                lesson = read_lesson(file) if file else lesson_called(place["lesson"])
            except InputError as error:
                work = replace(work, faults=f"{work.faults} {error}".strip())
            else:
                own_work = packer.unpack(entry["interrupted"]) if "interrupted" in entry else work
                step, is_answered = min(place.get("step", 1), len(lesson.steps)), place.get("answered", False)
                progress = Progress(lesson, place.get("lesson", ""), step, is_answered, own_work.snapshot)
                left_out = [name for name in work.left_out if name != _OWN_LESSON]
                if own_work is not work and own_work.left_out:  # Missing files are asked for when the lesson is left.
                    gone = "Some of the work that this lesson interrupted is no longer kept."
                    work = replace(work, faults=f"{work.faults} {gone}".strip())
                work = replace(work, left_out=tuple(left_out))
        look = {name: Look.param[name].default for name in self.look.names()} | links.settings_in(query, [Look()])[0]
        moment = _Moment(work, look, progress)
        if is_return:
            moment.menu.extend(filter(None, map(packer.unpack_source, entry["menu"][: Chooser.MOST_OWN])))
            for slug in self.workspace.tabs.keys() & entry["unfinished"].keys():
                if not (begun := packer.unpack(entry["unfinished"][slug]).snapshot).wanted:
                    moment.unfinished[slug] = begun
        return moment

    def _arrive(self, moment: _Moment) -> None:
        work = moment.work
        self.chooser.sheet.close()
        self.chooser.own += [source for source in moment.menu if source not in self.chooser.own]
        self.workspace.open(work.snapshot)
        self.look.param.update(moment.look)
        self.guide.show(moment.progress)
        for slug, snapshot in moment.unfinished.items():
            self.workspace.tabs[slug].resume(Workspace.of(snapshot).tabs[slug].values())
            self._unfinished[slug] = snapshot  # The settings that it began with, which may have changed since.
        self._opened()
        self.state.message = work.faults
        if work.left_out:
            self._tell_of(work.left_out)

    def _opened(self, *, is_arrival: bool = True) -> None:
        self._is_open = True
        self._open_tab()
        self._write(is_arrival=is_arrival)

    def _tell_of(self, left_out: tuple[str, ...]) -> None:
        labels = {name: setting.label for name, setting in self.workspace.parameters.items()}
        labels |= {
            "pick": "The events picked with a box, a lasso or a click on a b-value map",
            _OWN_LESSON: "An uploaded lesson",
        }
        words = "The view is shown without what is listed here, so it may differ. A saved study holds all of a view."
        listed = markup.bullets((labels.get(name, name[:60]) for name in left_out[:20]), style="notes")
        self.chooser.sheet.open(
            "This link could not hold everything.", markup.pane(markup.paragraph(words, "message") + listed)
        )

    def _lay_out(self) -> None:
        for slug, place in self.places.items():
            place.visible = slug == self.state.tab and not self.missing.holding_up
            if place.visible and not len(place):
                place.append(self.workspace.tabs[slug].build())

    def _open_tab(self, *_: Any) -> None:
        if not self._is_open:
            return
        self.workspace.opened.add(self.state.tab)
        self._lay_out()
        self.missing.ask()
        for slug, tab in self.workspace.tabs.items():
            tab.set_shown(self.places[slug].visible)
        self.guide.point_at_card()
        has_catalog = "catalog" not in self.missing.wanted
        self.side.set_shown(has_catalog)
        for slot in self.side.slots.values():
            slot.layout.visible = has_catalog
        self.side_layout.styles = self.side_layout.styles | {
            "opacity": "1" if has_catalog else "0.4",
            "pointer-events": "auto" if has_catalog else "none",
        }

    def _wanted_changed(self) -> None:
        self._open_tab()
        self._changed()

    def _lasting_changed(self, slug: str, is_running: bool) -> None:
        if is_running:
            self._unfinished[slug] = self.workspace.snapshot()
        else:
            self._unfinished.pop(slug, None)
        self._changed()

    def _changed(self, *_: Any) -> None:
        if self._is_open and not self._write_is_due:  # Once, for all the changes of one action.
            self._write_is_due = True
            self.jobs.soon(self._write)

    def _write(self, *, is_arrival: bool = False) -> None:
        self._write_is_due = False
        if self._loading or not self._has_met:
            return
        entry, before = self.entry(), self._written
        if entry != before or is_arrival:
            self._written = entry
            is_new_view = not is_arrival and _view_in(entry) != _view_in(before)
            self.history.write(entry, links.encoded(entry["work"]["query"]), is_new_view=is_new_view)

    def _not_kept(self, why: str) -> None:
        if (sentence := f"A reload would not bring back all of this work. {why}") not in self.state.message:
            self.state.message = f"{self.state.message} {sentence} Save a study to keep it.".strip()


def _view_in(entry: Entry) -> list[Any]:
    return [*(entry.get("work", {}).get(part) for part in ("query", "source", "kept")), entry.get("lesson")]


def _with_lesson(query: Mapping[str, str], find: Callable[[str], Lesson]) -> dict[str, str]:
    """A short link to a lesson opens on its step. One from the address bar already holds the student's whole view."""
    if "lesson" not in query or {"tab", "catalog"} <= query.keys():
        return dict(query)
    try:
        lesson = find(query["lesson"])
    except (InputError, KeyError):
        return dict(query)
    place = links.settings_in(query, [Place()])[0]
    step = lesson.steps[min(place.get("step", 1), len(lesson.steps)) - 1]
    return step.view | (step.then if place.get("answered") else {}) | dict(query)
