import errno
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from core._base import cache
from core._base.cache import content_key, forget, remember, stored
from core._base.threads import Cancelled, watching


@dataclass(frozen=True)
class Window:
    days: float


@dataclass(frozen=True)
class Delay:
    days: float


class Counted:
    def __init__(self, make):
        self.make, self.calls = make, 0

    def __call__(self):
        self.calls += 1
        return self.make()


def table(rows=50):
    frame = pd.DataFrame(
        {
            "time": pd.date_range("1999-08-17", periods=rows, freq="s", tz="UTC", unit="us"),
            "log_eta": np.r_[np.nan, np.random.default_rng(0).normal(size=rows - 1)],
            "parent": np.arange(rows) - 1,
            "role": pd.Categorical(["single", "mainshock"] * (rows // 2)),
            "place": ["İzmit", None] * (rows // 2),
        }
    )
    frame.attrs["notes"] = ["Çınarcık has no magnitude."]
    return frame


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("QUAKELENS_CACHE_DIR", str(tmp_path))
    forget()
    yield tmp_path / "quakelens-results"
    forget()


def test_different_content_has_different_keys():
    frame = pd.DataFrame({"a": [1.0, 2.0]})
    contents = [
        *(-1.0, -2.0, -1, -2, 1, 1.0, True, None, "1", b"1", "None", "", b""),
        *((), [], {}, set(), ("ab", "c"), ("a", "bc"), (("a",), "b"), ("a", ("b",)), {"a": 1}, {"a": 2}, {1: "a"}),
        *(np.zeros(4), np.zeros((2, 2)), np.zeros(4, np.int64), np.zeros(8, np.float32), np.zeros(0), np.zeros((0, 3))),
        *(np.ma.masked_equal([0.0, 1.0], 0), np.ma.masked_equal([0.0, 1.0], 1), np.array([0.0, 1.0])),
        *(np.timedelta64(1, "ns"), np.timedelta64(1, "D"), np.datetime64(1, "ns"), pd.Timestamp(1), pd.Timestamp(2)),
        *(frame, frame.rename(columns={"a": "b"}), frame.set_axis([5, 6]), frame.astype(int), frame["a"], frame[:0]),
        *(pd.Series(text, dtype="str") for text in (["ab", "c"], ["a", "bc"], ["", "x"], [None, "x"], [])),
        *(pd.Series([1, "1"]), pd.Series(["1", 1]), pd.Series([1, None], dtype="Int64")),
        *(pd.Series(["x", "y"], dtype="category"), pd.Series(["x", "z"], dtype="category")),
        *(Window(1.0), Window(2.0), Delay(1.0)),
    ]
    assert len(set(map(content_key, contents))) == len(contents)


def test_equal_content_has_one_key_however_it_is_laid_out():
    square = np.arange(12.0).reshape(3, 4)
    assert content_key(square) == content_key(np.asfortranarray(square))
    assert content_key({"b": 1.0, "d": 1.6}) == content_key({"d": np.float64(1.6), "b": 1.0})
    sliced = pd.concat([table(), table()])[30:70].reset_index(drop=True)
    assert content_key(sliced) == content_key(sliced.take(np.arange(40)).reset_index(drop=True))


@pytest.mark.parametrize(
    ("column", "value"),
    [("time", pd.Timestamp("2000", tz="UTC")), ("log_eta", 0.0), ("role", "single"), ("place", "Düzce")],
)
def test_one_changed_element_of_a_large_table_changes_the_key(column, value):
    frame = table(200_000)
    before = content_key(frame)
    frame.loc[123_457, column] = value
    assert content_key(frame) != before


def test_an_object_of_unknown_content_is_refused():
    with pytest.raises(TypeError, match="function"):
        content_key(("b", lambda: 1))


def test_changed_code_reads_nothing_stale(tmp_path, monkeypatch):
    compute = Counted(table)
    for source in ("A = 1", "A = 2"):
        (tmp_path / "module.py").write_text(source)
        monkeypatch.setattr(cache, "_CODE", cache._source_digest(tmp_path))
        stored("key", compute)
    assert compute.calls == 2


@pytest.mark.parametrize("room", [0, 2**20])
def test_thirty_callers_compute_once_even_what_is_too_large_to_keep(room, monkeypatch):
    monkeypatch.setattr(cache, "MEMORY_BYTES", room)
    waiting, all_waiting = set(), threading.Event()
    compute = Counted(lambda: [all_waiting.wait(60)])

    def watcher(stage, fraction):
        waiting.add(threading.get_ident())
        if len(waiting) == 29:
            all_waiting.set()

    def ask(_):
        with watching(watcher):
            return remember("key", compute)

    with ThreadPoolExecutor(30) as pool:
        results = list(pool.map(ask, range(30)))
    assert compute.calls == 1
    assert results == [[True]] * 30


@pytest.mark.parametrize("failure", [Cancelled, ZeroDivisionError])
def test_a_waiter_takes_over_from_a_caller_that_stops(failure):
    started, waited = threading.Event(), threading.Event()

    def fail():
        started.set()
        waited.wait(60)
        raise failure

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(remember, "key", fail)
        started.wait(60)
        with watching(lambda stage, fraction: waited.set()):
            assert remember("key", lambda: "second") == "second"
        assert isinstance(first.exception(), failure)


def test_a_waiter_can_be_cancelled_and_other_keys_do_not_wait():
    started, release = threading.Event(), threading.Event()

    def slow():
        started.set()
        return release.wait(60)

    def cancel(stage, fraction):
        raise Cancelled

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(remember, "key", slow)
        started.wait(60)
        with watching(cancel):
            assert remember("other", lambda: 7) == 7
            with pytest.raises(Cancelled):
                remember("key", lambda: "never")
        release.set()
        assert first.result() is remember("key", lambda: "never") is True


def test_memory_drops_what_was_used_longest_ago(monkeypatch):
    monkeypatch.setattr(cache, "MEMORY_BYTES", 250_000)
    computes = {key: Counted(lambda: Window({"nested": (np.zeros(12_500),)})) for key in "abc"}
    for key in "abacab":
        remember(key, computes[key])
    assert {key: compute.calls for key, compute in computes.items()} == {"a": 1, "b": 2, "c": 1}


def test_a_stored_table_survives_a_restart_with_its_types_and_attrs(folder):
    compute = Counted(table)
    stored("key", compute)
    forget()
    again = stored("key", compute)
    assert compute.calls == 1
    pd.testing.assert_frame_equal(again, table())
    assert again.attrs == table().attrs
    assert [path.read_bytes()[:4] for path in folder.iterdir()] == [b"PAR1"]
    assert os.name != "posix" or folder.stat().st_mode & 0o777 == 0o700


def test_another_process_finds_the_same_entry():
    script = (
        "import pandas as pd; from core._base.cache import content_key, stored;"
        "print(stored(content_key({'a', 'b', 'c'}), lambda: pd.DataFrame({'x': [%d]}))['x'][0])"
    )
    assert [int(subprocess.check_output([sys.executable, "-c", script % value])) for value in (1, 2)] == [1, 1]


def test_a_caller_cannot_change_what_others_get():
    mine = stored("key", table)
    mine.loc[3, "parent"] = 99
    mine.attrs["notes"].append("mine")
    theirs = stored("key", table)
    assert theirs.equals(table()) and theirs.attrs == table().attrs


def test_damage_anywhere_in_an_entry_never_gives_a_wrong_table(folder):
    compute = Counted(table)
    stored("key", compute)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), 131)]
    for damaged in (b"", whole[:-20], *flipped):
        path.write_bytes(damaged)
        forget()
        found = stored("key", compute)
        assert found.equals(table()) and found.attrs == table().attrs
    assert compute.calls > 10


