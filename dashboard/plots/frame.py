"""A finished plot, and the axes, tools and styling that all plots share."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import holoviews as hv
import numpy as np
from bokeh import models
from numpy.typing import ArrayLike, NDArray

from core._base.geometry import Floats
from dashboard.plots import colors, mercator

Bounds = tuple[float, float, float, float]  # Left, right, bottom and top, in the plot's own coordinates.
Rows = NDArray[np.intp]
Key = tuple[tuple[str, str], ...]  # Legend entries: a label and a colour.
Ticks = Sequence[tuple[float, str]]
FONT = "Roboto, Helvetica, Arial, sans-serif"

# What a figure tells its card. assets/card.js gives it `_tell`, which a figure in a notebook lacks.
_CLICK = """const [x, y] = [figure.x_range, figure.y_range].map(({start, end}) => end - start)
    figure._clicked = cb_obj
    figure._tell?.({kind: 'click', at: [cb_obj.x, cb_obj.y, x / figure.inner_width, y / figure.inner_height]})"""
_MESSAGES = {
    "rangesupdate": "figure._tell?.({kind: 'zoom', bounds: [cb_obj.x0, cb_obj.x1, cb_obj.y0, cb_obj.y1]})",
    "reset": "figure._tell?.({kind: 'reset'})",
    # Bokeh calls a click a double tap if it comes soon after another, however far off, and a press if it is slow.
    "tap": _CLICK,
    "pressup": _CLICK,
    "doubletap": f"""const last = figure._clicked
        if (!last || Math.hypot(cb_obj.sx - last.sx, cb_obj.sy - last.sy) > 4) {{{_CLICK}}}""",
    "selectiongeometry": """const {type, x0, x1, y0, y1, x, y} = cb_obj.geometry
        const geometry = type == 'rect' ? {type, x0, x1, y0, y1} : type == 'poly' && {type, x: [...x], y: [...y]}
        if (cb_obj.final && geometry) figure._tell?.({kind: 'brush', geometry})""",
}


@dataclass(frozen=True)
class Targets:
    """What a click, box or lasso can pick: the event in `rows[i]` of the selection lies at `x[i]`, `y[i]`.

    `drawn` lists those i that have a circle, from the bottom one up, with `diameters` in pixels.
    """

    x: Floats
    y: Floats
    rows: Rows
    drawn: Rows = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    diameters: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Drawing:
    """A HoloViews overlay, with what the page and the exporter need to know of it.

    Drawings of one `form` replace each other in place. Zoom is kept until the `subject` changes.
    """

    plot: Any
    home: Bounds
    form: Hashable
    is_map: bool = False
    targets: Targets | None = None
    key: Key = ()
    caption: str = ""
    subject: Hashable = None
    is_disc: bool = False
    stays_light: bool = False  # Its colour scale is made for a light ground, also in the dark theme.
    netcdf: Callable[[], bytes] | None = None  # Of a figure that shows a grid.

    @property
    def moves_along_x(self) -> bool:
        """Whether it can be panned and zoomed along x only."""
        return isinstance(self.form, tuple) and self.form[0] == "traces"

    def with_hint(self, hint: str) -> "Drawing":
        """With a sentence after the caption, such as what a click does on the page."""
        return replace(self, caption=f"{self.caption} {hint}".strip())


def frame(
    layers: Sequence[hv.Element],
    *,
    home: Bounds,
    x_label: str = "",
    y_label: str = "",
    kind: Literal["plain", "time", "traces", "map", "disc"] = "plain",
    x_ticks: Ticks | None = None,
    y_ticks: Ticks | None = None,
    grid: bool = True,
    targets: Targets | None = None,
    key: Key = (),
    caption: str = "",
    subject: Hashable = None,
) -> Drawing:
    """Put layers on axes. The x axis of a "time" plot is in ms since 1970, and a "map" is in Web Mercator metres.

    "traces" is a time plot that moves and selects only along x. A "disc" keeps its proportions, and has no axes.
    """
    stays_light = kind == "map" or any(len(layer.opts.get("style").kwargs.get("cmap", ())) > 20 for layer in layers)
    finish = partial(
        _finish,
        kind=kind,
        grid=grid and kind not in ("map", "disc"),
        picks=targets is not None,
        ticks=(x_ticks, y_ticks),
        ground="white" if stays_light else None,
    )
    plot = hv.Overlay(list(layers)).opts(
        xlim=tuple(sorted(home[:2])),
        ylim=tuple(sorted(home[2:])),
        xlabel=x_label,
        ylabel=y_label,
        title="",
        responsive=True,
        show_legend=False,
        show_grid=True,
        shared_axes=False,
        default_tools=[],
        border=5,
        hooks=[finish],
    )
    bars = tuple((type(layer).__name__, layer.opts.get("plot").kwargs.get("clabel")) for layer in layers)
    form = (kind, x_label, y_label, x_ticks is None, y_ticks is None, targets is None, bars, stays_light)
    return Drawing(
        plot, home, form, kind == "map", targets, key, caption, subject, is_disc=kind == "disc", stays_light=stays_light
    )


def span(values: ArrayLike, *, pad: float = 0.04, least: float = 1.0) -> tuple[float, float]:
    """The range of the finite values with a margin, at least `least` wide."""
    numbers = np.asarray(values, dtype=float)
    numbers = numbers[np.isfinite(numbers)]
    low, high = (float(numbers.min()), float(numbers.max())) if len(numbers) else (0.0, 0.0)
    half = max(high - low, least) * (0.5 + pad)
    return (low + high) / 2 - half, (low + high) / 2 + half


def color_options(scale: colors.Scale) -> dict[str, Any]:
    """The HoloViews options that colour a layer by `scale`."""
    bar = {
        "width": 9,
        "padding": 4,
        "title_text_font_style": "normal",
        "major_tick_line_color": None,
        "bar_line_color": None,
        "background_fill_alpha": 0,
    }
    options = {"cmap": list(scale.palette), "clim": (scale.low, scale.high)}
    return options | ({"colorbar": True, "clabel": scale.label, "colorbar_opts": bar} if scale.label else {})


def column(name: str) -> dict[str, str]:
    """A style that is read from a column of a layer with hover tooltips.

    Given the bare name, HoloViews makes a constant of a column whose values are all equal, and the
    browser then fails on the next update in place.
    """
    return {"field": name}


def lines(pieces: Sequence[ArrayLike], **style: Any) -> hv.Path:
    """Many (n, 2) lines as a single path, which HoloViews handles far faster than a list of them."""
    gap = np.full((1, 2), np.nan)
    joined = np.concatenate([part for piece in pieces for part in (np.asarray(piece, dtype=float), gap)] or [gap])
    return hv.Path([joined]).opts(**style)


def links(x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, **style: Any) -> hv.Segments:
    """Straight lines from (x0, y0) to (x1, y1)."""
    ends = dict(zip(("x", "y", "x1", "y1"), np.broadcast_arrays(*map(np.atleast_1d, (x0, y0, x1, y1))), strict=True))
    return hv.Segments(ends, list(ends)).opts(**style)


def band(x: Floats, low: Floats, high: Floats, *, color: str) -> hv.Polygons:
    """A shaded interval along x, broken where it is unknown."""
    known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
    runs = [run for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(run) > 1]
    rings = [{"x": np.r_[x[run], x[run[::-1]]], "y": np.r_[low[run], high[run[::-1]]]} for run in runs]
    return hv.Polygons(rings or [{"x": np.zeros(3), "y": np.zeros(3)}]).opts(color=color, alpha=0.18, line_alpha=0)


def labels_at(x: ArrayLike, y: ArrayLike, text: Sequence[str], **style: Any) -> hv.Labels:
    """Text at points of the plot."""
    data = {"x": np.asarray(x, dtype=float), "y": np.asarray(y, dtype=float), "text": np.array(text, dtype=object)}
    plain = {"text_font_size": "12px", "text_color": colors.INK}
    return hv.Labels(data, ["x", "y"], "text").opts(**(plain | style))


def _finish(
    plot: Any,
    _: hv.Overlay,
    *,
    kind: str,
    grid: bool,
    picks: bool,
    ticks: tuple[Ticks | None, Ticks | None],
    ground: str | None,
) -> None:
    """HoloViews calls this on every update. Only the first makes new models, since each costs a walk of the page."""
    figure = plot.state
    axes = figure.xaxis[0], figure.yaxis[0]
    if figure.name is None:
        figure.name = kind
        _equip(figure, kind=kind, picks=picks)
        _style(figure, ground)
        if kind == "map":
            mercator.dress(figure)
        if kind == "disc":
            mercator.keep_proportions(figure)
            figure.axis.visible, figure.toolbar_location, figure.toolbar.active_drag = False, None, None
        if kind in ("time", "traces"):
            axes[0].ticker = models.DatetimeTicker(desired_num_ticks=4)
            axes[0].formatter = models.DatetimeTickFormatter(
                days="%d %b %Y",
                months="%b %Y",
                hours="%d %b %H:%M",
                hourmin="%H:%M",
                minutes="%H:%M",
                minsec="%H:%M:%S",
                seconds="%H:%M:%S",
                milliseconds="%M:%S.%3N",
                microseconds="%S.%3N",
            )
        for axis, rules, marks in zip(axes, (figure.xgrid[0], figure.ygrid[0]), ticks, strict=True):
            if marks is not None:
                # Labels by script, because Bokeh would read a label such as a region's name as TeX.
                axis.ticker = models.FixedTicker()
                axis.formatter = models.CustomJSTickFormatter(code="return labels[positions.indexOf(tick)] ?? ''")
            rules.update(visible=grid, ticker=axis.ticker)
    for axis, marks in zip(axes, ticks, strict=True):
        if marks is not None:
            positions = [float(position) for position, _ in marks]
            if axis.formatter.args != (arguments := {"positions": positions, "labels": [text for _, text in marks]}):
                axis.formatter.args, axis.ticker.ticks = arguments, positions
    figure.min_border_left = (
        5 if kind == "disc" else 56
    )  # Else a longer tick label would resize a map, and so change its ticks again.


def _style(figure: Any, ground: str | None) -> None:
    """Colours and sizes are all set by name, so that the page's themes can swap them."""
    figure.update(background_fill_color=ground, border_fill_color=None, outline_line_color=None)
    for axis in (*figure.xaxis, *figure.yaxis):
        axis.update(axis_line_color=None, major_tick_line_color=None, minor_tick_line_color=None, major_tick_out=2)
        axis.update(**_text("major_label", colors.MUTED, 12), **_text("axis_label", colors.INK, 13))
        if isinstance(axis.formatter, models.BasicTickFormatter):
            axis.formatter.power_limit_high = 7
    for rules in (*figure.xgrid, *figure.ygrid):
        rules.grid_line_color = colors.GRID
    for bar in figure.select(models.ColorBar):
        bar.update(**_text("major_label", colors.MUTED, 11), **_text("title", colors.INK, 13))


