"""A network across the dateline at 70° north, for the tests of location and relocation."""

from functools import cache

import numpy as np
import pandas as pd

from core._base.globe import offset, travel
from core._base.velocity import VelocityModel
from core.location import travel_times

CENTRE = (179.999, 70.0)
START = pd.Timestamp("2020-01-01", tz="UTC")
MODEL = VelocityModel(top_km=[-1, 1, 6, 18], vp_km_s=[3.4, 5.4, 6.1, 7.6], vs_km_s=[1.8, 3.1, 3.55, 4.3])


def places(points_km):
    longitude, latitude, _ = travel(*CENTRE, east_km=points_km[:, 0], north_km=points_km[:, 1])
    return {"longitude": longitude, "latitude": latitude, "depth_km": points_km[:, 2]}


def points_of(events):
    return np.column_stack([*offset(CENTRE, events["longitude"], events["latitude"])[:2], events["depth_km"]])


def seconds_of(times):
    return (times - START).dt.total_seconds().to_numpy()


def events_at(points_km, seconds):
    ids = [f"e{number}" for number in range(len(points_km))]
    return pd.DataFrame({"event_id": ids, "time": START + pd.to_timedelta(seconds, unit="s"), **places(points_km)})


@cache
def network(count):
    sites = places(np.random.default_rng(count).uniform((-25, -25, -0.9), (25, 25, 0.3), (count, 3)))
    stations = pd.DataFrame({"station": [f"ST{number}" for number in range(count)], **sites})
    stations["elevation_m"] = -1000 * stations.pop("depth_km")
    return travel_times(MODEL, stations, max_distance_km=120, max_depth_km=20)


def simulated(times, count, *, noise=1.0, model_error=0.0, wild=0.0, delay_s=0.0, low=(-20, -20, 0), high=(20, 20, 16)):
    """True events 100 s apart, and their picks, of which those marked `wild` are 1 to 5 s off."""
    random = np.random.default_rng(count)
    points, origins = random.uniform(low, high, (count, 3)), 100.0 * np.arange(count)
    events, seconds = events_at(points, origins), times.to(**places(points))
    errors, bad = np.broadcast_to([0.03, 0.06], seconds.shape), random.random(seconds.shape) < wild
    seconds = seconds + random.normal(0, np.hypot(noise * errors, model_error * seconds))
    seconds += bad * random.choice([-1, 1], bad.shape) * random.uniform(1, 5, bad.shape) + origins[:, None, None]
    seconds += random.normal(0, delay_s, (*seconds.shape[:2], 1)) * [1, 1.73]  # Other ground for each event.
    slots = [events["event_id"], times.stations["station"], ["P", "S"]]
    picks = pd.MultiIndex.from_product(slots, names=["event_id", "station", "phase"]).to_frame(index=False)
    arrivals = START + pd.to_timedelta(seconds.ravel(), unit="s")
    return events, picks.assign(time=arrivals, error_s=errors.ravel(), wild=bad.ravel())
