"""Writes a figure as PDF, SVG or PNG, by itself or through HoloViews' Matplotlib backend."""

import json
import os
from pathlib import Path
from typing import Any

import holoviews as hv
import holoviews.plotting.mpl  # Options can be set only for a backend that is loaded.

from core import InputError, __version__
from core._base.bundled import bundled_path
from dashboard.plots import export, render
from dashboard.plots.frame import Drawing
from dashboard.plots.results.standalone import bounds_of, drawing_in

_ENDINGS = ("pdf", "svg", "png")


def write_figure(drawing: Drawing, path: str | os.PathLike[str], *, dpi: int) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path cannot be this {type(path).__name__}. Give a file name such as map.pdf.")
    path = Path(path).expanduser()
    if (ending := path.suffix.lower().removeprefix(".")) not in _ENDINGS:
        raise InputError(
            f"{path.name} must end in .pdf, .svg or .png. For an interactive page, use holoviews.save with .html."
        )
    with render.lock:
        shown = render.plot_of(drawing.plot).state
    content = export.figure_bytes(
        drawing,
        ending,
        window=bounds_of(shown),
        title=shown.title.text,
        caption=drawing.caption,
        credit=map_credit() if drawing.is_map else "",
        dpi=dpi,
    )
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another folder or name.") from None


def with_matplotlib(figure: hv.Overlay) -> hv.Overlay:
    """The figure, which HoloViews' Matplotlib backend now draws as `write_figure` does."""
    return figure.opts(backend="matplotlib", hooks=[_repaint], show_legend=False)


def _repaint(plot: Any, figure: hv.Overlay) -> None:
    """The layers are styled for Bokeh alone, so what HoloViews has drawn gives way to our own drawing."""
    if (drawing := drawing_in(figure)) is None:
        return
    with render.lock:
        shown = render.plot_of(figure).state
    axes, bounds = plot.handles["axis"], bounds_of(shown)
    credit = f"QuakeLens {__version__}. {map_credit() if drawing.is_map else ''}"
    with export.styled():
        axes.clear()
        axes.spines[:].set_visible(True)
        axes.tick_params(labelsize=9, top=False, right=False)
        rows, columns = axes.get_gridspec().get_geometry()  # Joined figures share one sheet.
        axes.figure.set_size_inches((9 * columns, 6 * rows) if plot.subplot else export.inches(drawing, bounds))
        export.paint(axes, shown, drawing, bounds, title=shown.title.text, caption=drawing.caption, credit=credit)


def map_credit() -> str:
    """Whose faults and coasts every map shows."""
    credits = json.loads(bundled_path("data/credits.json").read_text(encoding="utf-8"))
    return ". ".join(credits[name]["credit"] for name in ("faults", "coast"))