@pytest.mark.parametrize("bound", ["DISK_BYTES", "DISK_ENTRIES"])
def test_the_disk_drops_only_our_files_and_the_least_used_first(bound, folder, monkeypatch):
    computes = {key: Counted(table) for key in "abc"}
    stored("a", computes["a"])
    (first,) = folder.iterdir()
    monkeypatch.setattr(cache, bound, 2 if bound == "DISK_ENTRIES" else 2.5 * first.stat().st_size)
    theirs = [folder / "catalog.parquet", folder.parent / first.name]
    abandoned = folder / f"{first.stem}.x1y2.partial"
    for path in (*theirs, abandoned):
        path.write_bytes(bytes(100_000))
    for key in "bacab":
        for path in folder.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10_000))
        forget()
        stored(key, computes[key])
    assert {key: compute.calls for key, compute in computes.items()} == {"a": 1, "b": 2, "c": 1}
    assert all(path.exists() for path in theirs) and not abandoned.exists()


def test_a_full_disk_costs_only_a_recomputation(folder, monkeypatch):
    def write_half(table, file, **options):
        file.write(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache.pq, "write_table", write_half)
    assert stored("key", table).equals(table())
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("obstacle", ["file", "link"])
def test_without_a_folder_of_our_own_results_stay_in_memory(obstacle, folder, tmp_path):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    if obstacle == "file":
        folder.write_text("in the way")
    else:
        folder.symlink_to(elsewhere)
    compute = Counted(table)
    assert stored("key", compute).equals(stored("key", compute))
    assert compute.calls == 1 and list(elsewhere.iterdir()) == []
