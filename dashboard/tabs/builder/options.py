"""The settings of the Catalog builder tab."""

from core.sources import read_model_bytes
from core.waveforms import stations_from_bytes
from dashboard.state.catalog_sources import checked_folder
from dashboard.state.settings import Files, Settings, Text, checked_id, choice, names_text, number
from dashboard.state.visitor import checked_date, checked_moment
from dashboard.tabs.common.networks import model_choice


class BuilderOptions(Settings):
    prefix = "builder."

    part = choice(
        {
            "Response": "response",
            "Locations": "locations",
            "Relocation": "relocation",
            "Magnitudes": "magnitudes",
            "Stages": "stages",
            "New run": "new",
        },
        label="Part",
        doc="The part of the tab that is open.",
    )
    event = Text(check=checked_id, label="Event ID", doc="By default, the largest.")
    time = Text(check=checked_moment, label="Or any time (UTC)", doc="Of the beam and the record section.")
    scope = choice(
        {"The chosen event's group": "group", "All relocated events": "all"},
        label="Show",
        doc="Positions are relative within a group.",
    )
    job_files = Files(label="Finished run")
    job_folder = Text(check=checked_folder, label="Run on the server", doc="A folder that `quakelens build` wrote.")

    records = choice(
        {"Simulated array, 30 min": "simulated", "Uploaded": "upload", "On the server": "server"},
        label="Records",
        doc="What a new run searches, and what the beam and the record section show.",
    )
    files = Files(label="Records")
    folder = Text(check=checked_folder, label="Folder", doc="Of records, in the server's data folder.")
    stations_file = Files(label="Stations", reader=stations_from_bytes)
    model = model_choice(default="own")
    model_file = Files(label="Velocity model", reader=read_model_bytes)
    settings_file = Files(label="Settings")
    start = Text(check=checked_date, label="Start (UTC)")
    end = Text(check=checked_date, label="End (UTC)")
    channels = Text(check=names_text, label="Channels, as *.HH?", doc="By default, all.")
    low_hz = number(None, 0.01, 5000, 0.01, label="From Hz")
    high_hz = number(None, 0.01, 5000, 0.01, label="To Hz")
    spacing_km = number(None, 0.001, 100, 0.001, label="Grid step km")
    bottom_km = number(None, 0, 700, 0.01, label="Deepest km")
    beam_threshold = number(None, 1, 100, 0.1, label="Threshold, MADs")
    min_picks = number(None, 4, 500, 1, label="Least picks")
