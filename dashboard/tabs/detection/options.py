"""The settings of the Detection tab."""

import pandas as pd

from core._base.times import checked_time
from core.sources import read_model_bytes
from core.waveforms import picks_from_bytes, stations_from_bytes
from dashboard.plots.detection import METHODS
from dashboard.state.catalog_sources import checked_folder
from dashboard.state.settings import Files, Settings, Text, choice, names_text, number
from dashboard.state.visitor import checked_date
from dashboard.tabs.common.networks import model_choice

RULES = {"rms": "× RMS", "mad": "× MAD", "absolute": "Statistic", "false_alarm": "False alarms a day"}


def times_of(text: str) -> pd.DatetimeIndex:
    return pd.to_datetime(text.split(",") if text else [], utc=True, format="ISO8601").as_unit("us")


def times_text(times: pd.DatetimeIndex | list[pd.Timestamp]) -> str:
    return ",".join(time.round("ms").tz_localize(None).isoformat(timespec="milliseconds") for time in times)


def _checked_times(text: str) -> str:
    return times_text([checked_time("", part) for part in text.split(",")])


class DetectionOptions(Settings):
    prefix = "detection."

    part = choice(
        {
            "Scan": "scan",
            "Parents": "parents",
            "Three detectors": "compare",
            "Locations": "locations",
            "Finished job": "job",
        },
        label="Part",
        doc="The part of the tab that is open.",
    )
    records = choice(
        {
            "Real: 4 stations, 4 min": "uh",
            "Real: 1 channel, 2.6 h": "kw1",
            "Simulated swarm, 1 h": "swarm",
            "Uploaded": "upload",
            "On the server": "server",
        },
        label="Records",
        doc="What is scanned.",
    )
    files = Files(label="Records")
    folder = Text(check=checked_folder, label="Folder", doc="Of records, in the server's data folder.")
    picks = Files(label="Picks", reader=picks_from_bytes)
    windows = Text(check=_checked_times, label="Starts of template windows", doc="Each gives a template.")
    templates = choice(
        {"Windows only": "windows", "Picks and windows": "both"},
        label="Templates",
        doc="Whether windows take the place of the picks, or add to them.",
    )
    start = Text(check=checked_date, label="Start (UTC)")
    hours = number(None, 0.001, 48, 0.001, label="Hours")
    channels = Text(check=names_text, label="Channels, as OBS1, *.HH?", doc="By default, all.")
    low_hz = number(None, 0.001, 5000, 0.001, label="From Hz")
    high_hz = number(None, 0.001, 5000, 0.001, label="To Hz")
    rate_hz = number(None, 0.01, 20_000, 0.01, label="Samples/s")
    length_s = number(None, 0.05, 600, 0.01, label="Template s")
    lead_s = number(None, 0, 60, 0.01, label="Before pick s")

    method = choice({title: name for name, (title, _) in METHODS.items()}, label="Detector", doc="The method.")
    components = choice(
        {"Each channel": "separate", "Verticals only": "vertical", "Multiplexed": "multiplexed"},
        label="Components",
        doc="Multiplexing is for subspaces.",
    )
    network = choice(
        {"Moveouts": "moveouts", "Sliding window": "window"}, label="Subspace network", doc="How stations add."
    )
    min_correlation = number(0.8, 0, 0.99, 0.01, label="Cluster at cc", doc="The cut of the parents' dendrogram.")
    energy = number(0.9, 0.3, 1, 0.01, label="SVD energy", doc="The share that the basis must capture.")
    rule = choice(
        {
            "Automatic": "auto",
            "RMS in 30 min": "rms",
            "MAD": "mad",
            "Absolute": "absolute",
            "False alarms": "false_alarm",
        },
        label="Threshold",
        doc="Automatic: RMS for the matched filter, and false alarms for subspaces.",
    )
    rms = number(8.0, 3, 20, 0.1, label=RULES["rms"])
    mad = number(10.0, 3, 30, 0.1, label=RULES["mad"])
    absolute = number(0.75, 0.01, 1, 0.01, label=RULES["absolute"])
    false_alarm = number(1.0, 0.001, 10_000, 0.001, label=RULES["false_alarm"])
    min_channels = number(None, 0, 500, 1, label="Channels over 0.65", doc="For the matched filter.")

    shown = Text(check=names_text, label="Stations drawn", doc="By default, the first six.")
    chosen = Text(check=_checked_times, label="Chosen detection", doc="By default, the highest that is no parent.")
    accepted = Text(check=_checked_times, label="Accepted detections")
    rejected = Text(check=_checked_times, label="Rejected detections")
    cluster = number(1, 1, 1000, 1, label="Cluster", doc="Whose basis is drawn, from the largest.")
    equal_false_alarms = number(24.0, 0.001, 10_000, 0.001, label=RULES["false_alarm"], doc="For the comparison.")

    stations_file = Files(label="Stations", reader=stations_from_bytes)
    model = model_choice(default="own")
    model_file = Files(label="Velocity model", reader=read_model_bytes)
    min_picks = number(6, 4, 500, 1, label="Least picks", doc="For a location.")
    bottom_km = number(30.0, 0.1, 700, 0.1, label="Deepest km", doc="Of a location.")

    job_files = Files(label="Finished job")
    job_folder = Text(check=checked_folder, label="Job on the server", doc="A folder that `quakelens detect` wrote.")
