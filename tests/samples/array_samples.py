"""Compares what is found in a simulated array's records with the truth."""

import numpy as np

from core._base.geometry import distance_km


def seconds(times):
    return times.to_numpy("datetime64[us]").astype(np.int64) / 1e6


def paired(events, truth):
    """The true event nearest in time to each found one, with how far that lies: late_s and apart_km."""
    true = truth.iloc[np.abs(seconds(events["time"])[:, None] - seconds(truth["time"])).argmin(axis=1)]
    across = distance_km(events["longitude"], events["latitude"], true["longitude"], true["latitude"])
    down = events["depth_km"].to_numpy() - true["depth_km"].to_numpy()
    return true.assign(late_s=seconds(events["time"]) - seconds(true["time"]), apart_km=np.hypot(across, down))


def pick_errors(picks, arrivals):
    """The picks of true events, with late_s."""
    both = picks.merge(arrivals, on=["event_id", "station", "phase"], suffixes=("", "_true"))
    return both.assign(late_s=seconds(both["time"]) - seconds(both["time_true"]))
