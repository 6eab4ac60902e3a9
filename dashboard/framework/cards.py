"""The places on the page where outputs are shown, and updated in place."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh import models

from dashboard.framework import markup
from dashboard.framework.components import CardView, asset
from dashboard.framework.message_order import answer
from dashboard.framework.outputs import Output, Table
from dashboard.framework.picking import nearest_row, rows_within
from dashboard.framework.shared_results import Picture
from dashboard.plots.frame import Bounds, Rows
from dashboard.plots.render import Rendering, figure_message

FIGURE_FORMATS = ["png", "svg", "pdf"]


def ignore(_: Rows) -> None:
    """The `on_pick` of a list whose rows are no events of the selection."""


class Slot:
    """Shows a text output. `used` holds the settings that what it shows was made from."""

    def __init__(self, output: Output, *, quiet: bool = False, **options: Any) -> None:
        self.output = output
        self.used: dict[str, Any] | None = None
        self.layout: Any = markup.pane(**options)
        self._quiet = quiet

    def show(self, result: Any) -> None:
        self.layout.object = result

    def explain(self, sentence: str) -> None:
        """Say why there is nothing to show."""
        self.layout.object = "" if self._quiet else markup.paragraph(sentence, "message")

    def set_stale(self, stale: bool) -> None:
        classes = [name for name in self.layout.css_classes if name != "stale"]
        self.layout.css_classes = classes + ["stale"] * stale


class Hints(Slot):
    """Shows the value that stands in for each empty setting. Its output gives a text for each setting's name."""

    def __init__(self, output: Output) -> None:
        super().__init__(output)
        self._followers: list[tuple[str, Callable[[str], None]]] = []
        self._texts: dict[str, str] = {}

    def follow(self, name: str, show: Callable[[str], None]) -> None:
        """Call `show` with the setting's stand-in, now and whenever that is made anew."""
        self._followers.append((name, show))
        show(self._texts.get(name, ""))

    def show(self, result: dict[str, str]) -> None:
        self._texts = result
        for name, show in self._followers:
            show(result.get(name, ""))

    def explain(self, sentence: str) -> None:
        self.show({})


class Card(Slot):
    """A slot with a heading and download buttons."""

    def __init__(
        self, output: Output, *, formats: list[str], download: Callable[[str], None], height: int, **options: Any
    ) -> None:
        self.output, self.used = output, None
        self._download = download
        self.view = CardView(
            title=output.title, formats=formats, body_height=height, on_message=self._received, **options
        )

    def explain(self, sentence: str) -> None:
        self.view.param.update(caption="", key=[], html=markup.paragraph(sentence, "empty"))

    def set_stale(self, stale: bool) -> None:
        self.view.stale = stale  # A change of the card's own classes would lay the page out again.

    def _received(self, message: dict[str, Any]) -> None:
        if message.get("kind") == "download" and message.get("ending") in self.view.formats:
            self._download(message["ending"])


def _frame(output: Output, width: int) -> dict[str, Any]:
    styles = {"flex": f"{width} 1 {0.8 * width:.0f}px", "min-width": "0"}
    return {"css_classes": ["card", f"card-{output.name}"], "styles": styles}


@dataclass
class Zoom:
    """The `window` that the visitor has zoomed one or more figures to, in the card `by`, and what they then showed."""

    on_change: Callable[[], None]
    window: Bounds | None = None
    subject: Hashable = None
    by: object = None


class FigureCard(Card):
    """Shows drawings. It keeps the visitor's zoom, and reports clicks, boxes and lassos."""

    def __init__(
        self,
        output: Output,
        *,
        width: int,
        zoom: Zoom,
        on_pick: Callable[[Rows], None],
        on_click: Callable[[float, float], bool] | None,
        **options: Any,
    ) -> None:
        formats = FIGURE_FORMATS + ["csv"] * bool(output.data) + ["nc"] * output.is_grid
        super().__init__(output, formats=formats, draws=True, **_frame(output, width), **options)
        self.layout = self.view
        self.zoom = zoom
        self.on_pick = on_pick
        self.on_click = on_click or (lambda x, y: False)
        self.on_brush: Callable[[dict[str, Any]], bool] = lambda geometry: False
        self._picture: Picture | None = None
        self._sent: Rendering | None = None
        self._is_ready = False

    @property
    def window(self) -> Bounds | None:
        return self.zoom.window

    def show(self, result: Picture) -> None:
        drawing = result.drawing
        if drawing.subject != self.zoom.subject:
            self.zoom.subject, self.zoom.window = drawing.subject, None
        elif self.window and drawing.moves_along_x and self.window[2:] != drawing.home[2:]:
            # Its lanes have changed, and the visitor could not pan up or down to find them.
            self.zoom.window, self.zoom.by = (*self.window[:2], *drawing.home[2:]), None
        self._picture = result
        key = [list(entry) for entry in drawing.key]
        self.view.param.update(stays_light=drawing.stays_light, caption=drawing.caption, key=key, html="")
        self._send()

    def explain(self, sentence: str) -> None:
        self._picture = None
        super().explain(sentence)

    def _send(self) -> None:
        if self._picture and self._is_ready:
            drawing, rendering = self._picture.drawing, self._picture.rendering
            is_own = self.window is not None and self.zoom.by is self and self._sent is not None
            self.view.send(figure_message(drawing, rendering.message(self._sent), self.window, keep_zoom=is_own))
            self._sent = rendering

    def _received(self, message: dict[str, Any]) -> None:
        kind, targets = message.get("kind"), self._picture and self._picture.drawing.targets
        if kind == "ready":  # The browser has no figure: it has only now drawn the card, or has changed its theme.
            self._is_ready, self._sent = True, None
            self._send()
        elif kind == "reset" or (kind == "zoom" and _is_window(message["bounds"])):
            self.zoom.window, self.zoom.by = tuple(message["bounds"]) if kind == "zoom" else None, self
            self.zoom.on_change()
        elif kind == "click" and self._picture and _are_finite(message["at"]):
            x, y, *per_pixel = message["at"]
            if not self.on_click(x, y) and targets:
                self.on_pick(nearest_row(targets, x, y, per_pixel=tuple(per_pixel)))
        elif kind == "brush" and not self.on_brush(message["geometry"]) and targets:
            self.on_pick(rows_within(targets, message["geometry"]))
        else:
            super()._received(message)


