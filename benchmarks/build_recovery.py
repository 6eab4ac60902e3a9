"""What `build_catalog` recovers, with its defaults, from simulated records of several networks and noise levels.

python benchmarks/build_recovery.py [--cases default small ...] [--seeds 11 12]

A found event is true if it lies within 1.5 s and 10 km of a simulated one that no other has taken.
Errors are medians. A relative error is taken within a simulated family, less that family's median offset.
"""

import argparse
import tempfile
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from core._base.globe import offset
from core.location._ellipsoid import covariances
from core.sources import simulate_array
from core.workflows import BuildJob, build_catalog

CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "small": {
        "stations": 5,
        "aperture_km": 12,
        "rate_hz": 100,
        "min_magnitude": -0.3,
        "duration_s": 1200,
        "events": 100,
    },
    "large": {"stations": 24, "aperture_km": 80, "noise": 0.5, "duration_s": 1200, "events": 80},
    "noisy": {"noise": 3.0},
    "quiet": {"stations": 7, "aperture_km": 30, "noise": 0.3},
    "delays": {"station_delay_s": 0.05},
    "noise": {"events": 0, "duration_s": 7200},
}


def partners(found: pd.DataFrame, truth: pd.DataFrame, *, within_s: float = 1.5, within_km: float = 10) -> np.ndarray:
    """For each found event the row of its true one, or −1. The closest in time pair off first."""
    seconds = np.abs(found["time"].to_numpy("datetime64[us]")[:, None] - truth["time"].to_numpy("datetime64[us]"))
    seconds = seconds / np.timedelta64(1, "s")
    rows = np.full(len(found), -1)
    for mine, theirs in sorted(np.argwhere(seconds <= within_s).tolist(), key=lambda pair: seconds[tuple(pair)]):
        near = np.linalg.norm(misses_km(found.iloc[[mine]], truth.iloc[[theirs]])) <= within_km
        if near and rows[mine] < 0 and theirs not in rows:
            rows[mine] = theirs
    return rows


def misses_km(found: pd.DataFrame, truth: pd.DataFrame, prefix: str = "") -> np.ndarray:
    """East, north and down from each true event to its found one."""
    ends = found[[f"{prefix}{name}" for name in ("longitude", "latitude", "depth_km")]].to_numpy()
    starts = truth[["longitude", "latitude", "depth_km"]].to_numpy()
    return np.reshape([(*offset(a[:2], *b[:2])[:2], b[2] - a[2]) for a, b in zip(starts, ends, strict=True)], (-1, 3))


def compared(job: BuildJob, truth: pd.DataFrame) -> pd.DataFrame:
    """The found events, with `true` and, for those that are, their errors."""
    rows = partners(job.events, truth)
    events, truth = job.events[rows >= 0], truth.iloc[rows[rows >= 0]]
    before, after = misses_km(events, truth, "initial_"), misses_km(events, truth)
    squares = np.einsum("ei,ei->e", before, np.linalg.solve(covariances(events), before[..., None])[..., 0])
    family = np.where(events["relocated"] & (truth["family"] > 0).to_numpy(), truth["family"], np.nan)
    errors = {"inside": (squares <= chdtri(3, 0.32)).astype(float)}
    for name, misses in (("before", before), ("after", after)):
        centres = pd.DataFrame(misses).groupby(family).transform("median").to_numpy()
        errors |= {
            f"{name}_km": np.linalg.norm(misses, axis=1),
            f"relative_{name}_km": np.linalg.norm(misses - centres, axis=1),
        }
    errors |= {f"{name}_miss": events[name].to_numpy() - truth["mw"].to_numpy() for name in ("mw", "magnitude")}
    return job.events.assign(true=rows >= 0).join(pd.DataFrame(errors, events.index))


def figures(events: pd.DataFrame, simulated: int) -> dict[str, float]:
    """The summary of one or more tables from `compared`."""
    true = events[events["true"]]
    own = true["found_by"] == "beam"
    return {
        "simulated": simulated,
        "by beam": own.sum(),
        "in all": len(true),
        "false": len(events) - len(true),
        "relocated": true["relocated"].sum(),
        "before m": 1000 * true["before_km"].median(),
        "after m": 1000 * true["after_km"].median(),
        "relative before m": 1000 * true["relative_before_km"].median(),
        "relative after m": 1000 * true["relative_after_km"].median(),
        "68% beam": true["inside"][own].mean(),
        "68% template": true["inside"][~own].mean(),
        "Mw": true["mw"].count(),
        "Mw bias": true["mw_miss"].median(),
        "Mw error": true["mw_miss"].abs().median(),
        "magnitudes": true["magnitude"].count(),
        "bias": true["magnitude_miss"].median(),
        "error": true["magnitude_miss"].abs().median(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12])
    options, rows = parser.parse_args(), {}
    for case in options.cases:
        tables, simulated = [], 0
        for seed in options.seeds:
            array = simulate_array(**CASES[case], seed=seed)
            with tempfile.TemporaryDirectory() as folder:
                job = build_catalog(array.archive, array.stations, array.model, folder, instruments=array.instruments)
            tables.append(compared(job, array.events))
            simulated += len(array.events)
        rows[case] = figures(pd.concat(tables, ignore_index=True), simulated)
    print(pd.DataFrame(rows).map("{:.3g}".format).to_string())


if __name__ == "__main__":
    main()
