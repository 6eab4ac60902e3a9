"""Shows figures in a notebook that has not loaded HoloViews' extension, with no request to any server."""

from html import escape
from typing import Any

import holoviews as hv
from bokeh.embed import file_html
from bokeh.resources import Resources

from dashboard.plots import render
from dashboard.plots.results.standalone import drawing_in

# The frame takes the height of the figure, which is known only once Bokeh has laid it out.
_FIT_FRAME = """{% block postamble %}<style>html, body {height: auto !important}</style>{% endblock %}
{% block inner_body %}{{ super() }}<script>
new ResizeObserver(() => {
  const height = document.body.scrollHeight
  if (height > 50 && window.frameElement) frameElement.style.height = `${height + 20}px`
}).observe(document.body)
</script>{% endblock %}"""


def show_in_notebooks() -> None:
    """HoloViews prefers the hook of the narrowest class, so its own takes over if the user loads the extension."""
    hv.Store.set_display_hook("html+js", object, _as_html)


def _as_html(shown: Any) -> tuple[dict[str, str], dict[str, Any]] | None:
    """A page of its own in a frame. It holds Bokeh's script, so it outlasts any other cell and needs no network."""
    if not any(shown.traverse(drawing_in, [hv.Overlay])):
        return None
    with render.lock:
        page = file_html(render.plot_of(shown).state, Resources(mode="inline"), "QuakeLens", template=_FIT_FRAME)
    style = "width: 100%; height: 620px; border: 0; background: white"
    return {"text/html": f'<iframe title="Figure" style="{style}" srcdoc="{escape(page)}"></iframe>'}, {}
