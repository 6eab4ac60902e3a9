"""The page's figures for notebooks and scripts: `plot` finds the figure of a result, and `save_figure` writes it.

Each module that is named after a package of core declares the figures of that package's results when it is imported.
"""

import numbers
import os
from typing import Any

import holoviews as hv

from core import InputError
from dashboard.plots.results import catalogs, clustering, detection, location, sources, statistics, stress  # noqa: F401
from dashboard.plots.results.files import with_matplotlib, write_figure
from dashboard.plots.results.kinds import drawing_of
from dashboard.plots.results.notebook import show_in_notebooks
from dashboard.plots.results.standalone import drawing_in, standalone

__all__ = ["plot", "save_figure"]

show_in_notebooks()


def plot(
    result: object,
    kind: str | None = None,
    *,
    title: str | None = None,
    width: int | None = None,
    height: int | None = None,
    **options: Any,
) -> hv.Overlay:
    """The page's own figure of a catalog or of any result, as a HoloViews object.

    As the last line of a notebook's cell it is shown, with zoom and hover. Two figures join with `+`.

    Parameters
    ----------
    result
        A Catalog, or what an analysis returned.
    kind
        Which of the result's figures to draw. By default its main one. The error for an unknown kind lists them all.
    title
        Replaces the figure's own title.
    width, height
        The size of the area within the axes, in pixels. A map keeps its proportions, and shows more to fill it.
    **options
        Those of this kind of figure, such as `area=(west, east, south, north)` in degrees for a map.
        docs/notebooks.md lists them, and so does the error for an unknown one.
    """
    for name, pixels in (("width", width), ("height", height)):
        if pixels is not None:
            _check_between(name, pixels, 50, 5000, "pixels")
    drawing, own_title = drawing_of(result, kind, options)
    if title is None:
        title = own_title + " (simulated)" * _is_simulated(result)
    figure = standalone(drawing, str(title), width=width and int(width), height=height and int(height))
    return with_matplotlib(figure)


def save_figure(
    figure: object, path: str | os.PathLike[str], kind: str | None = None, *, dpi: int = 220, **options: Any
) -> None:
    """Write a figure as PDF, SVG or PNG, with its title, key and caption. It takes no browser.

    Parameters
    ----------
    figure
        What `plot` returned, or a result, which is then plotted.
    path
        The file. Its ending, .pdf, .svg or .png, chooses the format.
    kind
        As for `plot`, if a result is given.
    dpi
        Dots per inch of a PNG, and of the images within a PDF or SVG. The figure is 8 inches wide.
    **options
        Those of `plot`, if a result is given.
    """
    _check_between("dpi", dpi, 30, 1200, "dots per inch")
    if not isinstance(figure, hv.core.Dimensioned):
        figure = plot(figure, kind, **options)
    elif kind is not None or options:
        raise InputError("This figure is drawn already. Give its kind and options to plot, or pass the result here.")
    if (drawing := drawing_in(figure)) is None:
        raise InputError("Only a single figure of plot can be saved here. Save joined ones one by one.")
    write_figure(drawing, path, dpi=int(dpi))


def _check_between(name: str, value: Any, low: int, high: int, unit: str) -> None:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise InputError(f"{name} cannot be {value!r}. Give {low} to {high} {unit}.")


def _is_simulated(result: object) -> bool:
    """Whether the result says so: by a flag, by a note, or by the true parents that only a simulation knows."""
    notes, events = getattr(result, "notes", ()), getattr(result, "events", None)
    return (
        getattr(result, "simulated", False) is True
        or any("None of" in note and "simulated" in note for note in map(str, notes))
        or "true_parent" in getattr(events, "columns", ())
    )
