"""What every tab has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import panel_material_ui as pmui

from core import InputError
from dashboard.framework import controls, markup
from dashboard.framework.board import Board
from dashboard.framework.cards import Hints
from dashboard.framework.components import asset
from dashboard.framework.loaded_files import LoadedFiles, file_notes
from dashboard.framework.markup import Headline
from dashboard.framework.outputs import text
from dashboard.framework.script import script_of
from dashboard.framework.uploads import Upload
from dashboard.framework.view import View
from dashboard.state.settings import File, Files, Settings, from_text, to_text

_PLACEHOLDER_IN_SIGHT = {
    "& .MuiInputLabel-root": {"transform": "translate(14px, -9px) scale(0.75)", "maxWidth": "133%"},
    "& legend": {"maxWidth": "100%"},
    "&& label + .MuiInputBase-formControl input::placeholder": {"opacity": "0.62 !important"},
}


class Tab(Board, ABC):
    """A tab gives its `title`, `slug` and `Options`, declares outputs, and fills in the methods below.

    Its help is assets/help/<slug>.html.
    """

    title = ""
    papers: tuple[str, ...] = ()  # What a report asks its reader to cite, from assets/papers.json.
    opening: tuple[str, ...] = ()  # Outputs that a server computes ahead of its first visitor.

    @abstractmethod
    def numbers(self, view: View) -> dict[str, Any]:
        """The tab's results by name, from `view.steps.report`. Lessons quote them, and the script reproduces them."""

    @abstractmethod
    def headlines(self, view: View) -> Sequence[Headline]:
        """The two or three numbers at the top."""

    def notes(self, view: View) -> Sequence[str]:
        """What a reader should know. Each `Caution` is in sight, or else the first note. The others are folded."""
        return ()

    @abstractmethod
    def main_controls(self) -> Sequence[Any]:
        """The few widgets beside the headlines."""

    def more_controls(self) -> Sequence[Any]:
        """The widgets that are folded away, and built when first asked for."""
        return ()

    @abstractmethod
    def cards(self) -> Sequence[Any]:
        """The rows of cards, the main figure first."""

    def script(self, view: View) -> str:
        """Python that computes `numbers` without the page."""
        self.numbers(view.ignoring(*self.ignores))
        return script_of(self.title, view.steps.reported)

    def resume(self, values: dict[str, Any]) -> None:
        """Start again what `jobs.start_lasting` began with these values, before the page was reloaded."""

    def stand_ins(self, view: View) -> dict[str, str]:
        """For settings that may be left empty, the values that are then used."""
        return {}

    @text
    def hints(self, view: View) -> dict[str, str]:
        return self.stand_ins(view)

    def hinted(self, group: Settings, name: str, *, width: int) -> Any:
        """A box that shows its stand-in while it is empty."""
        box = controls.typed(group, name, width=width, sx=_PLACEHOLDER_IN_SIGHT)
        self._hints.follow(name, partial(setattr, box, "placeholder"))
        return box

    def hinted_slider(self, group: Settings, name: str, *, usual: float, width: int) -> Any:
        """A slider that rests at its stand-in while the setting is empty. Give it a `hinted` box, to empty it again.

        It shows the `usual` value until the stand-in is known.
        """
        setting = group.param[name]
        start, end = setting.bounds
        slider = pmui.FloatSlider(
            label=setting.label, start=start, end=end, step=setting.step, width=width, size="small", margin=0
        )
        stand_in = usual

        def follow(*_: Any) -> None:
            slider.value = stand_in if (value := getattr(group, name)) is None else value

        def hint(text: str) -> None:
            nonlocal stand_in
            if text and float(text) != stand_in:  # Else a slider that is being dragged would jump back.
                stand_in = float(text)
                follow()

        controls.on_release(slider, lambda value: setattr(group, name, from_text(setting, to_text(value))))
        group.param.watch(follow, name)
        follow()
        self._hints.follow(name, hint)
        return slider

    def file_upload(
        self,
        label: str,
        name: str,
        check: Callable[[Sequence[File]], Any] | None = None,
        *,
        then: Callable[[Any], None] | None = None,
        multiple: bool = False,
        **changes: Any,
    ) -> Any:
        """A button that gives files to the option `name`, if they pass `check`, or else that option's reader.

        It then makes other `changes` to the options, and calls `then` with what was read.
        """

        def taken(found: Any) -> None:
            self.options.param.update(changes)
            if then:
                then(found)

        take = partial(self.files.take, name, check=check, then=taken)
        return Upload(self.state, label, take, multiple=multiple, width=48 + 7 * len(label))

    @cached_property
    def files(self) -> LoadedFiles:
        return LoadedFiles(self)

    @cached_property
    def _hints(self) -> Hints:
        return Hints(self.outputs["hints"])

    @text
    def summary(self, view: View) -> str:
        return markup.headlines(self.headlines(view))

    @text
    def remarks(self, view: View) -> str:
        notes: list[str] = []
        with suppress(InputError):  # The summary says why there is no result. The files may tell what led to that.
            notes += self.notes(view)
        of_files = list(file_notes(self.options, view))
        repeated = {note.partition(": ")[2] for note in of_files}
        return markup.ranked_notes([*(note for note in notes if note not in repeated), *of_files])

    def parts(self, name: str, builders: Mapping[str, Callable[[], Sequence[Any]]]) -> Any:
        """Rows of cards for each value of the option `name`. A part is built when first chosen, and rests when not."""
        places = {part: controls.column(visible=False, gap=8) for part in builders}
        slots: dict[str, set[str]] = {}

        def follow(*_: Any) -> None:
            chosen = getattr(self.options, name)
            if chosen not in slots:
                before = set(self.slots)
                places[chosen].objects = list(builders[chosen]())
                slots[chosen] = set(self.slots) - before
            for part, place in places.items():
                place.visible = part == chosen
            self._hidden[name] = {slot for part, names in slots.items() if part != chosen for slot in names}

        follow()
        self.options.param.watch(follow, name)
        return controls.column(*places.values(), gap=0)

    def build(self) -> Any:
        """Lay the tab out. It is called when the tab is first opened."""
        more = controls.toolbar(visible=False, styles={"justify-content": "flex-end"}, margin=(4, 0))

        def unfold() -> None:
            if not len(more):
                more.objects = controls.toolbar(*self.more_controls()).objects
            more.visible = not more.visible
            unfolder.end_icon = "expand_less" if more.visible else "expand_more"

        unfolder = controls.button("More", unfold, variant="text", end_icon="expand_more")
        unfolder.visible = type(self).more_controls is not Tab.more_controls
        summary = self.text_slot("summary", min_height=62, styles={"flex": "1 1 440px"})
        top = controls.toolbar(summary, *self.main_controls(), unfolder)
        cards = self.cards()
        remarks = self.text_slot("remarks", quiet=True, styles={"flex": "1 1 500px"})
        self.slots["hints"] = self._hints
        help_text = markup.pane(markup.folded("How to read this", asset(f"help/{self.slug}.html")), sizing_mode=None)
        folds = controls.row(help_text, remarks, styles={"gap": "0 24px"})
        files = (
            [self.files.layout]
            if any(isinstance(each, Files) for each in self.options.param.objects().values())
            else []
        )
        return controls.column(top, more, folds, *files, *cards, gap=8)
