"""The caches on disk, shared by processes that may die. test_cache.py damages entries and fills the disk."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from core._base.cache import forget, stored
from core._base.threads import watching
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
