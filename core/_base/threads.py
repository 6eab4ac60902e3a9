"""Runs chunks of work on threads, with progress and cancellation.

Kernels are `njit(nogil=True)` functions called on chunks. numba's own `parallel=True` aborts when
several visitors call it at once, or after a server forks.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from core._base.errors import InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Watcher = Callable[[str, float], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_pools: dict[tuple[int, int], ThreadPoolExecutor] = {}
_pools_lock = threading.Lock()


class Cancelled(Exception):
    """Raised by a watcher to stop the work that it watches."""


def thread_count() -> int:
    """The cores that this process may use, capped by QUAKELENS_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cap = os.environ.get("QUAKELENS_THREADS", "").strip()
    if not cap:
        return cores
    if not cap.isdecimal() or int(cap) < 1:
        raise InputError(f"QUAKELENS_THREADS must be a whole number of at least 1, not {cap!r}.")
    return min(cores, int(cap))


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Within the block, `watcher(stage, fraction)` hears of progress on this thread, and may raise Cancelled."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(stage: str, fraction: float) -> None:
    """Tell the watcher, if there is one, how far a stage has come."""
    watcher = _watcher.get()
    if watcher is not None:
        watcher(stage, fraction)


def map_chunks(function: Callable[[Chunk], Result], chunks: Sequence[Chunk], *, stage: str) -> list[Result]:
    """`function` of each chunk, in order. It must not call `map_chunks` itself."""
    threads = min(thread_count(), len(chunks))
    results: list[Result] = []
    report(stage, 0.0)
    if threads <= 1:
        for chunk in chunks:
            results.append(function(chunk))
            report(stage, len(results) / len(chunks))
        return results

    # Only a few chunks wait in the pool at a time, so that the jobs of several visitors take turns.
    running: deque[Future[Result]] = deque()
    try:
        while len(results) < len(chunks):
            while len(running) < 2 * threads and len(results) + len(running) < len(chunks):
                running.append(_pool().submit(function, chunks[len(results) + len(running)]))
            results.append(running.popleft().result())
            report(stage, len(results) / len(chunks))
    finally:
        wait([future for future in running if not future.cancel()])
    return results


def _pool() -> ThreadPoolExecutor:
    # Threads do not survive a fork, so each process makes its own pool.
    key = (os.getpid(), thread_count())
    with _pools_lock:
        if key not in _pools:
            _pools[key] = ThreadPoolExecutor(key[1], thread_name_prefix="quakelens-kernel")
        return _pools[key]
