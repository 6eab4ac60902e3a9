"""The speed of the matched filter against EQcorrscan's and ObsPy's, and the gain from a second thread.

Run `python benchmarks/detection.py`. It prints a table, and exits with 1 if a target is missed. EQcorrscan
compiles against FFTW (Debian: libfftw3-dev), so install it in an environment of its own, and name that one's
interpreter with `--peer-python PATH` or in EQCORRSCAN_PYTHON:

    pip install "setuptools<80" wheel numpy && pip install --no-build-isolation eqcorrscan

The work is 10 templates of 8 s on 30 channels, over 6 hours at 25 Hz. One-thread figures are CPU time; the gain
from a thread is by the clock. Ours include all checks. EQcorrscan's are of its array-level routine alone, and
ObsPy's of `correlate_template`, without either one's handling of streams.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from core._base.threads import thread_count
from core.detection import build_detectors, correlate, cut_parents, find_detections, scan
from core.waveforms import Records

TEMPLATES, CHANNELS, LENGTH, RATE_HZ, SAMPLES = 10, 30, 200, 25.0, 6 * 3600 * 25
BLOCKS = (512, 1024, 2048, 4096, 8192, 16384)

PEER = """
import sys, time
import numpy as np
from eqcorrscan.utils.correlate import fftw_multi_normxcorr

given = dict(np.load(sys.argv[1]))
ids = [str(channel) for channel in range(len(given["data"]))]
laps = []
for block in given["blocks"]:
    templates = {name: given["templates"][:, row].copy() for row, name in enumerate(ids)}
    data = {name: given["data"][row].copy() for row, name in enumerate(ids)}
    pads = {name: given["moveouts"][:, row].tolist() for row, name in enumerate(ids)}
    start = time.process_time()
    sums = fftw_multi_normxcorr(templates, data, pads, ids, cores_inner=1, cores_outer=1, fft_len=int(block))[0]
    laps.append(time.process_time() - start)
np.savez(sys.argv[2], laps=laps, first=sums[0] / len(ids))
"""


def least_seconds(work: Callable[[], object], repeats: int, clock: Callable[[], float] = time.process_time) -> float:
    laps = []
    for _ in range(repeats):
        start = clock()
        work()
        laps.append(clock() - start)
    return min(laps)


def eqcorrscan(python: str, blocks: tuple[int, ...], **arrays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its CPU time at each block length, and its statistic for the first template."""
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "question.npz"), Path(folder, "answer.npz")
        np.savez(question, blocks=blocks, **arrays)
        command, environment = [python, "-c", PEER, question, answer], os.environ | {"OMP_NUM_THREADS": "1"}
        run = subprocess.run(command, capture_output=True, text=True, env=environment)
        if run.returncode:
            sys.exit(f"{run.stderr}\nEQcorrscan did not run. See --help.")
        with np.load(answer) as reply:
            return reply["laps"], reply["first"]


def obspy(templates: np.ndarray, data: np.ndarray, moveouts: np.ndarray) -> tuple[float, np.ndarray]:
    from obspy.signal.cross_correlation import correlate_template

    start, count = time.process_time(), SAMPLES - LENGTH + 1 - moveouts.max()
    sums = np.zeros((TEMPLATES, count))
    for k, c in np.ndindex(TEMPLATES, CHANNELS):
        sums[k] += correlate_template(data[c], templates[k, c])[moveouts[k, c] :][:count]
    return time.process_time() - start, sums[0] / CHANNELS


def whole_scan(data: np.ndarray) -> tuple[float, float]:
    """CPU seconds of a scan with its noise and peaks, and of a change of threshold."""
    start, stations = pd.Timestamp("2020-01-01", tz="UTC"), [f"S{row}" for row in range(CHANNELS)]
    names = tuple(f"XX.{station}..HHZ" for station in stations)
    records = Records(data, np.ones(data.shape, dtype=bool), names, start, RATE_HZ, (2.0, 12.0))
    rows = [
        (str(event), station, "P", start + pd.Timedelta(seconds=600 * (event + 1) + row / 3))
        for event in range(TEMPLATES)
        for row, station in enumerate(stations)
    ]
    picks = pd.DataFrame(rows, columns=["event_id", "station", "phase", "time"])
    detectors = build_detectors(cut_parents(records, picks, length_s=LENGTH / RATE_HZ))
    result = scan(detectors, records)
    return least_seconds(lambda: scan(detectors, records), 2), least_seconds(lambda: find_detections(result), 3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    default = os.environ.get("EQCORRSCAN_PYTHON", sys.executable)
    parser.add_argument("--peer-python", default=default, help="an interpreter that has EQcorrscan")
    python = parser.parse_args().peer_python
    random = np.random.default_rng(1)
    arrays = {
        "templates": random.standard_normal((TEMPLATES, CHANNELS, LENGTH), dtype=np.float32),
        "data": random.standard_normal((CHANNELS, SAMPLES), dtype=np.float32),
        "moveouts": random.integers(0, 250, (TEMPLATES, CHANNELS)),
    }

    def work() -> np.ndarray:
        return correlate(arrays["templates"], arrays["data"], arrays["moveouts"])

    os.environ["QUAKELENS_THREADS"] = "1"
    ours, own_s = work()[0], least_seconds(work, 3)
    laps, theirs = eqcorrscan(python, BLOCKS, **arrays)
    block = BLOCKS[int(np.argmin(laps))]
    peer_s = min(laps.min(), eqcorrscan(python, (block, block), **arrays)[0].min())
    own_s = min(own_s, least_seconds(work, 3))  # In turns, so that both meet the same load on the machine.
    peers = [(f"EQcorrscan, blocks of {block}", peer_s, theirs, 2.5), ("ObsPy", *obspy(**arrays), 12)]
    print(f"{'correlate, one thread':<32} {own_s:.3f} s")
    verdicts = []
    for name, seconds, statistic, target in peers:
        difference = np.abs(statistic[: len(ours)] - ours).max()
        verdicts.append(seconds / own_s >= target and difference < 1e-3)
        result = f"{seconds:.2f} s; ours is {seconds / own_s:.1f}× as fast and within {difference:.0e}"
        print(f"{name:<32} {result:<50} ≥ {target}×  {'met' if verdicts[-1] else 'MISSED'}")
    scan_s, threshold_s = whole_scan(arrays["data"])
    print(f"{'scan, with noise and peaks':<32} {scan_s:.3f} s\n{'A new threshold':<32} {1000 * threshold_s:.1f} ms")
    one_s = least_seconds(work, 3, time.perf_counter)
    os.environ["QUAKELENS_THREADS"] = "2"
    gain = f"{one_s / least_seconds(work, 3, time.perf_counter):.2f}× as fast as one"
    print(f"{'Two threads':<32} {gain if thread_count() > 1 else 'not measured: there is one core'}")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
