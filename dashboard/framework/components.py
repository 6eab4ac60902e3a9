"""The page's own browser components."""

from collections.abc import Callable
from functools import cache
from typing import Any

import param
from panel.custom import JSComponent

from core._base.bundled import bundled_path
from dashboard.framework.message_order import answer
from dashboard.framework.panel_internals import send_message


@cache
def asset(name: str) -> str:
    """The text of a file in assets/."""
    return bundled_path(f"assets/{name}").read_text(encoding="utf-8")


class CardView(JSComponent):
    """A card's title, download buttons, legend and caption, over its `html`, or else its figure if it `draws`."""

    title = param.String()
    caption = param.String()
    key = param.List(doc="Pairs of a label and a colour.")
    stale = param.Boolean(doc="Whether the card is faded, while what it shows is being remade.")
    formats = param.List(doc="The file endings that can be downloaded.")
    html = param.String(doc="Markup from dashboard.framework.markup.")
    draws = param.Boolean()
    stays_light = param.Boolean(doc="Whether the figure, and so its legend, keeps its colours in the dark theme.")
    pointed = param.Boolean(doc="Whether a lesson points at the card.")
    has_rows = param.Boolean(doc="Whether it has buttons that pick the row before and after, for the keyboard.")
    body_height = param.Integer()

    _esm = asset("card.js")

    def __init__(self, *, on_message: Callable[[dict[str, Any]], None], **options: Any) -> None:
        super().__init__(margin=0, stylesheets=[asset("page.css")], **options)
        respond = answer(on_message)
        self.on_msg(lambda event: respond(event.data) if isinstance(event.data, dict) else None)

    def send(self, text: str) -> None:
        send_message(self, text.encode())


class Script(JSComponent):
    """Code, with a button that copies it."""

    text = param.String()

    _esm = asset("script.js")

    def __init__(self, *, text: str) -> None:
        super().__init__(text=text, sizing_mode="stretch_width", margin=0, stylesheets=[asset("page.css")])


class Status(JSComponent):
    """Shows the progress of work that lasts, with a button to cancel it, and hands files to the browser."""

    busy = param.Boolean(default=True)
    stage = param.String(default="Starting")
    fraction = param.Number(default=-1, doc="From 0 to 1, or −1 if unknown.")

    _esm = asset("status.js")

    def __init__(self, *, on_cancel: Callable[[], None]) -> None:
        super().__init__(margin=0, stylesheets=[asset("page.css")])
        self.on_msg(answer(lambda _: on_cancel()))

    def save(self, name: str, content: bytes) -> None:
        """Have the browser save a file."""
        send_message(self, {"name": name, "content": content})
