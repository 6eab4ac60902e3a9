"""Visits without a browser or an event loop."""

import json
import queue
from urllib.parse import parse_qsl

from dashboard.framework.jobs import Jobs
from dashboard.shell.visit import Visit

SECRET = "a" * 64


class QueuedJobs(Jobs):
    """What a server would call back on its event loop waits here for `settle`. Nothing waits for a timer."""

    def __init__(self, complain):
        super().__init__(complain)
        self._callbacks = queue.SimpleQueue()

    def soon(self, callback, *, after_s=0):
        self._callbacks.put(callback)

    def settle(self, until=lambda: False):
        while (self._running or not self._callbacks.empty()) and not until():
            self._callbacks.get(timeout=240)()


def settle(visit):
    """Run all that is due, write the visitor's files, and give the entry as the browser would hold it."""
    visit.jobs.settle()
    entry = json.loads(json.dumps(visit.entry()))
    visit.packer.wait()
    visit.jobs.settle()
    return entry


def opened(link="", entry=None, *, secret=SECRET, user="", computes=True):
    """A visit from a link. With the `entry` of an earlier one, it is a reload. It may skip its outputs."""
    visit = Visit(dict(parse_qsl(link.removeprefix("?"), keep_blank_values=True)), user=user, kind_of_jobs=QueuedJobs)
    if not computes:
        for board in (*visit.workspace.tabs.values(), visit.side, visit.guide):
            board._advance = lambda: None
    visit.meet(secret, entry)
    visit.start()
    settle(visit)
    return visit