def _text(part: str, color: str, pixels: int) -> dict[str, str]:
    # With ".0", a size is sent even if it is Bokeh's default.
    style = {"color": color, "font_size": f"{pixels}.0px", "font": FONT, "font_style": "normal"}
    return {f"{part}_text_{name}": value for name, value in style.items()}


def _equip(figure: Any, *, kind: str, picks: bool) -> None:
    is_map, along = kind == "map", {"dimensions": "width" if kind == "traces" else "both"}
    hovers = list(figure.select(models.HoverTool))
    for hover in hovers:
        hover.update(visible=False, limit=1)
        if "@{magnitude}" in str(hover.tooltips):
            hover.sort_by = [("magnitude", "descending")]  # The one on top, which a click picks.
    pan = models.PanTool(**along)
    wheel = models.WheelZoomTool(zoom_on_axis=not is_map, maintain_focus=False, modifiers={"ctrl": True}, **along)
    # The server does the picking, since the browser holds only the largest events of a big catalog.
    pickers = [models.BoxSelectTool(renderers=[], **along), models.LassoSelectTool(renderers=[], continuous=False)]
    tools = [
        pan,
        *pickers[: 2 if picks else kind == "traces"],
        models.BoxZoomTool(match_aspect=is_map, **along),
        wheel,
        models.ResetTool(),
    ]
    figure.toolbar.update(tools=[*tools, *hovers], logo=None, active_drag=pan, active_scroll=wheel)
    figure.toolbar_location = "right"
    for event, message in _MESSAGES.items():
        figure.js_on_event(event, models.CustomJS(code=f"const figure = cb_obj.origin\n{message}", module=False))
