"""The visitor's last error, and the offer to undo the last change that replaced or deleted work."""

from typing import Any

import param
from panel.custom import JSComponent

from dashboard.framework.components import asset
from dashboard.framework.message_order import answer
from dashboard.state.visitor import State


class Notices(JSComponent):
    """Both float over the page, so that they are in sight wherever it is scrolled to. Each can be dismissed."""

    message = param.String()
    replaced = param.String()

    _esm = asset("notices.js")

    def __init__(self, state: State) -> None:
        super().__init__(margin=0, stylesheets=[asset("page.css")], message=state.message)
        self._state = state
        state.param.watch(lambda event: setattr(self, "message", event.new), "message")
        state.undo.param.watch(self._offer, "changes")
        self.on_msg(answer(lambda event: self._pressed(event.data)))

    def _offer(self, event: Any) -> None:
        self.replaced = event.new[-1].sentence if event.new else ""

    def _pressed(self, what: str) -> None:
        if what == "undo":
            self._state.undo.undo()
        elif what == "replaced":
            self.replaced = ""
        else:
            self._state.message = ""
