"""The settings of the Sources tab."""

from typing import Any

from core import InputError
from core.sources import WESTERN_HIGH_2011, read_model_bytes
from dashboard.state.catalog_sources import checked_folder
from dashboard.state.settings import Files, Settings, Text, checked_id, checked_place, choice, names_text, number
from dashboard.state.visitor import checked_moment
from dashboard.tabs.common.networks import model_choice


def _preset(name: str, low: float, high: float, step: float, label: str) -> Any:
    return number(WESTERN_HIGH_2011[name], low, high, step, label=label)


def _checked_band(text: str) -> str:
    try:
        short, long = sorted(map(float, text.replace("–", ",").replace("-", ",").replace(",", " ").split()))
        if not 1 <= short < long <= 1000:
            raise ValueError
    except ValueError:
        raise InputError("Give two periods from 1 to 1000 seconds, as in 20, 50.") from None
    return f"{short:g}, {long:g}"


def _checked_off(text: str) -> str:
    try:
        return names_text(text)
    except InputError:  # Its example has a pattern, and the inversion takes none.
        raise InputError(
            "Give stations, components or traces with commas between them, as in ST01, R, ST02.T."
        ) from None


class SourcesOptions(Settings):
    prefix = "sources."

    part = choice(
        {"Mechanisms": "mechanisms", "Inversion": "inversion", "Stability": "stability", "Dynamic stress": "dynamic"},
        label="Part",
        doc="The part of the tab that is open.",
    )
    event = Text(check=checked_id, label="Event ID", doc="By default, the largest that is picked or selected.")
    plane = choice({"First": 1, "Second": 2}, label="Plane to send", doc="Which nodal plane is taken for the fault.")

    records = choice(
        {"Simulated Aegean event": "simulated", "Uploaded": "upload", "On the server": "server"},
        label="Records",
        doc="What is inverted.",
    )
    files = Files(label="Records")
    folder = Text(check=checked_folder, label="Folder", doc="Of records, in the server's data folder.")
    instruments = Files(label="Responses and stations")
    time = Text(check=checked_moment, label="Origin time (UTC)")
    place = Text(check=checked_place, label="Epicentre: lon, lat")
    units = choice(
        {"Counts": "counts", "m": "displacement", "m/s": "velocity", "m/s²": "acceleration"},
        label="Units",
        doc="Of the records.",
    )
    band_s = Text("20, 50", check=_checked_band, label="Periods (s)")
    model = model_choice(default="wus", doc="Of the inversion.")
    model_file = Files(label="Velocity model", reader=read_model_bytes)
    off = Text(check=_checked_off, label="Switched off, as ST01, ST02.T")
    hypocentre_km = number(None, 0, 700, 0.1, label="Start at km", doc="The depth around which the search starts.")
    horizontal_weight = number(0.1, 0, 1, 0.01, label="Horizontals' weight")
    min_correlation = number(0.5, 0, 0.95, 0.01, label="Reject under cc")
    duration_s = number(None, 1, 300, 0.5, label="Source lasts s", doc="By default, the shortest that fits.")

    basin = model_choice(default="basin", doc="Of dynamic stress.")
    strike = _preset("strike", 0, 360, 0.1, "Source strike °")
    dip = _preset("dip", 0, 90, 0.1, "Dip °")
    rake = _preset("rake", -180, 180, 0.1, "Rake °")
    magnitude = _preset("magnitude", 0, 9.5, 0.01, "Mw")
    depth_km = _preset("depth_km", 0.1, 700, 0.1, "Depth km")
    receiver_strike = _preset("receiver_strike", 0, 360, 0.1, "Receiver strike °")
    receiver_dip = _preset("receiver_dip", 0, 90, 0.1, "Dip °")
    receiver_rake = _preset("receiver_rake", -180, 180, 0.1, "Rake °")
    receiver_depth_km = _preset("receiver_depth_km", 0, 700, 0.1, "Depth km")
    distance_km = _preset("distance_km", 0, 1000, 0.1, "Distance km")
    azimuth = _preset("azimuth", 0, 360, 0.1, "Azimuth °")
    friction = _preset("friction", 0, 1, 0.01, "Friction μ")
    skempton = _preset("skempton", 0, 1, 0.01, "Skempton's B")
