"""Keeps the outputs on a part of the page in step with the settings."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any, cast

from core import InputError
from core._io.writing import csv_bytes
from dashboard.framework import controls
from dashboard.framework.cards import Card, FigureCard, Slot, TableCard, Zoom
from dashboard.framework.jobs import CANCELLED, Job, Jobs
from dashboard.framework.outputs import declared_outputs
from dashboard.framework.plain_errors import in_page_words
from dashboard.framework.shared_results import result_of
from dashboard.framework.view import View, is_outdated
from dashboard.plots.frame import Rows
from dashboard.state.catalog_sources import credits_of
from dashboard.state.settings import Settings
from dashboard.state.visitor import State, pick_of

_NOTHING = "Nothing to show."


class Board:
    """Owns declared outputs, and remakes them one at a time, in the order of the page, while it is shown."""

    slug = ""
    Options: type[Settings] = Settings
    ignores: tuple[str, ...] = ()  # The filters that none of its outputs obeys.

    def __init__(self, state: State, jobs: Jobs) -> None:
        self.state = state
        self.jobs = jobs
        self.options: Any = self.Options()
        state.of_tabs.append(self.options)
        self.outputs = declared_outputs(type(self))
        self.slots: dict[str, Slot] = {}
        self._hidden: dict[Hashable, set[str]] = {}
        self._zooms: dict[str, Zoom] = {}
        self.is_shown = False
        self._refresh_is_due = False
        self._working: tuple[Job, View] | None = None
        self._complaints: dict[str, str] = {}
        state.param.watch(self.refresh, ["source", "pick"])
        for group in (*state.groups, self.options):
            group.param.watch(self.refresh, group.names())

    @property
    def is_working(self) -> bool:
        return self._refresh_is_due or self._working is not None

    @property
    def hidden(self) -> set[str]:
        """The slots that are out of sight, and so are not kept up to date."""
        return set().union(*self._hidden.values())

    def values(self) -> dict[str, Any]:
        """Everything that an output may read, as it is now."""
        cards = {name: slot for name, slot in self.slots.items() if isinstance(slot, FigureCard)}
        windows = {f"window.{name}": card.window for name, card in cards.items() if card.window}
        return self.state.values() | self.options.values() | windows

    def make(self, name: str, view: View) -> Any:
        """Make one output. This needs no browser."""
        output = self.outputs[name]
        view = view.ignoring(*self.ignores, *output.ignores)
        result = getattr(self, name)(view)
        if output.kind == "figure":
            targets = result.targets and replace(result.targets, rows=view.unfiltered(result.targets.rows))
            return replace(result, targets=targets, subject=(self.subject(view), result.subject))
        if output.kind == "table" and result.of_the_selection and not isinstance(result.shown, str):
            return replace(result, unfiltered=view.rows)
        return result

    def result(self, name: str, view: View, values: dict[str, Any]) -> Any:
        """An output as it goes to the page, shared with all visitors who have these values."""
        return result_of(partial(self.make, name), view, values, (type(self).__name__, name))

    def subject(self, view: View) -> Hashable:
        """Zoom is kept until this changes."""
        return view.source.key, view.area

    def provenance(self, view: View, *, is_map: bool = False) -> tuple[bool, list[dict[str, str]]]:
        """Whether what the outputs show is simulated, and whose data it is."""
        return view.source.simulated, credits_of(view.source, *(["faults", "coast"] if is_map else []))

    def file_of(self, name: str, view: View, ending: str) -> bytes:
        """An output as "csv", "nc" or an image."""
        result = self.make(name, view)
        if ending == "csv":
            return csv_bytes(result.frame)
        if ending == "nc":
            return bytes(result.netcdf())
        from dashboard.plots.export import figure_bytes

        simulated, used = self.provenance(view, is_map=result.is_map)
        title, credit = (
            self.outputs[name].title + " (simulated)" * simulated,
            ". ".join(item["credit"] for item in used),
        )
        return figure_bytes(result, ending, window=view.window, title=title, credit=credit)

    def text_slot(self, name: str, **options: Any) -> Any:
        self.slots[name] = Slot(self.outputs[name], **options)
        return self.slots[name].layout

    def card(
        self,
        name: str,
        *,
        width: int,
        height: int,
        on_pick: Callable[[Rows], None] | None = None,
        on_click: Callable[[float, float], bool] | None = None,
        zoom: str = "",
    ) -> Any:
        """The card of a figure or table. Cards share a row in proportion to their widths, and wrap when they must.

        `on_click` gets a figure's clicks first, and says whether it has used them. Maps of one `zoom` move together.
        """
        output = self.outputs[name]
        options: dict[str, Any] = {"width": width, "height": height, "on_pick": on_pick or self._pick}
        if output.kind == "figure":
            options |= {"zoom": self._zooms.setdefault(zoom or name, Zoom(self.refresh)), "on_click": on_click}
        kind = FigureCard if output.kind == "figure" else TableCard
        self.slots[name] = kind(output, download=partial(self._download, name), **options)
        return self.slots[name].layout

    def card_if(self, option: str, values: Sequence[Any], name: str, **options: Any) -> Any:
        """A card in a row of its own, which is there only while an option has one of these values."""
        row = controls.row(self.card(name, width=1000, **options))

        def follow(*_: Any) -> None:
            row.visible = getattr(self.options, option) in values
            self._hidden[option, name] = set() if row.visible else {name}

        follow()
        self.options.param.watch(follow, option)
        return row

    def figure_card(self, name: str) -> FigureCard:
        return cast(FigureCard, self.slots[name])

    def point(self, name: str) -> None:
        """Draw the eye to one card, or to none."""
        for slot in self.slots.values():
            if isinstance(slot, Card):
                slot.view.pointed = slot.output.name == name

    def act(self, work: Callable[[View], Any], then: Callable[[Any], None], *, stage: str = "Computing") -> None:
        """Do `work` off the event loop, and `then` with its result. A fault goes to the state's message instead."""

        def done(result: Any) -> None:
            is_fault = isinstance(result, InputError)
            self.state.message = self.plain(result) if is_fault and result is not CANCELLED else ""
            if not is_fault:
                then(result)

        self.jobs.start(stage, partial(work, View(self.values())), done)

    def plain(self, error: InputError) -> str:
        """The error as the page says it."""
        return in_page_words(str(error), [self.options, *self.state.groups])

    def forget(self, *names: str) -> None:
        """Give these options their defaults."""
        self.options.param.update({name: self.options.param[name].default for name in names})

    def reset(self, *names: str) -> None:
        """`forget`, and also clear the boxes that hold text which was refused, and so never reached its option."""
        self.forget(*names)
        self.options.param.trigger(*names)

    def set_shown(self, shown: bool) -> None:
        self.is_shown = shown
        if not shown:
            self._drop_work()
        self.refresh()

    def refresh(self, *_: Any) -> None:
        """Bring the outputs up to date, once for all the changes of one action."""
        if self.is_shown and not self._refresh_is_due:
            self._refresh_is_due = True
            self.jobs.soon(self._advance)

    def _advance(self) -> None:
        self._refresh_is_due = False
        if not self.is_shown:
            return
        values = self.values()
        due = [slot for slot in self.slots.values() if slot.used is None or is_outdated(slot.used, values)]
        for slot in self.slots.values():
            slot.set_stale(slot in due and slot.used is not None)
        due = [slot for slot in due if slot.output.name not in self.hidden]
        # Work goes on through a change that does not concern it, such as a zoom elsewhere.
        replaced = self._working if self._working and is_outdated(self._working[1].used, values) else None
        if replaced:
            self._working = None
        if due and self._working is None:
            name = due[0].output.name
            view = View(values, name)
            work = partial(self.result, name, view, values)
            job = self.jobs.start("Computing", work, partial(self._deliver, due[0], view))
            self._working = job, view
        if replaced:
            replaced[0].drop()

    def _deliver(self, slot: Slot, view: View, result: Any) -> None:
        self._working = None
        if result is CANCELLED:
            values = self.values()
            for waiting in self.slots.values():
                if waiting.used is None or is_outdated(waiting.used, values):
                    self._explain(waiting, "Cancelled. Change a setting, or open the tab again, to compute it.")
                    waiting.used = None
                    waiting.set_stale(False)
            return
        if not is_outdated(view.used, self.values()):
            slot.used = view.used
            self._complaints.pop(slot.output.name, None)
            if isinstance(result, InputError):
                self._explain(slot, self.plain(result))
            else:
                slot.show(result)
        self._advance()

    def _explain(self, slot: Slot, sentence: str) -> None:
        # One cause often empties a whole tab. It is said at the top, and once more in the first card.
        self._complaints[slot.output.name] = sentence
        alike = [name for name in self.slots if self._complaints.get(name) == sentence and name not in self.hidden]
        earlier = list(takewhile(lambda name: name != slot.output.name, alike))
        is_repeat = slot.output.kind != "text" and any(self.outputs[name].kind != "text" for name in earlier)
        slot.explain(_NOTHING if is_repeat else sentence)

    def _drop_work(self) -> None:
        if self._working:
            self._working[0].drop()
            self._working = None

    def _pick(self, rows: Rows) -> None:
        self.state.pick = pick_of(rows)

    def _download(self, name: str, ending: str) -> None:
        name = self.outputs[name].data or name if ending == "csv" else name
        view = View(self.values(), name)
        simulated = "simulated_" * self.provenance(view)[0]
        self.jobs.save(f"{simulated}{self.slug}_{name}.{ending}", partial(self.file_of, name, view, ending))
