"""Sends a page's changes to its browser in the order in which they were made.

Panel writes to the socket by itself when it answers a widget. While the socket is busy those messages are
overtaken or never sent, and the browser then hears of changes to things that it does not have. So whatever
answers the browser is wrapped in `answer`, and runs as the ends of jobs do: under the document's lock and
Bokeh's own hold.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from dashboard.framework.panel_internals import set_curdoc


def held(document: Any, callback: Callable[[], object]) -> None:
    """Call back, and send all the changes together. The caller has the document's lock."""
    document.hold("combine")
    try:
        with set_curdoc(document):
            callback()
    finally:
        document.unhold()


def answer(callback: Callable[..., object]) -> Callable[..., None]:
    """`callback`, for a watcher of a widget or a message from the browser."""

    def answering(*arguments: Any) -> None:
        document = pn.state.curdoc
        is_live = getattr(document, "session_context", None) is not None and pn.state.loaded
        if is_live and not document.callbacks.hold_value:
            document.add_next_tick_callback(partial(held, document, partial(callback, *arguments)))
        else:  # A widget that follows its setting, within a change that is held already.
            callback(*arguments)

    return answering
