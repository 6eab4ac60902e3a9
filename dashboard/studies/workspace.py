"""All of one visitor's work: the shared state and every tab's settings. It needs no browser."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

from dashboard.framework.jobs import Jobs
from dashboard.framework.tab import Tab
from dashboard.state.catalog_sources import Source
from dashboard.state.links import Wanted, pick_in, settings_in
from dashboard.state.settings import Settings
from dashboard.state.visitor import Pick, State
from dashboard.tabs import TABS


@dataclass(frozen=True)
class Snapshot:
    """A setting that `settings` lacks has its default. `opened` are the tabs that have been looked at.

    `wanted` are the files that a link still waits for. If the catalog is among them, `source` only stands in for it.
    """

    source: Source
    settings: Mapping[str, Any] = field(default_factory=dict)
    pick: Pick = ""
    tab: str = TABS[0].slug
    opened: tuple[str, ...] = ()
    wanted: Wanted = field(default_factory=dict)


class Workspace:
    def __init__(self, state: State | None = None, jobs: Jobs | None = None) -> None:
        """Without `jobs`, its tabs can make outputs but not show them."""
        self.state = state or State()
        self.tabs: dict[str, Tab] = {kind.slug: kind(self.state, cast(Jobs, jobs)) for kind in TABS}
        self.opened: set[str] = set()
        self.wanted: Wanted = {}
        self.on_open: Callable[[Wanted], None] = lambda _: None
        self.state.param.watch(lambda event: self.restore(self.changed(event.new)), "errand", onlychanged=False)
        self.state.undo.read, self.state.undo.write = self._values, self._put_back
        # An error is about the last action, and so goes with the next one.
        self.state.param.watch(self._clear_message, ["source", "pick", "tab"])
        for group in self.groups:
            group.param.watch(self._clear_message, group.names())

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Workspace":
        workspace = cls()
        workspace.restore(snapshot)
        return workspace

    @property
    def options(self) -> list[Settings]:
        return [tab.options for tab in self.tabs.values()]

    @property
    def groups(self) -> list[Settings]:
        return [*self.state.groups, *self.options]

    @property
    def parameters(self) -> dict[str, Any]:
        """Every setting's declaration, by its name in a link."""
        return {group.prefix + name: type(group).param[name] for group in self.groups for name in group.names()}

    def snapshot(self) -> Snapshot:
        state = self.state
        settings = {name: value for group in self.groups for name, value in group.values().items()}
        opened = tuple(slug for slug in self.tabs if slug in self.opened or slug == state.tab)
        return Snapshot(state.source, settings, state.pick, state.tab, opened, self.wanted)

    def changed(self, query: Mapping[str, str]) -> Snapshot:
        """The work as it is, with the settings, tab and pick that a query gives."""
        now = self.snapshot()
        settings = {**now.settings, **settings_in(query, self.groups)[0]}
        return replace(
            now, settings=settings, pick=pick_in(query) if "pick" in query else now.pick, tab=query.get("tab", now.tab)
        )

    def open(self, snapshot: Snapshot) -> None:
        """`restore` other work, such as a study or a lesson's step, in place of all the present work."""
        self.restore(snapshot)
        self.on_open(snapshot.wanted)

    def restore(self, snapshot: Snapshot) -> None:
        self.state.param.update(source=snapshot.source, message="")
        for _ in range(
            2
        ):  # A change of catalog, records or pick clears other settings, which the second pass restores.
            self.state.pick = snapshot.pick
            for group in self.groups:
                declared = type(group).param
                wanted = {
                    name: snapshot.settings.get(group.prefix + name, declared[name].default) for name in group.names()
                }
                group.param.update({name: value for name, value in wanted.items() if value != getattr(group, name)})
        self.opened |= set(snapshot.opened)
        self.state.tab = snapshot.tab

    def _values(self) -> dict[str, Any]:
        now = self.snapshot()
        return {"source": now.source, "pick": now.pick, "wanted": now.wanted, **now.settings}

    def _put_back(self, earlier: Mapping[str, Any]) -> None:
        values = self._values() | dict(earlier)
        wanted = values.pop("wanted")
        self.restore(Snapshot(values.pop("source"), values, values.pop("pick"), self.state.tab))
        if "wanted" in earlier:
            self.on_open(wanted)

    def _clear_message(self, *_: Any) -> None:
        self.state.message = ""
