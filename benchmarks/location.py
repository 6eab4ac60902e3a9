"""How far simulated picks put an event from the truth, and how often its 68% ellipsoid holds that.

Run `python benchmarks/location.py`. It prints the table of docs/location.md. Nothing is timed.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.stats import chi2

from core.location import locate
from core.location._ellipsoid import covariances

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.samples.location_samples import network, points_of, simulated

CASES = (
    (12, "as stated", {}),
    (12, "as stated, and a tenth of the picks 1 to 5 s off", {"wild": 0.1}),
    (12, "the same, and 2% of the travel time", {"wild": 0.1, "model_error": 0.02}),
    (12, "0.4 times those stated", {"noise": 0.4}),
    (12, "twice those stated", {"noise": 2}),
    (12, "as stated, and P delays of 0.05 s under the stations", {"delay_s": 0.05}),
    (12, "as stated, and P delays of 0.15 s", {"delay_s": 0.15}),
    (4, "as stated", {}),
    (4, "with the bad picks and the 2%", {"wild": 0.1, "model_error": 0.02}),
)

if __name__ == "__main__":
    print("| Stations | True errors | Median miss | Inside the 68% ellipsoid | Inside the 95% one |")
    print("|---|---|---|---|---|")
    for stations, errors, faults in CASES:
        truth, picks = simulated(network(stations), 1000, **faults)
        events = locate(picks, network(stations), depth_km=(0, 16)).events
        misses = points_of(events) - points_of(truth.set_index("event_id").loc[events["event_id"]])
        radii = np.einsum("ei,eij,ej->e", misses, np.linalg.inv(covariances(events)), misses)
        inside = " | ".join(f"{np.mean(radii < chi2.ppf(share, 3)):.0%}" for share in (0.68, 0.95))
        print(f"| {stations} | {errors} | {np.median(np.linalg.norm(misses, axis=1)):.2f} km | {inside} |")
