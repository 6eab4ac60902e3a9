"""Makes a drawing stand alone, with the size, title, key and caption that a card gives it on the page."""

import textwrap
from dataclasses import dataclass, replace
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models
from bokeh.models.text import PlainText

from dashboard.plots import colors, mercator
from dashboard.plots.events import ZOOM_HINT
from dashboard.plots.frame import FONT, Bounds, Drawing

_PIXELS_PER_LETTER = 6.2


@dataclass(frozen=True, eq=False)
class Surround:
    """The HoloViews hook that draws a figure's key and caption. It also keeps the drawing for `save_figure`."""

    drawing: Drawing

    def __call__(self, plot: Any, _: hv.Overlay) -> None:
        figure, drawing = plot.state, self.drawing
        if figure.select({"name": "surround"}):  # HoloViews calls a hook again on each update.
            return
        figure.title.update(name="surround", text_font=FONT, text_font_size="15px", text_color=colors.INK)
        figure.sizing_mode = None  # HoloViews says "fixed", and Bokeh then warns that only the frame has a size.
        figure.frame_align = False  # To line up with a neighbour, Bokeh would push the axes out of sight.
        figure.update(border_fill_color="white", background_fill_color=figure.background_fill_color or "white")
        # Only the page can answer a box or a lasso.
        pickers = models.BoxSelectTool, models.LassoSelectTool
        figure.toolbar.tools = [tool for tool in figure.toolbar.tools if not isinstance(tool, pickers)]
        if drawing.is_map or drawing.is_disc:
            mercator.open_on(figure, bounds_of(figure))
        width = figure.frame_width or 600
        if drawing.key:
            figure.add_layout(_legend(figure, drawing, width), "above")
        if drawing.caption:
            # As plain text, since Bokeh would read a user's name between dollar signs as TeX.
            caption = PlainText(textwrap.fill(drawing.caption, int(width / _PIXELS_PER_LETTER)))
            style = {"text_font": FONT, "text_font_size": "12px", "text_font_style": "normal"}
            figure.add_layout(models.Title(text=caption, text_color=colors.MUTED, **style), "below")


def standalone(drawing: Drawing, title: str, *, width: int | None, height: int | None) -> hv.Overlay:
    """`width` and `height` are those of the area within the axes, in pixels."""
    left, right, bottom, top = drawing.home
    keeps_shape = drawing.is_map or drawing.is_disc
    shape = abs((right - left) / (top - bottom))
    width = width or (400 if drawing.is_disc else int(np.clip(480 * shape, 400, 640)) if drawing.is_map else 640)
    height = height or (int(np.clip(width / shape, 220, 480)) if keeps_shape else 340)
    if keeps_shape:
        half = max((right - left) / width, (top - bottom) / height) / 2
        x, y = (left + right) / 2, (bottom + top) / 2
        left, right, bottom, top = x - half * width, x + half * width, y - half * height, y + half * height
    # Zooming does not draw a large catalog again, as it does on the page.
    drawing = replace(drawing, caption=drawing.caption.replace(ZOOM_HINT, "the largest are drawn as circles"))
    return drawing.plot.opts(
        clone=True,
        backend="bokeh",
        title=title.replace("{", "{{").replace("}", "}}"),  # HoloViews fills in what stands between braces.
        responsive=False,
        frame_width=width,
        frame_height=height,
        xlim=(min(left, right), max(left, right)),
        ylim=(min(bottom, top), max(bottom, top)),
        invert_xaxis=bool(left > right),
        invert_yaxis=bool(bottom > top),
        hooks=[*_hooks(drawing.plot), Surround(drawing)],
    )


def drawing_in(figure: Any) -> Drawing | None:
    """The drawing that a figure of `standalone` shows, with whatever options it has been given since."""
    found = [hook for hook in _hooks(figure) if isinstance(hook, Surround)] if isinstance(figure, hv.Overlay) else []
    return replace(found[0].drawing, plot=figure) if found else None


def bounds_of(figure: Any) -> Bounds:
    """What a Bokeh figure shows."""
    return figure.x_range.start, figure.x_range.end, figure.y_range.start, figure.y_range.end


def _hooks(overlay: hv.Overlay) -> list[Any]:
    return list(overlay.opts.get("plot", backend="bokeh").kwargs.get("hooks", ()))


def _legend(figure: Any, drawing: Drawing, width: int) -> models.Legend:
    # A Bokeh legend can only show glyphs, so each entry gets a dot that lies nowhere.
    items = [
        models.LegendItem(
            label={"value": label}, renderers=[figure.scatter([np.nan], [np.nan], size=9, color=color, line_color=None)]
        )
        for label, color in drawing.key
    ]
    widths = [_PIXELS_PER_LETTER * len(label) + 28 for label, _ in drawing.key]
    return models.Legend(
        items=items,
        orientation="horizontal",
        ncols=len(items) if sum(widths) < width else max(1, int(width / max(widths))),
        location="top_left",
        label_text_font=FONT,
        label_text_font_size="12px",
        label_text_color=colors.MUTED,
        glyph_width=14,
        glyph_height=14,
        label_height=14,
        label_standoff=2,
        spacing=8,
        padding=4,
        margin=0,
        border_line_color=None,
    )
