"""Remembers what an action replaced or deleted, so that it can be put back."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import param

_MOST_STEPS = 10


@dataclass(frozen=True, eq=False)
class Change:
    """`before` has the earlier values of just what the action changed, so undoing it keeps whatever was done since."""

    sentence: str
    before: Mapping[str, Any]


class Undo(param.Parameterized):
    """The changes that can still be undone, the latest last. The workspace says how its values are read and set."""

    changes: tuple[Change, ...] = param.Parameter(default=())

    def __init__(self) -> None:
        super().__init__()
        self.read: Callable[[], Mapping[str, Any]] = dict
        self.write: Callable[[Mapping[str, Any]], None] = lambda _: None
        self._is_recording = False

    @contextmanager
    def recording(self, sentence: str) -> Iterator[None]:
        if self._is_recording or not sentence:
            yield
            return
        before, self._is_recording = self.read(), True
        try:
            yield
        finally:
            self._is_recording = False
        after = self.read()
        changed = {name: value for name, value in before.items() if value != after[name]}
        if "source" in changed or "pick" in changed:  # Its rows count within that catalog and selection.
            changed["pick"] = before["pick"]
        if changed:
            self.changes = (*self.changes[1 - _MOST_STEPS :], Change(sentence, changed))

    def undo(self) -> None:
        if self.changes:
            *earlier, last = self.changes
            self.write(last.before)
            self.changes = tuple(earlier)
