"""Turns a drawing into a PNG, SVG or PDF file, with no browser.

HoloViews builds the same Bokeh figure as on the page, and its glyphs are redrawn with Matplotlib. So any
figure of any tab exports as it is shown, and vector files keep their text and lines.
"""

import io
import math
import textwrap
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from bokeh import models
from bokeh.core.property.vectorization import Field, Value
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from core import __version__
from dashboard.plots import colors, mercator, render
from dashboard.plots.frame import Bounds, Drawing

_POINTS_PER_PIXEL = 0.75
_DAY_MS = 86_400_000
_KEY_COLUMNS = 4
_MARKERS = {"square": "s", "diamond": "D", "triangle": "^"}
_STYLE: dict[Any, Any] = {"font.size": 9, "svg.fonttype": "none", "pdf.fonttype": 42, "text.parse_math": False}
_lock = threading.Lock()  # Matplotlib's settings and font cache belong to the whole process.


def figure_bytes(
    drawing: Drawing,
    ending: str,
    *,
    window: Bounds | None = None,
    title: str = "",
    caption: str = "",
    credit: str = "",
    dpi: int = 220,
) -> bytes:
    """The file's content. `window` is the part to show. Web tiles are left out."""
    with render.lock:
        source = render.plot_of(drawing.plot).state
    bounds = window or drawing.home
    with styled():
        figure = Figure(figsize=inches(drawing, bounds), layout="compressed")
        paint(figure.subplots(), source, drawing, bounds, title=title, caption=caption)
        figure.supxlabel(f"QuakeLens {__version__}. {credit}", fontsize=5.5, color=colors.MUTED, wrap=True)
        content = io.BytesIO()
        figure.savefig(content, format=ending, dpi=dpi)
    return content.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Our Matplotlib settings, which `paint` needs."""
    with _lock, mpl.rc_context(_STYLE):
        yield


def inches(drawing: Drawing, bounds: Bounds) -> tuple[float, float]:
    """The width and height of a figure."""
    left, right, bottom, top = bounds
    return 8, float(np.clip(6.6 * (top - bottom) / (right - left), 2, 7)) + 1.4 if drawing.is_map else 5


def paint(
    axes: Axes, source: Any, drawing: Drawing, bounds: Bounds, *, title: str, caption: str, credit: str = ""
) -> None:
    """Redraw `source`, the Bokeh figure of a drawing, on empty axes."""
    for order, renderer in enumerate(source.renderers):
        if isinstance(renderer, models.GlyphRenderer):
            before = set(axes.get_children())
            _PAINTERS[type(renderer.glyph)](axes, _Glyph(renderer))
            for artist in set(axes.get_children()) - before:
                artist.set_zorder(1 + order / 100)
    axes.set(xlim=bounds[:2], ylim=bounds[2:], xlabel=source.xaxis[0].axis_label, ylabel=source.yaxis[0].axis_label)
    axes.set_aspect("equal" if drawing.is_map or drawing.is_disc else "auto")
    if drawing.is_map:
        _dress_map(axes, bounds)
    elif drawing.is_disc:
        axes.set_axis_off()
    else:
        _copy_ticks(axes, source)
    for bar in source.select(models.ColorBar):
        axes.figure.colorbar(_mappable(bar.color_mapper), ax=axes, label=bar.title, fraction=0.03, pad=0.02)
    if drawing.key:
        entries = [Line2D([], [], marker="o", linestyle="", color=color, label=label) for label, color in drawing.key]
        axes.legend(
            handles=entries,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=_KEY_COLUMNS,
            frameon=False,
            fontsize=8,
            handletextpad=0,
            columnspacing=1,
            borderaxespad=0,
        )
    axes.set_title(title, loc="left", pad=6 + 12 * math.ceil(len(drawing.key) / _KEY_COLUMNS))
    below = 6.0 if drawing.is_disc else 22 + 13 * bool(axes.get_xlabel())  # Points under the axes.
    for text, size in ((caption, 8), (credit, 5.5)):
        if lines := textwrap.wrap(text, int(800 / size)):
            place: dict[str, Any] = {
                "xycoords": "axes fraction",
                "xytext": (0, -below),
                "textcoords": "offset points",
                "va": "top",
            }
            axes.annotate("\n".join(lines), (0, 0), fontsize=size, color=colors.MUTED, **place)
            below += 1.25 * size * len(lines) + 4


class _Glyph:
    """A Bokeh glyph's properties, with fields looked up in its data."""

    def __init__(self, renderer: Any) -> None:
        self.model, self._data = renderer.glyph, renderer.data_source.data

    def __getitem__(self, name: str) -> Any:
        spec = getattr(self.model, name)
        if isinstance(spec, Field):
            values = self._data[spec.field]
            if isinstance(spec.transform, models.CategoricalColorMapper):
                return [spec.transform.palette[list(spec.transform.factors).index(value)] for value in values]
            return (
                _mappable(spec.transform).to_rgba(np.asarray(values))
                if isinstance(spec.transform, models.ColorMapper)
                else values
            )
        spec = spec.value if isinstance(spec, Value) else spec
        return self._data[spec] if isinstance(spec, str) and spec in self._data else spec

    def color(self, part: str) -> Any:
        """The RGBA of "fill" or "line"."""
        color = self[f"{part}_color"]
        if color is None:
            return np.zeros((1, 4))
        rgba, alpha = to_rgba_array(color), np.atleast_1d(self[f"{part}_alpha"])
        rgba = np.broadcast_to(rgba, np.broadcast_shapes(rgba.shape, (len(alpha), 1))).copy()
        rgba[:, 3] *= alpha
        return rgba

    @property
    def width(self) -> float:
        return float(self["line_width"] * _POINTS_PER_PIXEL)


