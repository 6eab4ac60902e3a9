"""The speed of the layered Green's functions against PyGRT's, on one thread and in CPU time.

Run `python benchmarks/greens.py`, with the `benchmarks` extra installed. It exits with 1 if a target is missed.

Both codes get the same model, distances and complex frequencies. The rock is elastic, since they refer speeds to
different frequencies. PyGRT runs with its own wavenumber step, and with ours. An error is the largest difference in a
seismogram, over that distance's peak, from our sum in a cylinder three times as wide. PyGRT's time includes starting
its program and writing its files.
"""

import dataclasses
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pygrt
from obspy.io.sac import SACTrace

from core.sources import VelocityModel, bundled_model
from core.sources._greens.solver import compute
from core.sources._greens.synthesis import Window
from core.sources._greens.wavenumbers import cylinder_km

CASES = [  # Model, source depth, receiver depth, distances, window.
    ("wus", 12.0, 0.0, np.linspace(40, 260, 12), Window(250, 0.4)),
    ("ak135", 15.0, 0.0, np.linspace(100, 800, 20), Window(500, 0.1)),
    ("basin", 11.5, 1.5, np.array([5.0]), Window(16, 5)),
]


def cpu_s() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def peer(
    model: VelocityModel, depth: float, receiver: float, distances: np.ndarray, window: Window, length: float
) -> tuple[float, np.ndarray]:
    """PyGRT's time, and its spectra of an explosion and of Mrz as (distance, r or z, source, frequency)."""
    count, damping = 2 * (len(window.laplace) - 1), window.laplace[0].real
    step = window.period_s / count
    with tempfile.TemporaryDirectory() as folder:
        layers = model.layers.iloc[:, :4].assign(top_km=np.append(np.diff(model.top_km), 0))
        np.savetxt(Path(folder, "model"), layers, fmt="%.6f")
        start = cpu_s()
        pygrt.PyModel1D(grn=Path(folder, "out"), modelpath=Path(folder, "model")).greenfn(
            depsrc=depth,
            deprcv=receiver,
            dists=distances,
            nt=count,
            dt=step,
            zeta=damping * window.period_s / np.pi,
            Length=length,
            keepAllFreq=True,
            gf_source=["EX", "DC"],
            nthreads=1,
            print_log=False,
        )
        seconds = cpu_s() - start
        places = sorted(Path(folder, "out").glob("model_*"), key=lambda path: float(path.name.split("_")[-1]))
        names = [["EXR", "DSR"], ["EXZ", "DSZ"]]
        traces = [[[SACTrace.read(str(at / f"{name}.sac")).data for name in row] for row in names] for at in places]
    spectra = 1e-15 * step * np.fft.rfft(np.array(traces) * np.exp(-damping * step * np.arange(count)))
    return seconds, spectra * np.array([[1, -1], [-1, 1]])[..., None]  # Its Z is up, and its DS is Mrz = −1.


def error(spectra: np.ndarray, truth: np.ndarray, window: Window) -> float:
    found, right = (window.series(each, interval_s=0.2 / window.cutoff_hz, rise_s=0) for each in (spectra, truth))
    return float((np.abs(found - right).max(axis=(1, 2, 3)) / np.abs(right).max(axis=(1, 2, 3))).max())


def compared(spectra: np.ndarray) -> np.ndarray:
    chosen = spectra[0][:, [0, 2]]
    return np.stack([chosen[:, :, 0] + chosen[:, :, 1], chosen[:, :, 2]], axis=2)


def main() -> int:
    os.environ["QUAKELENS_THREADS"] = "1"
    missed = False
    print("Model  PyGRT's step  Ours, s  PyGRT, s  Ratio  Our error  PyGRT's error")
    for name, depth, receiver, distances, window in CASES:
        model = dataclasses.replace(bundled_model(name), qp=np.inf, qs=np.inf)
        arguments = (model, depth, np.array([receiver]), distances, window.laplace)
        truth = compared(compute(*arguments, 3 * window.quiet_s, False))
        start = cpu_s()
        spectra = compute(*arguments, window.quiet_s, False)
        ours_s = cpu_s() - start
        ours = error(compared(spectra), truth, window)
        length = 2 * cylinder_km(model, np.array([depth, receiver]), distances.max(), window.quiet_s) / distances.max()
        for label, setting in (("its own", 0.0), ("ours", length)):
            peer_s, spectra = peer(model, depth, receiver, distances, window, setting)
            theirs, ratio = error(spectra, truth, window), peer_s / ours_s
            missed |= ratio < 2 or ours > max(theirs, 1e-3)
            print(f"{name:6} {label:12} {ours_s:8.3f} {peer_s:9.3f} {ratio:6.1f} {ours:10.1e} {theirs:14.1e}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
