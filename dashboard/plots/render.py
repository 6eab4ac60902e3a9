"""Turns a drawing into the Bokeh models that a browser shows, once for all visitors.

A figure in a visitor's own document costs the server a quarter of a second to build, and makes every later change
to the page slower. So each form of figure is built once per process, and updated in place by HoloViews. After each
update its models are written down. A visitor is sent what differs from the last such record, and assets/card.js
applies that to a document of its own.
"""

import json
import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import holoviews as hv
from bokeh.core.serialization import Serializer
from bokeh.document import Document
from bokeh.model import Model
from bokeh.models import ColumnDataSource

from dashboard.plots.bokeh_internals import changed_properties
from dashboard.plots.frame import Bounds, Drawing

_MOST_FORMS = 96
lock = threading.Lock()  # HoloViews keeps its state in the process.


@dataclass(frozen=True)
class Rendering:
    """`models` has, for each ID, the model's class and the JSON of each attribute. Models refer to others by ID."""

    root: str
    models: dict[str, tuple[str, dict[str, str]]] = field(repr=False)

    def message(self, shown: "Rendering | None" = None) -> str:
        """JSON that builds this figure, or that changes the one `shown` into it."""
        before = shown.models if shown and self._can_follow(shown) else {}
        models = []
        for key, (name, attributes) in self.models.items():
            old = before[key][1] if before else {}
            changed = ",".join(
                f'"{attribute}":{text}' for attribute, text in attributes.items() if old.get(attribute) != text
            )
            if changed or not before:
                models.append(f'"{key}":{{"name":"{name}","attributes":{{{changed}}}}}')
        return f'{{"root":"{self.root}","whole":{json.dumps(not before)},"models":{{{",".join(models)}}}}}'

    def _can_follow(self, shown: "Rendering") -> bool:
        return self.models.keys() == shown.models.keys() and all(
            attributes.keys() >= shown.models[key][1].keys() for key, (_, attributes) in self.models.items()
        )


class _Stage:
    """The one live figure of a form."""

    def __init__(self, drawing: Drawing) -> None:
        self.pipe = hv.streams.Pipe(data=drawing.plot)
        self.plot = plot_of(hv.DynamicMap(lambda data: data, streams=[self.pipe], cache_size=1))
        self.columns: dict[str, tuple[list[Any], str]] = {}


class _Recorder(Serializer):
    def __init__(self, columns: dict[str, tuple[list[Any], str]]) -> None:
        super().__init__(deferred=False)
        self.models: dict[str, tuple[str, dict[str, str]]] = {}
        self._columns = columns

    def encode(self, obj: Any) -> Any:
        if not isinstance(obj, Model):
            return super().encode(obj)
        if obj.id not in self.models:
            attributes: dict[str, str] = {}
            self.models[obj.id] = obj.__qualified_model__, attributes
            for name, value in changed_properties(obj).items():
                is_data = name == "data" and isinstance(obj, ColumnDataSource)
                attributes[name] = self._data(obj.id, value) if is_data else self._text(value)
        return {"id": obj.id}

    def _text(self, value: Any) -> str:
        return json.dumps(self.encode(value), separators=(",", ":"))

    def _data(self, key: str, data: dict[str, Any]) -> str:
        """Coasts stay the same objects from one update to the next, and need not be written again."""
        columns, (before, text) = list(data.values()), self._columns.get(key, ([None], ""))
        if len(before) != len(columns) or any(old is not new for old, new in zip(before, columns, strict=True)):
            text = self._text(data)
            self._columns[key] = columns, text
        return text


_stages: OrderedDict[Hashable, _Stage] = OrderedDict()


def plot_of(obj: Any) -> Any:
    """The HoloViews plot of an object, tied to no visitor's document. Hold `lock` while it is made or updated."""
    renderer = hv.Store.renderers["bokeh"]
    # The Bokeh renderer's own method would adopt whichever visitor's document is current, and end with that visit.
    plot = super(type(renderer), renderer).get_plot(obj)
    plot.document = Document()
    return plot


def render(drawing: Drawing, place: Hashable) -> Rendering:
    """`place` names the card, whose figures are likely to share their coasts."""
    key = place, drawing.form
    with lock:
        if (stage := _stages.pop(key, None)) is None:  # It is put back only if the update succeeds.
            stage = _Stage(drawing)
        else:
            stage.pipe.send(drawing.plot)
        recorder = _Recorder(stage.columns)
        recorder.encode(stage.plot.state)
        _stages[key] = stage
        while len(_stages) > _MOST_FORMS:
            _stages.popitem(last=False)[1].plot.cleanup()
    return Rendering(stage.plot.state.id, recorder.models)


def figure_message(drawing: Drawing, models: str, window: Bounds | None = None, *, keep_zoom: bool = False) -> str:
    """What assets/card.js takes: a `Rendering.message`, and the part of the figure to show."""
    home = [float(end) for end in drawing.home]
    shape = {"is_map": drawing.is_map or drawing.is_disc, "stays_light": drawing.stays_light}
    view = json.dumps({"home": home, "window": window, "keep_zoom": keep_zoom} | shape)
    return f'{view[:-1]},"figure":{models}}}'
