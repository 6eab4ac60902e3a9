"""Decides whose work runs, when there is more of it than the server has room for."""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count

from core import InputError

RUNNING_PER_VISITOR = 3
JOBS_PER_VISITOR = 24
JOBS = 256
LONG_AFTER_S = 1.0
_LOOK_EVERY_S = 0.2


@dataclass(eq=False)
class Ticket:
    """A job's place. `on_wait` is told now and then how many jobs are ahead, and may raise to give up."""

    visitor: Hashable
    on_wait: Callable[[int], None]
    number: int
    is_long: bool = False
    since: float = 0
    granted: threading.Event = field(default_factory=threading.Event)

    @property
    def rank(self) -> tuple[bool, int]:
        return self.is_long, self.number


class Turns:
    """At most `slots` jobs run at once, in the order of their arrival, but those that prove long make way."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self.running: set[Ticket] = set()
        self.queued: set[Ticket] = set()
        self._admitted: set[Ticket] = set()
        self._numbers = count()
        self._lock = threading.Lock()

    def admit(self, visitor: Hashable, on_wait: Callable[[int], None]) -> Ticket:
        """A ticket, which must then be used in `running_as`."""
        with self._lock:
            if sum(ticket.visitor is visitor for ticket in self._admitted) >= JOBS_PER_VISITOR:
                raise InputError("Too many of your jobs are waiting. Try again when they are done, or cancel them.")
            if len(self._admitted) >= JOBS:
                raise InputError("The server has too much to do. Try again in a minute.")
            self._admitted.add(ticket := Ticket(visitor, on_wait, next(self._numbers)))
        return ticket

    @contextmanager
    def running_as(self, ticket: Ticket) -> Iterator[None]:
        try:
            self._queue(ticket)
            yield
        finally:
            with self._lock:
                self._admitted.remove(ticket)
                self._leave(ticket)

    @contextmanager
    def aside(self, ticket: Ticket) -> Iterator[None]:
        """Frees the slot while a job only waits for another, which may need it."""
        with self._lock:
            self._leave(ticket)
        yield
        self._queue(ticket)

    def make_way(self, ticket: Ticket) -> None:
        """Pauses a job that has run for long, if another should come first."""
        if ticket in self.running and time.monotonic() - ticket.since > LONG_AFTER_S:
            ticket.is_long = True
            self._queue(ticket)

    def _queue(self, ticket: Ticket) -> None:
        with self._lock:
            ticket.granted.clear()
            self.running.discard(ticket)
            self.queued.add(ticket)
            self._grant()
        while not ticket.granted.wait(_LOOK_EVERY_S):
            with self._lock:
                ahead = len(self.running) + sum(other.rank < ticket.rank for other in self.queued)
            ticket.on_wait(ahead)

    def _leave(self, ticket: Ticket) -> None:
        self.running.discard(ticket)
        self.queued.discard(ticket)
        self._grant()

    def _grant(self) -> None:
        for ticket in sorted(self.queued, key=lambda ticket: ticket.rank):
            if len(self.running) >= self.slots:
                return
            if sum(other.visitor is ticket.visitor for other in self.running) < RUNNING_PER_VISITOR:
                self.queued.remove(ticket)
                self.running.add(ticket)
                if not ticket.is_long:
                    ticket.since = time.monotonic()
                ticket.granted.set()
