"""Runs the unfinished chunks of a job, on local threads or on a Dask cluster.

Only the process that started the job writes. A chunk that a lost worker took with it is computed
again, and none can be saved twice.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from core._base.errors import InputError
from core._base.threads import Cancelled, report, thread_count, watching
from core._version import __version__
from core.workflows._folder import JobFolder, Tables

Work = Callable[[Any], Tables]

_MOST_LOCAL_CHUNKS = 4  # Each spreads over all threads. More at once would only take more memory.
_POLL_S = 0.25
_CONNECT_S = 15


class _Backend(Protocol):
    def capacity(self) -> int:
        """How many chunks should be under way."""

    def submit(self, task: Any) -> Any: ...

    def finished(self, futures: list[Any]) -> list[Any]:
        """Those that are done, after a short wait for the first."""


def run_chunks(
    folder: JobFolder, work: Work, task_of: Callable[[int], Any], *, stage: str, scheduler: str | None = None
) -> int:
    """Save `work(task_of(number))` for each chunk that `folder` lacks, and give the count of those.

    `work` gives tables by name. With the address of a Dask `scheduler`, it and the tasks must be picklable.
    """
    waiting = folder.unfinished()[::-1]
    count = len(waiting)
    if not waiting:
        return 0
    running: dict[Any, int] = {}
    with _threads(work) if scheduler is None else _cluster(work, scheduler) as backend:
        while waiting or running:
            capacity = backend.capacity()
            done = 1 - (len(waiting) + len(running)) / folder.count
            report(stage if capacity else "Waiting for Dask workers", done)
            while waiting and len(running) < max(capacity, 1):
                number = waiting.pop()
                running[backend.submit(task_of(number))] = number
            for future in sorted(backend.finished(list(running)), key=running.__getitem__):
                folder.save(running.pop(future), future.result())
    report(stage, 1.0)
    return count


class _Threads:
    def __init__(self, work: Work) -> None:
        self.work, self.size = work, min(thread_count(), _MOST_LOCAL_CHUNKS)
        self.pool = ThreadPoolExecutor(self.size, thread_name_prefix="quakelens-job")
        self.stopped = threading.Event()

    def capacity(self) -> int:
        return self.size

    def submit(self, task: Any) -> Future[Tables]:
        return self.pool.submit(self._run, task)

    def finished(self, futures: list[Any]) -> list[Any]:
        return list(wait(futures, _POLL_S, FIRST_COMPLETED).done)

    def _run(self, task: Any) -> Tables:
        with watching(self._check):
            return self.work(task)

    def _check(self, stage: str, fraction: float) -> None:
        if self.stopped.is_set():
            raise Cancelled


@contextmanager
def _threads(work: Work) -> Iterator[_Backend]:
    backend = _Threads(work)
    try:
        yield backend
    finally:
        backend.stopped.set()
        backend.pool.shutdown(cancel_futures=True)


class _Cluster:
    def __init__(self, work: Work, client: Any) -> None:
        self.client = client
        # As a task's result it is sent once, and unlike scattered data it outlives the worker that holds it.
        self.work = client.submit(_checked, (work,), __version__, pure=False)

    def capacity(self) -> int:
        return 2 * int(sum(self.client.nthreads().values()))

    def submit(self, task: Any) -> Any:
        return self.client.submit(_run, self.work, task, pure=False)

    def finished(self, futures: list[Any]) -> list[Any]:
        import distributed

        with suppress(TimeoutError):
            distributed.wait(futures, _POLL_S, FIRST_COMPLETED)
        return [future for future in futures if future.done()]


def _checked(boxed: tuple[Work], version: str) -> Work:
    if version != __version__:
        raise InputError(f"A Dask worker has QuakeLens {__version__}, not {version}. Install the same on all machines.")
    return boxed[0]


def _run(work: Work, task: Any) -> Tables:
    return work(task)


@contextmanager
def _cluster(work: Work, address: str) -> Iterator[_Backend]:
    try:
        import distributed
    except ImportError:
        raise InputError("Running on a cluster needs Dask. Install it with: pip install 'quakelens[dask]'") from None
    try:
        if not address.strip():  # Dask would start a cluster of its own.
            raise ValueError(address)
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Give the address that `dask scheduler` prints, as tcp://HOST:8786."
        ) from None
    try:
        with client.as_current():
            yield _Cluster(work, client)
    except distributed.KilledWorker:
        raise InputError(
            "Several Dask workers died on the same chunk. Give them more memory, and run again to resume."
        ) from None
    except (ImportError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "deserializ" not in str(error):
            raise
        raise InputError(
            f"The cluster at {address} cannot load the job. Start its scheduler and workers from this environment."
        ) from None
    except (OSError, CancelledError) as error:
        raise InputError(
            f"The work on the Dask cluster at {address} broke off ({error}). Run again to resume."
        ) from None
    finally:
        client.close()
