import numpy as np
import pandas as pd
import pytest

from dashboard.plots.traces import Clock


@pytest.mark.parametrize("seed", range(8))
def test_no_zoom_of_a_day_hides_a_peak_or_fills_a_gap(seed):
    rng = np.random.default_rng(seed)
    clock = Clock(pd.Timestamp("2020", tz="UTC"), 25, 2_160_000)
    values, valid = np.zeros(clock.count, dtype=np.float32), np.ones(clock.count, dtype=bool)
    width = int(10 ** rng.uniform(1.5, 6.3))
    first = rng.integers(clock.count - width)
    up, down = first + rng.choice(width // 2, 2, replace=False)
    values[[up, down]] = 7, -3
    valid[first + 6 * width // 10 : first + 9 * width // 10] = False
    points = clock.outline(values, (*clock.at(np.array([first, first + width])), 0, 1), valid)
    assert len(points) < 6000 and (np.nanmax(points[:, 1]), np.nanmin(points[:, 1])) == (7, -3)
    assert abs(points[np.nanargmax(points[:, 1]), 0] - clock.at(up)) <= 40 * width / 700
    assert np.isnan(points[np.abs(points[:, 0] - clock.at(first + 0.75 * width)).argmin(), 1])
