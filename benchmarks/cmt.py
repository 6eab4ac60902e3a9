"""The time of a whole moment tensor inversion, cold and cached, and its accuracy from half of the stations.

Run `python benchmarks/cmt.py`. Times are CPU time on one thread, with the kernels already compiled. With
`--california FOLDER`, which holds records/ and model.csv of the event of 16 July 2019, it also runs on those.
`--halves N` inverts N random halves of the stations, with the defaults and with the paper's unrestrained search.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ.update(QUAKELENS_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import numpy as np

from core import InputError
from core._base.cache import forget
from core.sources import VelocityModel, invert_cmt, kagan_angle, prepare_traces, read_model, simulate_aegean
from core.waveforms import Archive, open_archive


def timed(label: str, work: Callable[[], Any]) -> Any:
    start = time.process_time()
    result = work()
    print(f"  {label:<46}{time.process_time() - start:6.2f} s")
    return result


def measure(
    archive: Archive, settings: dict[str, Any], model: VelocityModel, truth: Any, mw: float, halves: int
) -> None:
    forget()
    traces = timed("Preparing the records", lambda: prepare_traces(archive, **settings))
    found = timed("Inversion, cold", lambda: invert_cmt(traces, model))
    forget()
    timed("Inversion, Green's functions on disk", lambda: invert_cmt(traces, model))
    timed("Inversion, Green's functions in memory", lambda: invert_cmt(traces, model))
    timed("Inversion, one station switched off", lambda: invert_cmt(traces, model, off=traces.stations[:1]))
    print(
        f"  Kagan angle {kagan_angle(found.planes[0], truth):.0f}°, Mw {found.mw:.2f} for {mw}, {found.depth_km:g} km"
    )
    for label, options in {"defaults": {}, "unrestrained": {"damping": 0, "pull_per_km": 0}}.items() if halves else ():
        rng, errors = np.random.default_rng(2015), np.full((halves, 2), np.inf)
        for row in errors:
            off = rng.choice(traces.stations, len(traces.stations) // 2, replace=False).tolist()
            try:
                half = invert_cmt(traces, model, off=off, **options)
            except InputError:
                continue
            row[:] = kagan_angle(half.planes[0], truth), abs(half.mw - mw)
        turned, sized = (errors <= [30, 0.15]).sum(axis=0)
        print(f"  {label}, {halves}: median {np.median(errors[:, 0]):.0f}°, {turned} within 30°, {sized} within 0.15")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--california", type=Path, metavar="FOLDER")
    parser.add_argument("--halves", type=int, default=0, metavar="N")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["QUAKELENS_CACHE_DIR"] = cache
        event = simulate_aegean(seed=1)
        invert_cmt(prepare_traces(event.archive, **event.settings), event.model, depths_km=[7], reach_deg=0)
        print("The simulated Aegean event")
        event = timed("Simulating", simulate_aegean)
        measure(
            event.archive,
            event.settings,
            event.model,
            event.plane,
            event.mw,
            0 if options.california else options.halves,
        )
        if folder := options.california:
            print("California, 16 July 2019")
            origin = {"time": "2019-07-16T20:11:01.47", "latitude": 37.8187, "longitude": -121.7568}
            archive, model = open_archive(folder / "records"), read_model(folder / "model.csv")
            measure(archive, origin | {"units": "displacement"}, model, (234, 71, -5), 4.37, options.halves)


if __name__ == "__main__":
    main()
