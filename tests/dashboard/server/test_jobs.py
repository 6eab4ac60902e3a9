"""Many visitors' jobs in one process, with a queue in place of the event loop."""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from bokeh.document import Document
from bokeh.events import ConnectionLost
from panel.io.state import set_curdoc

from core import InputError
from core._base.cache import forget, remember
from core._base.threads import report
from dashboard.framework import job_queue, jobs
from tests.dashboard.server.manual import until

SLOTS = 4


class Server:
    def __init__(self):
        self.turns = job_queue.Turns(SLOTS)
        self.results = []
        self.release = threading.Event()
        self.visitors = []
        self._callbacks = queue.SimpleQueue()

    def visitor(self, document=None):
        with set_curdoc(document or Document()):
            self.visitors.append(visitor := jobs.Jobs(print))
        visitor.soon = self._callbacks.put
        return visitor

    def start(self, work, visitor=None):
        visitor = visitor or self.visitor()
        visitor.start("Computing", work, self.results.append)
        return visitor

    def until(self, condition):
        def holds():
            while not self._callbacks.empty():
                self._callbacks.get()()
            return condition()

        until(holds, 30)

    def has(self, running, queued):
        self.until(lambda: (len(self.turns.running), len(self.turns.queued)) == (running, queued))

    def heavy(self):
        while not self.release.wait(0.01):
            report("Working", 0.5)
        return "heavy"


@pytest.fixture
def server(monkeypatch):
    server = Server()
    forget()
    with ThreadPoolExecutor(job_queue.JOBS) as pool:
        monkeypatch.setattr(jobs, "_workers", lambda _: (pool, server.turns))
        yield server
        server.release.set()
        for visitor in server.visitors:
            visitor.close()
    assert not server.turns.running and not server.turns.queued


def test_thirty_visitors_compute_once_and_hold_one_slot(server):
    calls = []
    for _ in range(30):
        server.start(lambda: remember("shared", lambda: calls.append(1) or server.heavy()))
    server.until(lambda: all("Work" in each.status.stage or "same" in each.status.stage for each in server.visitors))
    server.has(1, 0)
    server.start(lambda: "light")
    server.until(lambda: server.results == ["light"])
    server.release.set()
    server.until(lambda: server.results.count("heavy") == 30)
    assert calls == [1]


def test_one_visitor_cannot_take_every_slot(server):
    greedy = server.visitor()
    for _ in range(10):
        server.start(server.release.wait, greedy)
    server.has(3, 7)
    server.start(lambda: "light")
    server.until(lambda: server.results == ["light"])


def test_long_jobs_make_way_and_then_finish(server, monkeypatch):
    monkeypatch.setattr(job_queue, "LONG_AFTER_S", 0.05)
    for _ in range(SLOTS + 2):
        server.start(server.heavy)
    server.has(SLOTS, 2)
    server.start(lambda: "light")
    server.until(lambda: server.results == ["light"])
    server.release.set()
    server.until(lambda: server.results.count("heavy") == SLOTS + 2)


def test_a_queued_job_says_so_and_can_be_cancelled_before_it_runs(server):
    for _ in range(SLOTS):
        server.start(server.release.wait)
    server.has(SLOTS, 0)
    ran = []
    late = server.start(lambda: ran.append(1))
    server.until(lambda: late.status.stage == "Queued behind 4 other jobs")
    late.cancel()
    server.has(SLOTS, 0)
    server.until(lambda: not late.status.busy)
    assert server.results == [jobs.CANCELLED] and not ran


@pytest.mark.parametrize(("limit", "words"), [("JOBS", "too much to do"), ("JOBS_PER_VISITOR", "of your jobs")])
def test_jobs_beyond_a_limit_are_refused_until_there_is_room(limit, words, server, monkeypatch):
    monkeypatch.setattr(job_queue, limit, 2)
    visitor = server.visitor()
    for _ in range(3):
        server.start(server.heavy, visitor)
    server.until(lambda: server.results)
    assert isinstance(server.results[0], InputError) and words in str(server.results[0])
    server.release.set()
    server.until(lambda: not visitor.status.busy)
    server.start(lambda: "later", visitor)
    server.until(lambda: server.results[-1] == "later")


def test_jobs_end_with_the_connection_and_another_visitor_takes_over_shared_work(server):
    def shared():
        return remember("shared", server.heavy)

    leaving = server.start(shared, server.visitor(document := Document()))
    server.until(lambda: leaving.status.stage == "Working")
    staying = server.start(shared)
    server.until(lambda: "same computation" in staying.status.stage)
    document.callbacks.trigger_event(ConnectionLost())
    server.start(server.heavy, leaving)
    server.until(lambda: staying.status.stage == "Working")
    server.has(1, 0)
    server.release.set()
    server.until(lambda: server.results == ["heavy"])