def _mappable(mapper: Any) -> ScalarMappable:
    palette = ListedColormap(mapper.palette).with_extremes(
        bad=colors.PAPER if mapper.nan_color == colors.PAPER else "none"
    )
    return ScalarMappable(Normalize(mapper.low, mapper.high), palette)


def _scatter(axes: Axes, glyph: _Glyph) -> None:
    if len(glyph["x"]):
        axes.scatter(
            glyph["x"],
            glyph["y"],
            s=(np.asarray(glyph["size"]) * _POINTS_PER_PIXEL) ** 2,
            marker=_MARKERS.get(glyph["marker"], "o"),
            facecolors=glyph.color("fill"),
            edgecolors=glyph.color("line"),
            linewidths=glyph.width,
        )


def _stroke(axes: Axes, glyph: _Glyph, paths: Any) -> None:
    dashes = "--" if len(glyph["line_dash"]) and glyph["line_dash"] != "solid" else "-"
    axes.add_collection(LineCollection(paths, colors=glyph.color("line"), linewidths=glyph.width, linestyles=dashes))


def _line(axes: Axes, glyph: _Glyph) -> None:
    _stroke(axes, glyph, [np.column_stack([glyph["x"], glyph["y"]])])


def _lines(axes: Axes, glyph: _Glyph) -> None:
    _stroke(axes, glyph, [np.column_stack(path) for path in zip(glyph["xs"], glyph["ys"], strict=True)])


def _segments(axes: Axes, glyph: _Glyph) -> None:
    _stroke(axes, glyph, np.column_stack([glyph[name] for name in ("x0", "y0", "x1", "y1")]).reshape(-1, 2, 2))


def _fill(axes: Axes, glyph: _Glyph, polygons: list[list[Any]]) -> None:
    paths = []
    for rings in polygons:
        for number, ring in enumerate(ring[np.isfinite(ring).all(axis=1)] for ring in rings):
            if len(ring) > 2:
                x, y = (ring - ring[0]).T
                is_anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)
                ring = ring if is_anticlockwise == (number == 0) else ring[::-1]  # A hole runs the other way.
                paths.append(Path(np.vstack([ring, ring[0]]), closed=True))
    face, edge = glyph.color("fill")[0], glyph.color("line")[0]
    axes.add_artist(PathPatch(Path.make_compound_path(*paths), facecolor=face, edgecolor=edge, linewidth=glyph.width))


def _polygons(axes: Axes, glyph: _Glyph) -> None:
    shapes = zip(glyph["xs"], glyph["ys"], strict=True)
    parts = [part for xs, ys in shapes for part in zip(xs, ys, strict=True)]
    _fill(axes, glyph, [[np.column_stack(ring) for ring in zip(xs, ys, strict=True)] for xs, ys in parts])


def _patches(axes: Axes, glyph: _Glyph) -> None:
    outlines = [np.column_stack(shape) for shape in zip(glyph["xs"], glyph["ys"], strict=True)]
    _fill(
        axes,
        glyph,
        [[ring] for points in outlines for ring in np.split(points, np.flatnonzero(np.isnan(points[:, 0])))],
    )


