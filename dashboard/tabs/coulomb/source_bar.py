"""The controls that say what slips: the time line of the sequence, and the visitor's own sources."""

from collections.abc import Hashable
from functools import cache
from typing import Any

import pandas as pd
import panel_material_ui as pmui

from core.stress import north_anatolian
from dashboard.framework import controls
from dashboard.framework.player import Player
from dashboard.framework.tab import Tab
from dashboard.plots import mercator, words
from dashboard.state.settings import points_text
from dashboard.state.visitor import checked_date
from dashboard.tabs.common.leftovers import clearing_after_upload, replace_settings, switching_menu
from dashboard.tabs.coulomb.options import LAST_DATE, OF_ONE_SOURCE

Points = tuple[tuple[float, float], ...]


@cache
def stops() -> tuple[str, ...]:
    """The minute before each rupture but the first, and then a date after them all."""
    return (*(checked_date(rupture.time.isoformat()[:16]) for rupture in north_anatolian().ruptures[1:]), LAST_DATE)


def drawing_prompt(draft: Points | None) -> str:
    if draft is None:
        return ""
    so_far = words.counted(len(draft), "point")
    return f"Click along the fault, so that it dips to your right, then press Finish. {so_far} so far."


def source_menu(board: Tab) -> Any:
    """Each source keeps its own date, place, section, depth and friction while the visitor looks at another."""
    options = board.options
    kept: dict[Hashable, dict[str, Any]] = {}

    def identity(source: str) -> Hashable:
        own = {"drawn": options.trace, "cmt": options.event, "file": tuple(file.key for file in options.file)}
        return source, own.get(source)

    def switch(source: str) -> None:
        kept[identity(options.source)] = {name: getattr(options, name) for name in OF_ONE_SOURCE}
        empty = {name: options.param[name].default for name in OF_ONE_SOURCE}
        options.param.update(kept.get(identity(source), empty) | {"source": source})

    return switching_menu(board, "source", switch, width=225)


class SourceBar:
    """`draft` holds the points of a fault while it is being drawn."""

    def __init__(self, board: Tab) -> None:
        self.draft: Points | None = None
        self._board = board
        self._options = options = board.options
        self._draw = controls.button("Draw fault", self._toggle_drawing)
        uploaded = clearing_after_upload(board, "file", OF_ONE_SOURCE)

        def boxes(*names: str, width: int = 85) -> list[Any]:
            return [controls.typed(options, name, width=width) for name in names]

        self._builders = {
            "anatolia": self._time_line,
            "drawn": lambda: [
                self._draw,
                *boxes("magnitude", "dip", "rake", "top_km", "bottom_km", "taper"),
                *boxes("time", width=140),
                *boxes("trace", width=220),
            ],
            "cmt": lambda: [
                *boxes("event", width=170),
                controls.control(options, "plane", width=120),
                controls.control(options, "law", width=180),
            ],
            "mechanism": lambda: [
                board.hinted(options, "place", width=140),
                *boxes("source_depth_km", "magnitude", "strike", "dip", "rake"),
                controls.control(options, "law", width=180),
                *boxes("time", width=140),
            ],
            "file": lambda: [
                board.file_upload("Choose a slip file", "file", then=uploaded),
                *boxes("place", width=150),
                board.hinted(options, "time", width=175),
            ],
        }
        self._rows = {source: controls.toolbar(visible=False, margin=(4, 0, 0, 0)) for source in self._builders}
        self.layout = controls.column(*self._rows.values(), gap=0)
        options.param.watch(self._follow, "source")
        self._follow()

    def clicked(self, x: float, y: float) -> bool:
        if self.draft is None:
            return False
        if (place := mercator.place(x, y)) not in self.draft:
            self._set_draft((*self.draft[-199:], place))
        return True

    def _follow(self, *_: Any) -> None:
        for source, row in self._rows.items():
            row.visible = source == self._options.source
            if row.visible and not len(row):
                row.objects = controls.toolbar(*self._builders[source]()).objects
        if self.draft is not None:
            self._set_draft(None)

    def _time_line(self) -> list[Any]:
        options, dates = self._options, stops()
        marks = [{"value": number, "label": date[:4]} for number, date in enumerate(dates)]
        marks[-3]["label"], marks[-2]["label"] = "İzmit", "Düzce"

        def stop_now() -> int:
            date = pd.Timestamp(options.date or LAST_DATE)
            return next((n for n, stop in enumerate(dates) if date <= pd.Timestamp(stop)), len(dates) - 1)

        def step() -> bool:
            options.date = dates[min(stop_now() + 1, len(dates) - 1)]
            return options.date != LAST_DATE

        def rewind() -> None:
            if options.date in (LAST_DATE, options.param.date.default):
                options.date = dates[0]

        slider = pmui.IntSlider(
            label="Just before",
            start=0,
            end=len(dates) - 1,
            value=stop_now(),
            marks=marks,
            show_value=False,
            tooltips=False,
            size="small",
            width=620,
            margin=(0, 14),
            sx={"& .MuiSlider-markLabel": {"fontSize": "11.5px", "top": "24px"}, "marginBottom": "8px"},
        )
        controls.on_release(slider, lambda stop: setattr(options, "date", dates[stop]))
        options.param.watch(lambda _: setattr(slider, "value", stop_now()), "date")
        player = Player(self._board, step, rewind=rewind, pause_s=1.2)
        options.param.watch(player.stop, ["source", "part"])
        return [
            player.button,
            slider,
            controls.typed(options, "date", width=150),
            controls.control(options, "secular", width=150),
        ]

    def _toggle_drawing(self) -> None:
        if self.draft is not None and len(self.draft) > 1:
            # A date typed before the first fault was drawn is meant for that fault.
            is_first = self._options.trace == self._options.param.trace.default
            clearing = ("section",) if is_first else ("section", "time")
            lost = " and its date" * bool(self._options.time and not is_first)
            with self._board.state.undoable("" if is_first else f"This fault has replaced the earlier one{lost}."):
                replace_settings(
                    self._board, {"trace": points_text(self.draft)}, clearing=clearing, of="the earlier fault"
                )
        self._set_draft(() if self.draft is None else None)

    def _set_draft(self, points: Points | None) -> None:
        self.draft = points
        is_idle = points is None
        self._draw.param.update(
            label="Draw fault" if is_idle else "Finish", variant="outlined" if is_idle else "contained"
        )
        self._board.refresh()
