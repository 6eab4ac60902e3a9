"""How often the intervals and tests of core.statistics are right, and what they recover of the simulated catalog.

Run `python benchmarks/b_recovery.py`. It prints the figures of docs/statistics.md. Nothing is timed.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from core.catalogs import Catalog, load_bundled, read, simulate
from core.clustering import find_clusters
from core.statistics import (
    MC_METHODS,
    FitOptions,
    b_value,
    compare_b_values,
    find_blasts,
    fractal_dimension,
    gutenberg_richter,
    hour_histogram,
    map_statistics,
    utsu_test,
)

TRIALS = 1000
random = np.random.default_rng(1)


def complete(count: int, bin_width: float = 0.1) -> np.ndarray:
    values = random.exponential(1 / np.log(10), count) - bin_width / 2
    return np.round(values / bin_width) * bin_width if bin_width else values


def holds(interval: tuple[float, float], value: float = 1.0) -> bool:
    return interval[0] <= value <= interval[1]


def coverage() -> None:
    print("95% intervals that hold the truth, at 50, 300 and 3,000 events")
    for bin_width, method in ((0.1, "classic"), (0, "classic"), (0.1, "positive")):
        rates = []
        for count in (50, 300, 3000):
            fits = [
                b_value(complete(count, bin_width), mc=0, bin_width=bin_width, method=method) for _ in range(TRIALS)
            ]
            rates.append(np.mean([(holds(fit.interval), holds(fit.bootstrap_interval)) for fit in fits], axis=0))
        print(
            f"  {method}, bins of {bin_width}: interval, then bootstrap", (100 * np.transpose(rates)).round(1).tolist()
        )
    inside, equal = [], []
    for count in (50, 300, 3000):
        fits = [fractal_dimension(random.integers(0, 3 * 10**14, count).astype("M8[us]")) for _ in range(TRIALS)]
        inside.append(f"{np.mean([holds(fit.poisson_range, fit.dimension) for fit in fits]):.1%}")
        pairs = ([b_value(complete(size), mc=0, bootstrap=0) for size in (count, 200)] for _ in range(TRIALS))
        equal.append(f"{np.mean([utsu_test(*pair).p_value >= 0.05 for pair in pairs]):.1%}")
    print("  Poisson times within the Poisson range:", *inside, "\n  Equal b-values pass Utsu's test:", *equal)


def incomplete() -> None:
    print("b = 1, about 1,000 events, half detected at M 0.8 and 98% at M 1.1")
    for method in MC_METHODS:
        fits = []
        for _ in range(TRIALS // 2):
            values = complete(6000, 0)
            values = values[random.random(len(values)) < ndtr((values - 0.8) / 0.15)].round(1)
            fits.append(gutenberg_richter(values, options=FitOptions(mc=method)))
        mc, b, known, resampled = np.mean(
            [(fit.mc, fit.b, holds(fit.interval), holds(fit.bootstrap_interval)) for fit in fits], axis=0
        )
        print(f"  {method}: mean Mc {mc:.2f}, mean b {b:.3f}, interval {known:.0%}, bootstrap {resampled:.0%}")


def detected(count: int, half_at: float, width: float, b: float = 1.0) -> np.ndarray:
    values = half_at - 3 * width + random.exponential(1 / (b * np.log(10)), int(count * 10 ** (3 * width * b)))
    return values[random.random(len(values)) < ndtr((values - half_at) / width)].round(1)


def comparisons() -> None:
    print("Share with p < 0.05: at each one's own Mc, at the common Mc, and by compare_b_values")
    cases = {
        "equal networks": ((600, 1, 0.15), (600, 1, 0.15)),
        "Mc 0.5 apart": ((3000, 1, 0.15), (600, 1.5, 0.15)),
        "one sharp, one gradual": ((1000, 1, 0.1), (1000, 1.1, 0.4)),
        "the same, five times the events": ((5000, 1, 0.1), (5000, 1.1, 0.4)),
        "b of 0.8 and 1.2": ((600, 1, 0.15, 0.8), (600, 1, 0.15, 1.2)),
    }
    for name, (first, second) in cases.items():
        p_values = []
        for _ in range(TRIALS // 5):
            pair = detected(*first), detected(*second)
            own, test = utsu_test(*(gutenberg_richter(each, bootstrap=0) for each in pair)), compare_b_values(*pair)
            assert test.by_mc is not None
            p_values.append((own.p_value, test.by_mc["p_value"][0], test.p_value))
        print(f"  {name}:", *(f"{share:.1%}" for share in np.mean(np.array(p_values) < 0.05, axis=0)))


def recovery() -> None:
    for name, catalog in [("bundled", load_bundled("simulated"))] + [
        (f"seed {s}", simulate(seed=s)) for s in (1, 2, 3)
    ]:
        blasts, true = find_blasts(catalog), (catalog.events["true_kind"] == "blast").to_numpy()
        found, wrong = (blasts.suspected & true).sum(), (blasts.suspected & ~true).sum()
        print(f"{name}: {len(blasts.sites)} site, {found} of {true.sum()} blasts, {wrong} earthquakes")
        earthquakes = Catalog(catalog.events[~blasts.suspected])
        for b, area in ((0.8, (28.35, 29.25, 40.77, 40.95)), (1.2, (28.82, 29.28, 40.55, 40.65))):
            cells = map_statistics(earthquakes, radius_km=5, area=area, cells=30).table().dropna()
            print(f"  true b {b}: median {cells['b'].median():.2f}, {(cells['p_value'] < 0.05).mean():.0%} significant")


def real_catalogs() -> None:
    folder = Path(os.environ.get("QUAKELENS_REFERENCE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not (path := folder / "catalogs" / "koeri_marmara.csv").is_file():
        print("The real catalogs are left out. Set QUAKELENS_REFERENCE_DATA to include them.")
        return
    swiss = Catalog(pd.read_csv(folder / "catalogs" / "switzerland_2023.csv"))
    blasts, labelled = find_blasts(swiss), swiss.events["event_type"] == "quarry blast"
    agreed = f"{labelled[blasts.suspected].sum()} of the {labelled.sum()} labelled"
    print(f"Switzerland: {blasts.suspected.sum()} suspected at {len(blasts.sites)} sites, among them {agreed}")
    box = read(path).select(longitude=(26.5, 30.5), latitude=(40, 41), time=(None, "2019"), magnitude=(2.1, None))
    print("KOERI, by local hour:", hour_histogram(box)["count"].to_list())
    for options in (None, {}, {"radius_km": 5}, {"radius_km": 5, "day_hours": (8, 20)}):
        kept = box if options is None else Catalog(box.events[~find_blasts(box, **options).suspected])
        roles = find_clusters(kept, threshold="global").events["role"].astype(str)
        shares = (
            (100 * roles.replace(["single", "mainshock"], "background").value_counts(normalize=True)).round(1).to_dict()
        )
        print(f"  {options}: {len(box) - len(kept)} removed, {shares}")


if __name__ == "__main__":
    coverage()
    incomplete()
    comparisons()
    recovery()
    real_catalogs()