def _are_finite(numbers: list[Any]) -> bool:
    return len(numbers) == 4 and all(isinstance(value, int | float) and math.isfinite(value) for value in numbers)


def _is_window(ends: list[Any]) -> bool:
    return _are_finite(ends) and ends[0] != ends[1] and ends[2] != ends[3]


def number_format(column: pd.Series) -> str:
    """As many decimals as the first values need, so that they line up. Later ones may still show up to four."""
    values = column.iloc[:1000].dropna().to_numpy(float)
    needed = next((count for count in (1, 2, 3) if np.allclose(values, values.round(count), rtol=0, atol=5e-5)), 4)
    return "0." + "0" * needed + (f"[{'0' * (4 - needed)}]" if needed < 4 else "")


class TableCard(Card):
    """Shows a small table, or a list that sorts and pages on the server.

    A list keeps its sorting and its page through an update, but turns to a row that has newly been marked.
    """

    def __init__(self, output: Output, *, width: int, on_pick: Callable[[Rows], None], **options: Any) -> None:
        super().__init__(output, formats=["csv"], sizing_mode="stretch_width", **options)
        self.layout = pn.Column(self.view, stylesheets=[asset("page.css")], margin=0, **_frame(output, width))
        self._height = self.view.body_height
        self.on_pick = on_pick
        self._list: Any = None
        self._frame: pd.DataFrame | None = None
        self._unfiltered: Rows | None = None
        self._marked: list[Any] = []

    @property
    def rows(self) -> pd.DataFrame | None:
        """The list's rows, in the order in which the visitor has sorted them."""
        return None if self._list is None else self._list.current_view

    def show(self, result: Table) -> None:
        self.view.param.update(caption=result.caption, html=result.shown if isinstance(result.shown, str) else "")
        if isinstance(result.shown, str):
            self._fill()
            return
        frame, earlier = result.shown, self._list
        page = 1 if earlier is None else min(earlier.page, max(math.ceil(len(frame) / earlier.page_size), 1))
        if self._frame is None or list(self._frame) != list(frame):
            sorters = [] if earlier is None else [sorter for sorter in earlier.sorters if sorter["field"] in frame]
            self._list = self._new_list(frame, page=page, sorters=sorters)
        elif self._frame is not frame:
            self._list.param.update(value=frame, page=page)
        self.view.has_rows = self.on_pick is not ignore
        self._frame, self._unfiltered = frame, result.unfiltered
        positions = [] if result.marked is None else frame.index.get_indexer(pd.Index(result.marked)).tolist()
        positions = [position for position in positions if position >= 0]
        marked = frame.iloc[positions, 0].tolist()  # Known by their first cells, since an update may renumber rows.
        if earlier is not None and positions and marked != self._marked:
            self._turn_to(self._list.current_view.index.get_loc(frame.index[positions[0]]))
        self._list.selection, self._marked = positions, marked
        self._fill(self._list)

    def explain(self, sentence: str) -> None:
        super().explain(sentence)
        self._fill()

    def _received(self, message: dict[str, Any]) -> None:
        if message.get("kind") != "row":
            super()._received(message)
        elif self._list is not None and len(order := self._list.current_view.index):
            marked = self._list.value.index[self._list.selection[:1]]
            place = order.get_loc(marked[0]) + (1 if message.get("by") == 1 else -1) if len(marked) else 0
            place = min(max(place, 0), len(order) - 1)
            self._turn_to(place)
            self._clicked(order.to_numpy()[[place]])

    def _turn_to(self, place: int) -> None:
        self._list.page = place // self._list.page_size + 1

    def _fill(self, *body: Any) -> None:
        if self.layout.objects[1:] != list(body):
            self.layout.objects = [self.view, *body]

    def _new_list(self, frame: pd.DataFrame, **options: Any) -> Any:
        formatters: dict[str, Any] = {}
        for name, column in frame.items():
            if pd.api.types.is_datetime64_any_dtype(column):
                formatters[str(name)] = models.DateFormatter(format=frame.attrs.get("time_format", "%Y-%m-%d %H:%M:%S"))
            elif pd.api.types.is_float_dtype(column):
                form = frame.attrs.get("number_format") or number_format(column)
                formatters[str(name)] = models.NumberFormatter(format=form, nan_format="", text_align="right")
        widget = pn.widgets.Tabulator(
            frame,
            titles={name: escape(name) for name in frame},  # Tabulator takes titles as markup.
            formatters=formatters,
            pagination="remote",
            page_size=(self._height - 70) // 25,
            layout="fit_data_stretch",
            show_index=False,
            disabled=True,
            selectable=1,
            row_height=25,
            theme="simple",
            configuration={"paginationButtonCount": 3},
            stylesheets=[asset("list.css")],
            sizing_mode="stretch_width",
            height=self._height,
            margin=0,
            **options,
        )
        widget.on_click(lambda event: answer(self._clicked)(widget.value.index.to_numpy()[[event.row]]))
        return widget

    def _clicked(self, rows: Rows) -> None:
        self.on_pick(rows if self._unfiltered is None else self._unfiltered[rows])
