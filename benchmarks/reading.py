"""The time to read a large table against pandas.read_csv, and how time and memory grow with the rows.

Run `python benchmarks/reading.py`. It prints a table, and exits with 1 if a target is missed. Times are CPU time,
summed over threads. Each memory figure comes from a fresh process.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from core._io.writing import csv_bytes
from core.catalogs import read

ROWS = 1_000_000
MOST_TIMES_PANDAS = 3
MOST_GROWTH = 13  # For ten times the rows.


def events(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    milliseconds = np.sort(rng.integers(10**12, 17 * 10**11, count))
    return pd.DataFrame(
        {
            "time": pd.to_datetime(milliseconds, unit="ms", utc=True),
            "latitude": rng.uniform(35, 43, count).round(4),
            "longitude": rng.uniform(24, 45, count).round(4),
            "depth": rng.uniform(0, 30, count).round(1),
            "mag": (1 + rng.exponential(0.43, count)).round(1),
        }
    )


def write_files(folder: Path) -> None:
    table = events(ROWS)
    clean = csv_bytes(table)
    (folder / "clean.csv").write_bytes(clean)
    (folder / "tenth.csv").write_bytes(csv_bytes(events(ROWS // 10)))
    (folder / "few.csv").write_bytes(csv_bytes(events(100)))
    (folder / "no_zone.csv").write_bytes(clean.replace(b"Z", b"").replace(b"T", b" "))
    (folder / "commas.csv").write_bytes(
        clean.replace(b",", b";").replace(b".", b",").replace(b"Z", b"").replace(b"T", b" ")
    )
    ids = "ev" + pd.Series(np.arange(ROWS)).astype("str")
    wide = table.assign(id=ids, magType="ML", rms=table["depth"] / 100, nst=12, place="5 km S of Silivri, Turkey")
    (folder / "wide.csv").write_bytes(csv_bytes(wide))


def least_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    laps = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        laps.append(time.process_time() - start)
    return min(laps)


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # ru_maxrss would carry over the peak of the parent process.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def added_mb(path: Path) -> float:
    read(path.with_name("few.csv"))
    before = peak_mb()
    read(path)
    return peak_mb() - before


def lines(folder: Path) -> Iterator[tuple[str, str, bool]]:
    peers = {
        "clean.csv": ("A clean CSV", {}),
        "no_zone.csv": ("Times that name no zone", {}),
        "wide.csv": ("Ten columns, with quoted text", {}),
        "commas.csv": (
            "Semicolons and decimal commas",
            {"sep": ";", "decimal": ",", "date_format": "%Y-%m-%d %H:%M:%S,%f"},
        ),
    }
    seconds = {}
    for name, (title, options) in peers.items():
        peer = least_seconds(partial(pd.read_csv, folder / name, parse_dates=["time"], **options))
        ours = seconds[name] = least_seconds(partial(read, folder / name))
        yield title, f"{ours:.2f} s, {ours / peer:.2f} times pandas", ours <= MOST_TIMES_PANDAS * peer
    growth = seconds["clean.csv"] / least_seconds(partial(read, folder / "tenth.csv"))
    yield "Time for ten times the rows", f"{growth:.1f} times", growth <= MOST_GROWTH
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(added_mb, [folder / "tenth.csv", folder / "clean.csv"])
    yield "Memory for ten times the rows", f"{large:.0f} MB, {large / small:.1f} times", large <= MOST_GROWTH * small


def main() -> int:
    missed = False
    print(f"{ROWS:,} rows. Targets: at most {MOST_TIMES_PANDAS} times pandas, and {MOST_GROWTH} times in growth.")
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder))
        for title, result, met in lines(Path(folder)):
            print(f"{title:<34}{result}{'' if met else '  MISSED'}", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
