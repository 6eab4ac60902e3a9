"""What an output gives, in the form that goes to the page. Visitors with the same settings share it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bokeh.document import Document

from core import InputError
from core._base.cache import content_key, remember
from dashboard.framework.panel_internals import set_curdoc
from dashboard.framework.view import View
from dashboard.plots.frame import Drawing
from dashboard.plots.render import Rendering, render

_PLAIN = (str, int, float, type(None))


@dataclass(frozen=True)
class Picture:
    """A drawing, without its plot, and the rendering of that."""

    drawing: Drawing
    rendering: Rendering


def result_of(make: Callable[[View], Any], view: View, values: Mapping[str, Any], place: Hashable) -> Any:
    """`make(view)` for the page, or the InputError that says why there is none. `values` are all that it may read."""

    def compute() -> tuple[Any, tuple[str, ...]]:
        try:
            result = make(view)
        except InputError as error:
            result = InputError(str(error))  # Without the traceback, which would keep its frames alive.
        if isinstance(result, Drawing):
            # HoloViews would take the document that the event loop is serving at this moment for its own.
            with set_curdoc(Document()):
                result = Picture(replace(result, plot=None, netcdf=None), render(result, place))
        return result, tuple(view.used)

    if any(name.startswith("window.") for name in values):
        return compute()[0]  # Nobody else will zoom to just this place.
    plain = repr([(name, value) for name, value in values.items() if isinstance(value, _PLAIN)])
    others = [(name, _content(value)) for name, value in values.items() if not isinstance(value, _PLAIN)]
    result, names = remember(content_key("output", repr(place), plain, others), compute)
    view.used.update({name: values.get(name) for name in names})
    return result


def _content(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_content, value))
    return getattr(value, "key", value)
