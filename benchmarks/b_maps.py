"""The speed of a b and Mc map against SeismoStats called per cell, and the cost of each analysis of a million events.

Run `python benchmarks/b_maps.py`, with the `benchmarks` extra installed. It prints a table, and exits with 1
if a target is missed. All code is compiled before it is timed. Figures are CPU time on one thread.
"""

import multiprocessing
import os
import resource
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from clustering import Line, least_seconds, simulated, use_threads
from scipy.spatial import KDTree

from core import statistics
from core._base.geometry import EARTH_RADIUS_KM, unit_vectors
from core.catalogs import Catalog
from core.statistics import FitOptions, map_statistics

PEER_EVENTS = 100_000
MARMARA = (26.5, 30.5, 40.0, 41.0)
RADIUS_KM = 5.0


def peer_map(catalog: Catalog, longitude: np.ndarray, latitude: np.ndarray, nearest: int | None) -> np.ndarray:
    """Mc, b and its error per cell, with SciPy's tree searched for all cells in one call."""
    from seismostats.analysis import ClassicBValueEstimator, estimate_mc_maxc

    events = catalog.events
    magnitudes = events["magnitude"].to_numpy()
    tree, centres = KDTree(unit_vectors(events["longitude"], events["latitude"])), unit_vectors(longitude, latitude)
    if nearest is None:
        samples = tree.query_ball_point(centres, 2 * np.sin(RADIUS_KM / EARTH_RADIUS_KM / 2), return_sorted=False)
    else:
        samples = tree.query(centres, nearest)[1]
    result, estimator = np.full((len(centres), 3), np.nan), ClassicBValueEstimator()
    for cell, rows in enumerate(samples):
        if len(rows) >= 50:
            sample = magnitudes[rows]
            mc = result[cell, 0] = estimate_mc_maxc(sample, fmd_bin=0.1, correction_factor=0.2)[0]
            complete = sample[sample >= mc - 0.05]
            if len(complete) >= 30:
                result[cell, 1:] = estimator.calculate(complete, mc=mc, delta_m=0.1), estimator.std
    return result


def against_seismostats(catalog: Catalog, nearest: int | None) -> Iterator[Line]:
    radius_km = RADIUS_KM if nearest is None else None
    ours = partial(map_statistics, catalog, radius_km=radius_km, nearest=nearest, area=MARMARA, cells=(50, 150))
    table = ours().table()
    longitude, latitude = table["longitude"].to_numpy(), table["latitude"].to_numpy()
    with warnings.catch_warnings(action="ignore"):
        peer_map(catalog, longitude[:10], latitude[:10], nearest)
        start = time.process_time()
        theirs = peer_map(catalog, longitude, latitude, nearest)
        peer_s = time.process_time() - start
    our_s = least_seconds(ours, repeats=3)
    same = np.isclose(table[["mc", "b", "sigma"]], theirs, rtol=0, atol=1e-9, equal_nan=True).all(axis=1)
    name = f"{len(table):,} cells, {len(catalog):,} events, " + (
        f"nearest {nearest}" if nearest else f"{RADIUS_KM:g} km"
    )
    yield Line(name, f"{our_s:.2f} s; SeismoStats {peer_s:.2f} s; {peer_s / our_s:.0f}×", "≥ 4×", peer_s >= 4 * our_s)
    yield Line("  cells with the same Mc, b and error", f"{same.sum():,} of {len(same):,}", "all", bool(same.all()))


def million() -> list[Line]:
    use_threads(1)
    large = simulated(1_000_000)
    small = Catalog(large.events[:5000])
    grid = partial(map_statistics, area=MARMARA, cells=(200, 200))
    jobs: dict[str, Callable[[Catalog], object]] = {
        "200 × 200 map, 5 km": partial(grid, radius_km=RADIUS_KM),
        "200 × 200 map, 50 km": partial(grid, radius_km=50),
        "200 × 200 map, nearest 200": partial(grid, nearest=200),
        "200 × 200 map, 5 km, b-positive": partial(grid, radius_km=RADIUS_KM, options=FitOptions(method="positive")),
        "200 × 200 map, 5 km, with D": partial(grid, radius_km=RADIUS_KM, fractal=True),
        "Mc and b with bootstrap": lambda catalog: statistics.gutenberg_richter(catalog.events["magnitude"]),
        "D with its Poisson range": lambda catalog: statistics.fractal_dimension(catalog.events["time"]),
        "Occurrence series": lambda catalog: statistics.occurrence(catalog.events["time"]),
        "D against depth": statistics.dimension_by_depth,
        "Mc and b through time": statistics.through_time,
        "Warnings": statistics.magnitude_warnings,
        "Blasts": statistics.find_blasts,
        "Day-to-night map": statistics.day_night_map,
    }
    lines = []
    for name, job in jobs.items():
        job(small)
        lines.append(Line(f"1,000,000 events: {name}", f"{least_seconds(partial(job, large), repeats=1):.2f} s"))
        if len(lines) == 1:
            peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
                2**30 if sys.platform == "darwin" else 2**20
            )
            tracemalloc.start()
            job(large)
            own_mb = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            lines.append(Line("  peak memory", f"{own_mb:.0f} MB of arrays; the process {peak_gb:.2f} GB"))
    return lines


def main() -> int:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as fresh:
        scaled = fresh.submit(million).result()
    use_threads(1)
    catalog = simulated(PEER_EVENTS)
    lines = [line for nearest in (None, 200) for line in against_seismostats(catalog, nearest)] + scaled
    for measure, result, target, met in lines:
        print(f"{measure:<52} {result:<40} {target:<5} {target and ('met' if met else 'MISSED')}".rstrip())
    return 0 if all(line.met for line in lines) else 1


if __name__ == "__main__":
    sys.exit(main())
