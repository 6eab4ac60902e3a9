"""Floors under the figures of benchmarks/recovery.py, a few points below those in docs/clustering.md."""

import pandas as pd
import pytest

from benchmarks.recovery import anchor_error, recovery, true_roles
from core.catalogs import load_bundled
from core.clustering import find_clusters

FLOORS = {
    "Background or triggered, all events": 0.80,
    "Background events found as background": 0.87,
    "Triggered events found as triggered": 0.72,
    "Role, all events": 0.73,
    "Triggered events whose neighbour is the true parent": 0.58,
    "Short links within one true cluster": 0.82,
    "Bursts found as bursts": 0.90,
    "Swarms found as swarms": 0.60,
}


@pytest.mark.parametrize("threshold", ["global", "local"])
def test_the_simulations_truth_is_recovered(threshold):
    shares = recovery(find_clusters(load_bundled("simulated"), threshold=threshold))
    assert {name: shares[name] for name, floor in FLOORS.items() if not shares[name] >= floor} == {}


def test_true_roles_of_a_case_worked_by_hand():
    events = pd.DataFrame({"true_cluster": [0, 1, 0, 0], "magnitude": [2.0, 5.0, 3.0, 3.0]})
    assert true_roles(events).tolist() == ["foreshock", "single", "mainshock", "aftershock"]


def test_anchors_change_few_links_of_the_real_catalog():
    assert float(anchor_error(load_bundled("isc"))["Links changed"].rstrip("%")) < 0.5
