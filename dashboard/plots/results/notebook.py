"""Shows figures in a notebook that has not loaded HoloViews' extension, with no request to any server."""

from html import escape
from typing import Any

import holoviews as hv
from bokeh.embed import components
from bokeh.models import Widget
from bokeh.resources import Resources

from dashboard.plots import render
from dashboard.plots.results.standalone import drawing_in

# The frame takes the height of the figure, which is known only once Bokeh has laid it out.
_FIT_FRAME = """new ResizeObserver(() => {
  const height = document.body.scrollHeight
  if (height > 50 && window.frameElement) frameElement.style.height = `${height + 20}px`
}).observe(document.body)"""


def show_in_notebooks() -> None:
    """HoloViews prefers the hook of the narrowest class, so its own takes over if the user loads the extension."""
    hv.Store.set_display_hook("html+js", object, _as_html)


def _as_html(shown: Any) -> tuple[dict[str, str], dict[str, Any]] | None:
    """A page of its own in a frame. It holds Bokeh's script, so it outlasts any other cell and needs no network."""
    if not any(shown.traverse(drawing_in, [hv.Overlay])):
        return None
    with render.lock:
        root = render.plot_of(shown).state
        script, holder = components(root)
    # Bokeh's own `file_html` would also link to the web for every widget that Panel has defined in this process.
    parts = ["bokeh", *["bokeh-widgets"] * any(root.select({"type": Widget}))]
    scripts = "".join(
        f"<script>{code}</script>" for code in (*Resources("inline", components=parts).js_raw, _FIT_FRAME)
    )
    page = f'<!DOCTYPE html><meta charset="utf-8"><body style="margin: 0">{holder}{scripts}{script}</body>'
    style = "width: 100%; height: 620px; border: 0; background: white"
    return {"text/html": f'<iframe title="Figure" style="{style}" srcdoc="{escape(page)}"></iframe>'}, {}
