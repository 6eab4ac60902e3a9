"""Runs work off the event loop, with progress and cancel."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context
from functools import cache, partial
from os import getpid
from typing import Any

import panel as pn

from core import InputError
from core._base.cache import waiting_in
from core._base.threads import Cancelled, thread_count, watching
from dashboard.framework.components import Status
from dashboard.framework.job_queue import JOBS, RUNNING_PER_VISITOR, Ticket, Turns
from dashboard.framework.message_order import held
from dashboard.state.visitor_folder import VisitorFolder

logger = logging.getLogger("quakelens")

_PROGRESS_EVERY_S = 0.25
CANCELLED = InputError("Cancelled.")


@cache
def _workers(process: int) -> tuple[ThreadPoolExecutor, Turns]:
    # Keyed on the process, since threads do not survive the fork of `--num-procs`. A queued job has a thread too.
    slots = RUNNING_PER_VISITOR + max(RUNNING_PER_VISITOR, thread_count())
    return ThreadPoolExecutor(JOBS, thread_name_prefix=f"quakelens-{process}"), Turns(slots)


def turns() -> Turns:
    """The queue that all visitors of this process share."""
    return _workers(getpid())[1]


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:  # A report or a test, with no page to keep up to date.
        return None


class Jobs:
    """The running work of one visitor, shown in `status`. `complain` tells them of a download that failed."""

    def __init__(self, complain: Callable[[str], None]) -> None:
        self._complain = complain
        self.status = Status(on_cancel=self.cancel)
        self.folder: VisitorFolder | None = None
        self.on_lasting: Callable[[str, bool], None] = lambda slug, is_running: None
        self._lasting: dict[str, Job] = {}
        self._document = pn.state.curdoc
        self._running: list[Job] = []
        self._is_closed = False
        self._loop = _running_loop()
        if self._document is not None:
            # Bokeh would reconnect to a new visit that knows nothing of the page. status.js reloads the page instead.
            self._document.config.update(reconnect_session=False, notifications=None, notify_connection_status=False)
            self._document.on_event("connection_lost", lambda _: self._lost())

    def start(self, stage: str, work: Callable[[], Any], done: Callable[[Any], None]) -> "Job":
        """Run `work` on a thread, then `done` on the event loop with its result, or with an InputError."""
        job = Job(self, stage, done)
        job.stopped = self._is_closed
        if not job.stopped:
            self._running.append(job)
            # Always by way of `soon`, or this could reach the browser after the news that the job has ended.
            self.soon(lambda: self.status.param.update(busy=bool(self._running), stage=stage, fraction=-1))
            job.submit(work)
        return job

    def start_lasting(self, slug: str, stage: str, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        """`start` a tab's one long job. If the visit ends first, the next one calls that tab's `resume`."""

        def ended(result: Any) -> None:
            self.on_lasting(slug, False)
            done(result)

        if slug in self._lasting:
            self._lasting[slug].drop()
        self._lasting[slug] = self.start(stage, work, ended)
        self.on_lasting(slug, True)

    def save(self, file_name: str, content: Callable[[], bytes]) -> None:
        """Make a file off the event loop, and hand it to the browser."""

        def done(result: bytes | InputError) -> None:
            if not isinstance(result, InputError):
                self.status.save(file_name, result)
            elif result is not CANCELLED:
                self._complain(f"There is nothing to download. {result}")

        self.start(f"Writing {file_name}", content, done)

    def cancel(self) -> None:
        """Stop everything, as the visitor asked."""
        for job in list(self._running):
            job.finish(CANCELLED)

    def close(self) -> None:
        """Stop everything, as the visitor has left."""
        self._is_closed = True
        for job in self._running:
            job.stopped = True

    def _lost(self) -> None:
        self.close()
        if session := getattr(self._document.session_context, "session", None):
            session.request_expiration()  # Frees the visitor's uploads without waiting for their return.

    def soon(self, callback: Callable[[], None], *, after_s: float = 0) -> None:
        """Call back on the event loop, with the page's changes sent together. Any thread may ask."""

        def schedule() -> None:
            if self._is_closed or getattr(self._document, "session_context", None) is None:
                return
            if after_s:
                self._document.add_timeout_callback(partial(held, self._document, callback), round(1000 * after_s))
            else:
                self._document.add_next_tick_callback(partial(held, self._document, callback))

        # A document can lose a callback that another thread adds while its changes are being held.
        if self._loop and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(schedule, context=Context())

    def ended(self, job: "Job") -> None:
        self._running.remove(job)
        if not self._running:
            self.soon(lambda: setattr(self.status, "busy", bool(self._running)))


class Job:
    """One piece of work."""

    def __init__(self, jobs: Jobs, stage: str, done: Callable[[Any], None]) -> None:
        self.stopped = False
        self._stage = stage
        self._shown = stage, -1.0
        self._jobs = jobs
        self._done = done
        self._reported = time.monotonic()

    def drop(self) -> None:
        """Stop the work, and never hear of it again."""
        if not self.stopped:
            self.stopped = True
            self._jobs.ended(self)

    def finish(self, result: Any) -> None:
        if not self.stopped:
            self.stopped = True
            try:
                self._done(result)
            finally:
                self._jobs.ended(self)

    def submit(self, work: Callable[[], Any]) -> None:
        pool, queue = _workers(getpid())
        try:
            pool.submit(self._run, work, queue, queue.admit(self._jobs, self._queued))
        except InputError as refusal:
            self._jobs.soon(partial(self.finish, refusal))

    def _run(self, work: Callable[[], Any], queue: Turns, ticket: Ticket) -> None:
        def watch(stage: str, fraction: float) -> None:
            self._check()
            queue.make_way(ticket)
            self._show(stage, fraction)

        try:
            with queue.running_as(ticket), waiting_in(partial(queue.aside, ticket)), watching(watch):
                self._check()
                self._show(self._stage, -1, at_once=True)  # It may have been shown as queued.
                result = work()
        except Cancelled:
            return
        except InputError as error:
            result = error
        except Exception:
            logger.exception("A job failed")
            result = InputError("This failed through a fault in QuakeLens. The server's log has the details.")
        if not self.stopped:
            self._jobs.soon(partial(self.finish, result))

    def _check(self) -> None:
        if self.stopped:
            raise Cancelled

    def _queued(self, ahead: int) -> None:
        self._check()
        self._show(f"Queued behind {ahead} other job{'s' * (ahead != 1)}", -1)

    def _show(self, stage: str, fraction: float, *, at_once: bool = False) -> None:
        if (stage, fraction) != self._shown and (at_once or time.monotonic() - self._reported > _PROGRESS_EVERY_S):
            self._shown, self._reported = (stage, fraction), time.monotonic()
            self._jobs.soon(partial(self._jobs.status.param.update, stage=stage, fraction=fraction))
