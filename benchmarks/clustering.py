"""The speed of the neighbour search against bruces, how the whole clustering scales, and the gain from a second thread.

Run `python benchmarks/clustering.py`, with the `benchmarks` extra installed. It prints a table, and exits
with 1 if a target is missed. All code is compiled before it is timed. One-thread figures are CPU time,
which other work on the machine disturbs least; the gain from a thread is by the clock.
"""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd

from core._base.threads import thread_count
from core.catalogs import Catalog, simulate
from core.clustering import find_clusters, nearest_neighbors

PEER_EVENTS = 50_000
NO_FLOOR_KM = 1e-6  # bruces has no floor on distance.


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


def simulated(count: int) -> Catalog:
    """The first `count` events of a default simulation, which has about 2,500 a year."""
    events = simulate(seed=1, years=count / 2000).events
    if len(events) < count:
        sys.exit(f"The simulation gave {len(events):,} events, short of {count:,}.")
    return Catalog(events[:count])


def peer_catalogs() -> Iterator[tuple[str, Catalog]]:
    yield "simulated", simulated(PEER_EVENTS)
    folder = Path(os.environ.get("QUAKELENS_REFERENCE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    path = folder / "catalogs" / "ridgecrest.csv.gz"
    if path.is_file():
        columns = ["time", "latitude", "longitude", "depth_km", "magnitude"]
        yield "Ridgecrest", Catalog(pd.read_csv(path, names=columns, nrows=PEER_EVENTS))
    else:
        print("Ridgecrest is left out. Set QUAKELENS_REFERENCE_DATA to include it.", file=sys.stderr)


def against_bruces(name: str, catalog: Catalog) -> Iterator[Line]:
    import bruces  # Here, so that it adds nothing to the memory of the process that measures scaling.

    use_threads(1)
    numba.set_num_threads(1)
    events = catalog.events
    peer = bruces.Catalog(
        origin_times=events["time"].dt.tz_localize(None).to_numpy(),
        latitudes=events["latitude"].to_numpy(),
        longitudes=events["longitude"].to_numpy(),
        depths=events["depth_km"].to_numpy(),
        magnitudes=events["magnitude"].to_numpy(),
    )
    peer[:100].time_space_distances(d=1.0, w=1.0)
    start = time.process_time()
    log_t, log_r = peer.time_space_distances(d=1.0, w=1.0)
    peer_s = time.process_time() - start

    def search() -> pd.DataFrame:
        return nearest_neighbors(catalog, b=1.0, d=1.0, min_distance_km=NO_FLOOR_KM)

    log_eta = search()["log_eta"].to_numpy()
    own_s = least_seconds(search, repeats=5)
    # bruces projects to UTM, counts calendar years, and skips pairs at one epicentre.
    agreeing = np.isclose(log_eta, log_t + log_r, rtol=0, atol=0.01, equal_nan=True).mean()
    yield Line(
        f"Neighbours of {len(catalog):,} events, {name}",
        f"{own_s:.3f} s; bruces {peer_s:.1f} s; {peer_s / own_s:.0f}× as fast",
        "≥ 150×",
        peer_s / own_s >= 150,
    )
    yield Line("  log10 η within 0.01 of bruces's", f"{agreeing:.2%}", "≥ 99%", agreeing >= 0.99)


def scaling() -> list[Line]:
    """To be run in a fresh process, whose peak memory includes the libraries and the simulation."""
    use_threads(1)
    large = simulated(1_000_000)
    small = Catalog(large.events[:100_000])
    find_clusters(small)
    small_s = least_seconds(lambda: find_clusters(small), repeats=3)
    large_s = least_seconds(lambda: find_clusters(large), repeats=3)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return [
        Line("Clustering of 100,000 events", f"{small_s:.2f} s"),
        Line(
            "Clustering of 1,000,000 events",
            f"{large_s:.2f} s; {large_s / small_s:.1f}× the cost",
            "≤ 25×",
            large_s / small_s <= 25,
        ),
        Line("  peak memory of the process", f"{peak_gb:.2f} GB", "< 2 GB", peak_gb < 2),
        second_thread("Neighbours of 1,000,000 events", lambda: nearest_neighbors(large)),
        second_thread("Clustering of 1,000,000 events", lambda: find_clusters(large)),
    ]


def second_thread(name: str, work: Callable[[], object]) -> Line:
    use_threads(2)
    if thread_count() < 2:
        return Line(f"{name}, two threads", "not measured: there is one core")
    two_s = least_seconds(work, repeats=2, clock=time.perf_counter)
    use_threads(1)
    one_s = least_seconds(work, repeats=2, clock=time.perf_counter)
    return Line(f"{name}, two threads", f"{two_s:.2f} s; one {one_s:.2f} s; {one_s / two_s:.2f}× as fast")


def main() -> int:
    # The fresh process must not let a linear-algebra library take a second thread.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as fresh:
        scaled = fresh.submit(scaling).result()
    lines = [line for name, catalog in peer_catalogs() for line in against_bruces(name, catalog)] + scaled
    for line in lines:
        verdict = "" if not line.target else "met" if line.met else "MISSED"
        print(f"{line.measure:<45} {line.result:<40} {line.target:<7} {verdict}".rstrip())
    return 0 if all(line.met for line in lines) else 1


if __name__ == "__main__":
    sys.exit(main())
