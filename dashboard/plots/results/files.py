"""Writes a figure as PDF, SVG or PNG."""

import json
import os
from pathlib import Path

from core import InputError
from core._base.bundled import bundled_path
from dashboard.plots import render
from dashboard.plots.frame import Drawing
from dashboard.plots.results.standalone import bounds_of

_ENDINGS = ("pdf", "svg", "png")


def write_figure(drawing: Drawing, path: str | os.PathLike[str], *, dpi: int) -> None:
    from dashboard.plots.export import figure_bytes  # Matplotlib takes a while to import.

    path = Path(path).expanduser()
    if (ending := path.suffix.lower().removeprefix(".")) not in _ENDINGS:
        raise InputError(
            f"{path.name} must end in .pdf, .svg or .png. For an interactive page, use holoviews.save with .html."
        )
    with render.lock:
        shown = render.plot_of(drawing.plot).state
    content = figure_bytes(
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


def map_credit() -> str:
    """Whose faults and coasts every map shows."""
    credits = json.loads(bundled_path("data/credits.json").read_text(encoding="utf-8"))
    return ". ".join(credits[name]["credit"] for name in ("faults", "coast"))
