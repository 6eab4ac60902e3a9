"""The page's side of the browser's history. assets/history.js is the other."""

import json
from collections.abc import Callable
from typing import Any

from panel.custom import JSComponent

from dashboard.framework.components import asset
from dashboard.framework.message_order import answer
from dashboard.framework.panel_internals import send_message

Entry = dict[str, Any]


class History(JSComponent):
    """`meet` gets the browser's secret and any entry from before a reload. `go` gets the entry of Back or Forward."""

    _esm = asset("history.js")

    def __init__(self, *, meet: Callable[[str, Entry | None], None], go: Callable[[Entry], None]) -> None:
        super().__init__(margin=0)
        self._meet, self._go = meet, go
        self._moves: int | None = None  # How often Back and Forward have been pressed, once the browser has spoken.
        self.on_msg(answer(lambda event: self._heard(event.data)))

    def write(self, entry: Entry, link: str, *, is_new_view: bool) -> None:
        """Only a new view changes the address, and may add to the history."""
        self._send(entry=entry, link=link, is_new_view=is_new_view)

    def forget(self) -> None:
        """Have every tab of this browser start afresh."""
        self._send(forget=True)

    def _send(self, **message: Any) -> None:
        if self._moves is not None:
            send_message(self, json.dumps(message | {"moves": self._moves}))

    def _heard(self, text: Any) -> None:
        try:  # Nothing may be raised from here, or the secret could reach the log.
            message = json.loads(text)
            entry = message["entry"] if isinstance(message["entry"], dict) else None
            is_first, self._moves = self._moves is None, int(message["moves"])
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            return
        if is_first:
            self._meet(str(message.get("secret")), entry)
        elif entry:
            self._go(entry)
