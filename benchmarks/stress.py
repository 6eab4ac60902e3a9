"""The speed of the stress kernel against pyrocko's, the gain from a second thread, and how memory grows.

Run `python benchmarks/stress.py`, with the `benchmarks` extra installed. It prints a table, and exits with 1
if a target is missed. On Python 3.11 pyrocko needs NumPy 1, so install it in an environment of its own and
name that one's interpreter with `--peer-python PATH` or in PYROCKO_PYTHON.

Both codes work in double precision, and are compiled before they are timed. One-thread figures are CPU
time, which other work on the machine disturbs least; the gain from a thread is by the clock. Ours include
the checks and Hooke's law. pyrocko's are of its C kernel alone, which also gives the displacement.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from core._base.geometry import KM_PER_DEGREE
from core._base.threads import thread_count
from core.stress import SlipModel, displacement, stress_change

SHEAR_MODULUS_PA = 31.5e9
PEER_POINTS = 4000
ROUNDS = 3

PEER = """
import sys, time
import numpy as np
from pyrocko.modelling import okada_ext

given = dict(np.load(sys.argv[1]))
modulus = float(given["modulus"])
start = time.process_time()
result = okada_ext.okada(given["patches"], given["slips"], given["points"], modulus, modulus, nthreads=1)
np.savez(sys.argv[2], seconds=time.process_time() - start, result=result)
"""


class Line(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool = True


def least_seconds(work: Callable[[], object], *, repeats: int, clock: Callable[[], float] = time.process_time) -> float:
    laps = []
    for _ in range(repeats):
        start = clock()
        work()
        laps.append(clock() - start)
    return min(laps)


def use_threads(count: int) -> None:
    os.environ["QUAKELENS_THREADS"] = str(count)


def scattered(count: int, *, opening: bool = False) -> pd.DataFrame:
    """Patches that share no corner, plane or rake."""
    ranges = {
        "east_km": (-60, 60),
        "north_km": (-60, 60),
        "depth_km": (0, 10),
        "strike": (0, 360),
        "dip": (15, 85),
        "rake": (-180, 180),
        "length_km": (2, 20),
        "width_km": (2, 12),
        "slip_m": (0.1, 4),
        "opening_m": (0, float(opening)),
    }
    random = np.random.default_rng(1)
    return pd.DataFrame({name: random.uniform(low, high, count) for name, (low, high) in ranges.items()})


def one_fault(columns: int, rows: int) -> pd.DataFrame:
    """A vertical strike-slip fault in cells of 3 km."""
    column, row = np.divmod(np.arange(columns * rows), rows)
    cells = {"east_km": 3.0 * (column - columns / 2), "north_km": 0.0, "depth_km": 3.0 * row}
    return scattered(columns * rows).assign(**cells, strike=90.0, dip=90.0, rake=180.0, length_km=3.0, width_km=3.0)


def points(count: int) -> np.ndarray:
    return np.random.default_rng(2).uniform([-100, -100, 0], [100, 100, 20], (count, 3))


def pyrocko(python: str, patches: pd.DataFrame, points_km: np.ndarray) -> tuple[float, np.ndarray]:
    """Its CPU time and its stress. It takes metres, north-east-down, and edges measured from a reference point."""
    half_m, rake = 500 * patches["length_km"], np.radians(patches["rake"])
    place = [1000 * patches[["north_km", "east_km", "depth_km"]], patches[["strike", "dip"]]]
    given = {
        "patches": [*place, -half_m, half_m, -1000 * patches["width_km"], 0 * half_m],
        "slips": [patches["slip_m"] * np.cos(rake), patches["slip_m"] * np.sin(rake), patches["opening_m"]],
        "points": [1000 * points_km[:, [1, 0, 2]]],
    }
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "question.npz"), Path(folder, "answer.npz")
        arrays = {name: np.ascontiguousarray(np.column_stack(columns)) for name, columns in given.items()}
        np.savez(question, modulus=SHEAR_MODULUS_PA, **arrays)
        run = subprocess.run([python, "-c", PEER, question, answer], capture_output=True, text=True)
        if run.returncode:
            sys.exit(f"{run.stderr}\npyrocko did not run. Install the benchmarks extra, or see --help.")
        with np.load(answer) as reply:
            seconds, gradient = float(reply["seconds"]), reply["result"][:, 3:].reshape(-1, 3, 3)
    turn = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    twice_strain = turn @ (gradient + gradient.transpose(0, 2, 1)) @ turn
    swelling = np.trace(gradient, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    return seconds, SHEAR_MODULUS_PA * (twice_strain + swelling)


def against_pyrocko(python: str, name: str, patches: pd.DataFrame) -> Iterator[Line]:
    use_threads(1)
    places = points(PEER_POINTS)
    stress = stress_change(patches, places)
    peer_s = own_s = np.inf
    for _ in range(ROUNDS):  # In turns, so that both meet the same load on the machine.
        seconds, peer_stress = pyrocko(python, patches, places)
        peer_s, own_s = (
            min(peer_s, seconds),
            min(own_s, least_seconds(lambda: stress_change(patches, places), repeats=3)),
        )
    per_pair = 1e9 / (len(patches) * len(places))
    result = f"{own_s * per_pair:.0f} ns a pair; pyrocko {peer_s * per_pair:.0f}; {peer_s / own_s:.1f}× as fast"
    yield Line(name, result, "≥ 8×", peer_s / own_s >= 8)
    error = np.median(np.abs(stress - peer_stress).max(axis=(1, 2)) / np.abs(stress).max(axis=(1, 2)))
    yield Line("  median difference from pyrocko", f"{error:.0e}", "< 1e-3", error < 1e-3)


def other_paths() -> Iterator[Line]:
    use_threads(1)
    patches, places = scattered(200), points(PEER_POINTS)
    model = SlipModel(patches.assign(longitude=patches["east_km"] / 85, latitude=40 + patches["north_km"] / 111))
    east, north, depth = places.T
    works = {
        "Stress on the globe": lambda: model.stress(east / 85, 40 + north / KM_PER_DEGREE, depth),
        "Displacement": lambda: displacement(patches, places),
    }
    for name, work in works.items():
        yield Line(name, f"{least_seconds(work, repeats=3) * 1e9 / (len(patches) * len(places)):.0f} ns a pair")


def second_thread() -> Line:
    use_threads(2)
    if thread_count() < 2:
        return Line("Two threads", "not measured: there is one core")
    patches, places = scattered(400), points(40_000)
    two_s = least_seconds(lambda: stress_change(patches, places), repeats=3, clock=time.perf_counter)
    use_threads(1)
    one_s = least_seconds(lambda: stress_change(patches, places), repeats=3, clock=time.perf_counter)
    return Line(
        "400 patches at 40,000 points, two threads", f"{two_s:.2f} s; one {one_s:.2f} s; {one_s / two_s:.2f}× as fast"
    )


def peak_mb(patch_count: int, point_count: int) -> float:
    """The most that one call holds at a time. NumPy and numba both report their arrays to tracemalloc."""
    patches, places = scattered(patch_count), points(point_count)
    tracemalloc.start()
    stress_change(patches, places)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def memory() -> Iterator[Line]:
    use_threads(1)
    small, large = peak_mb(250, 10_000), peak_mb(1000, 40_000)
    yield Line("Memory for 250 patches at 10,000 points", f"{small:.1f} MB")
    growth = f"{large:.1f} MB; {large / small:.1f}× as much"
    yield Line("  for 4× both, which is 16× the pairs", growth, "≤ 4.5×", large / small <= 4.5)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--peer-python",
        default=os.environ.get("PYROCKO_PYTHON", sys.executable),
        help="an interpreter that has pyrocko",
    )
    python = parser.parse_args().peer_python
    models = {
        "One vertical strike-slip fault of 200 cells": one_fault(40, 5),
        "200 unconnected oblique patches": scattered(200),
        "The same, with opening": scattered(200, opening=True),
    }
    lines = [line for name, patches in models.items() for line in against_pyrocko(python, name, patches)]
    lines += [*other_paths(), second_thread(), *memory()]
    for line in lines:
        verdict = "" if not line.target else "met" if line.met else "MISSED"
        print(f"{line.measure:<45} {line.result:<45} {line.target:<7} {verdict}".rstrip())
    return 0 if all(line.met for line in lines) else 1


if __name__ == "__main__":
    sys.exit(main())
