"""The caches on disk, shared by processes that may die. test_cache.py damages entries and fills the disk."""

import errno
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import pandas as pd
import pytest
from numba.core import caching

from core._base.cache import forget, stored
from core._base.threads import watching
from dashboard.server.upkeep import forgive_kernel_cache
from tests.browser.driver import ROOT

# Stops in the middle of its write, until it gets a line.
WRITER = """
import pandas as pd
from core._base import cache
write = cache.pq.write_table
def slowly(table, file):
    print(flush=True)
    input()
    write(table, file)
cache.pq.write_table = slowly
cache.stored("key", lambda: pd.DataFrame({"by": ["the other"]}))
"""


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_process_waits_for_another_and_takes_over_if_that_is_killed(is_killed, tmp_path, monkeypatch):
    monkeypatch.setenv("QUAKELENS_CACHE_DIR", str(tmp_path))
    forget()
    waits = threading.Event()

    def ask():
        with watching(lambda *_: waits.set()):
            return stored("key", lambda: pd.DataFrame({"by": ["us"]}))["by"][0]

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ThreadPoolExecutor(1) as pool, subprocess.Popen([sys.executable, "-c", WRITER], cwd=ROOT, **pipes) as other:
        other.stdout.readline()
        asked = pool.submit(ask)
        assert waits.wait(30)
        other.kill() if is_killed else other.communicate(b"\n")
        assert asked.result(30) == ("us" if is_killed else "the other")
    forget()
    assert stored("key", pytest.fail)["by"][0] == asked.result()


def twice(value):
    return 2 * value


def test_a_damaged_kernel_or_a_full_disk_costs_only_a_compilation(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    for name in ("load_overload", "save_overload"):
        monkeypatch.setattr(caching.FunctionCache, name, getattr(caching.Cache, name))  # So that they are put back.
    forgive_kernel_cache()
    assert numba.njit(cache=True)(twice)(2) == 4
    for ending in ("nbi", "nbc"):
        next(tmp_path.rglob(f"*.{ending}")).write_bytes(b"damaged")
        assert numba.njit(cache=True)(twice)(2) == 4
    mended = numba.njit(cache=True)(twice)
    assert mended(2) == 4 and mended.stats.cache_hits

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert numba.njit(cache=True)(twice)(2.5) == 5