def _bars(axes: Axes, glyph: _Glyph) -> None:
    sides = np.broadcast_arrays(*(glyph[name] for name in ("left", "right", "bottom", "top")))
    _fill(
        axes,
        glyph,
        [[np.array([(a, c), (b, c), (b, d), (a, d)], dtype=float)] for a, b, c, d in zip(*sides, strict=True)],
    )


def _image(axes: Axes, glyph: _Glyph) -> None:
    values, x, y, width, height = (glyph[name][0] for name in ("image", "x", "y", "dw", "dh"))
    if isinstance(glyph.model, models.ImageRGBA):
        rgba = np.ascontiguousarray(values).view(np.uint8).reshape(*values.shape, 4)
    else:
        rgba = _mappable(glyph.model.color_mapper).to_rgba(values, bytes=True)
    if rgba[..., 3].any():
        extent = (x, x + width, y, y + height)
        axes.imshow(rgba, extent=extent, origin="lower", alpha=glyph["global_alpha"], interpolation="nearest")


def _text(axes: Axes, glyph: _Glyph) -> None:
    plate = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5} if glyph["background_fill_color"] else None
    for x, y, text in zip(glyph["x"], glyph["y"], glyph["text"], strict=True):
        axes.text(
            x,
            y,
            text,
            color=glyph["text_color"],
            ha=glyph["text_align"],
            va=glyph["text_baseline"].replace("middle", "center"),
            size=float(glyph["text_font_size"].removesuffix("px")) * _POINTS_PER_PIXEL,
            weight=glyph["text_font_style"],
            bbox=plate,
            clip_on=True,
        )


_PAINTERS: dict[type, Callable[[Axes, _Glyph], None]] = {
    models.Scatter: _scatter,
    models.Line: _line,
    models.MultiLine: _lines,
    models.Segment: _segments,
    models.MultiPolygons: _polygons,
    models.Patches: _patches,
    models.Quad: _bars,
    models.Image: _image,
    models.ImageRGBA: _image,
    models.Text: _text,
}


def _copy_ticks(axes: Axes, source: Any) -> None:
    for axis, original, limits in (
        (axes.xaxis, source.xaxis[0], axes.get_xlim()),
        (axes.yaxis, source.yaxis[0], axes.get_ylim()),
    ):
        if isinstance(original.ticker, models.FixedTicker):
            marks = zip(original.formatter.args["positions"], original.formatter.args["labels"], strict=True)
            shown = {place: label for place, label in marks if min(limits) <= place <= max(limits)}
            axis.set_ticks(list(shown), list(shown.values()))
        elif isinstance(original.ticker, models.DatetimeTicker):
            locator = dates.AutoDateLocator()
            first, last = np.clip(np.divide(limits, _DAY_MS), -719_000, 2_900_000)  # Matplotlib's years are 1 to 9999.
            days = [day for day in locator.tick_values(*dates.num2date([first, last])) if first <= day <= last]
            formatter = dates.ConciseDateFormatter(locator)
            axis.set_ticks(np.multiply(days, _DAY_MS), formatter.format_ticks(days))
            if not any(map(str.isdigit, original.axis_label)):  # Else it names the date already.
                axis.set_label_text(f"{original.axis_label} {formatter.get_offset()}".strip())
    if source.xgrid[0].visible:
        axes.grid(color=colors.GRID)
        axes.set_axisbelow(True)


def _dress_map(axes: Axes, bounds: Bounds) -> None:
    west, east, south, north = mercator.to_area(bounds)
    axes.set_facecolor(colors.SEA)
    for number, (axis, low, high, sides) in enumerate(
        ((axes.xaxis, west, east, "WE"), (axes.yaxis, south, north, "SN"))
    ):
        degrees = np.array(ticker.MaxNLocator(6 - 2 * number, steps=[1, 2, 5, 10]).tick_values(low, high))
        degrees = degrees[(degrees >= low) & (degrees <= high)]
        wrapped = ((degrees + 180) % 360 - 180).round(6)
        labels = [f"{abs(value):g}°{sides[int(value > 0)] if value % 180 else ''}" for value in wrapped]
        axis.set_ticks(mercator.project(degrees, degrees)[number], labels)
    km_per_metre = mercator.ground_km_per_metre((bounds[2] + bounds[3]) / 2)
    length_km = float(f"{(bounds[1] - bounds[0]) * km_per_metre / 7:.1g}")
    bar = AnchoredSizeBar(axes.transData, length_km / km_per_metre, f"{length_km:g} km", "lower right", pad=0.4)
    bar.patch.set(alpha=0.7, linewidth=0)
    axes.add_artist(bar)
