"""The result of a catalog build, and the columns of its tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from core._base.summaries import summarised
from core._base.velocity import VelocityModel
from core.catalogs import Catalog
from core.location import Search
from core.waveforms import TIME, ArchiveLike, as_archive
from core.workflows._build_plan import search_for
from core.workflows._build_settings import BuildSettings

KIND = "build"
COVARIANCE = tuple(f"cov_{axes}_km2" for axes in ("ee", "en", "ez", "nn", "nz", "zz"))
POSITION = ("latitude", "longitude", "depth_km")
SIMULATED_NOTE = "These events were found in simulated records. None of them happened."


def _kinds(**names: str | tuple[str, ...]) -> dict[str, str]:
    """Columns in order. The keywords are their kinds, which trailing underscores let recur."""
    lists = {kind: each.split() if isinstance(each, str) else each for kind, each in names.items()}
    return {name: kind.rstrip("_") for kind, each in lists.items() for name in each}


COLUMNS = {
    "stations": _kinds(text="station network", number="latitude longitude elevation_m", boolean="used"),
    "model": _kinds(number="top_km vp_km_s vs_km_s density_g_cm3 qp qs"),
    "events": _kinds(
        time="time",
        number=(*POSITION, "magnitude"),
        text="event_id magnitude_type",
        number_="magnitude_error mw ml",
        text_="found_by template",
        number__=("correlation", *COVARIANCE, "horizontal_error_km", "depth_error_km", "rms_s", "azimuthal_gap"),
        integer="phase_count station_count",
        boolean="relocated",
        integer_="relocation_group",
        time_="initial_time",
        number___=tuple(f"initial_{name}" for name in POSITION),
        number____="bootstrap_horizontal_km bootstrap_depth_km",
        boolean_="mining",
        text__="event_type",
    ),
    "picks": _kinds(text="event_id station phase", time="time", number="error_s residual_s weight snr correlation"),
    "response": _kinds(time="time", number="response threshold"),
    "detections": _kinds(time="time", number=("response", "threshold", *POSITION), text="outcome event_id"),
    "templates": _kinds(
        text="template family",
        time="time",
        number=(*POSITION, *COVARIANCE),
        integer="stations stacked detections events",
        number_="day_share",
        boolean="mining",
    ),
    "spectra": _kinds(
        text="event_id phase", number="frequency_hz moment_nm noise_nm fit_nm corner_hz", integer="stations"
    ),
    "calibration": _kinds(number="intercept slope intercept_error slope_error scatter", integer="count"),
    "stages": _kinds(text="stage", integer="events", number="seconds", text_="summary"),
    "skipped": _kinds(text="channel", time="start end", text_="reason"),
}
_TYPES = {"text": "str", "time": TIME, "number": "float64", "integer": "int64", "boolean": "bool"}
_BLANKS = {"text": "", "time": pd.NaT, "number": np.nan, "integer": 0, "boolean": False}


@summarised(table="stages")
@dataclass(frozen=True, eq=False)
class BuildJob:
    """A finished build. Missing text is "", and a missing number NaN. Any table of events may be empty.

    Attributes
    ----------
    settings
        With every value filled in that the run chose.
    start, end
        The time that was searched, in UTC.
    stations
        station, network, latitude, longitude, elevation_m, and used (it has records).
    model
        The layers of the velocity model, which `velocity_model` gives as such.
    events
        The catalog, in order of time.
        time, latitude, longitude, depth_km: the best known, so after relocation if `relocated`.
        magnitude, magnitude_type ("Mw", "Mw(ML)" by the calibration, "ML" or ""), magnitude_error, mw, ml; event_id.
        found_by: "beam" if located from its own picks, or "template" if put at its template's position.
        template: a row of `templates`, or ""; correlation: with that template.
        cov_ee_km2, cov_en_km2, cov_ez_km2, cov_nn_km2, cov_nz_km2, cov_zz_km2: of the initial position, on the
            axes east, north and down; horizontal_error_km, depth_error_km: half-widths at 68%, from those.
        rms_s, azimuthal_gap, phase_count, station_count: of its picks.
        relocated; relocation_group: positions are relative within one, and it is −1 if not relocated.
        initial_time, initial_latitude, initial_longitude, initial_depth_km: before relocation.
        bootstrap_horizontal_km, bootstrap_depth_km: errors within the group.
        mining; event_type: "earthquake" or "mining explosion".
    picks
        event_id, station, phase ("P" or "S"), time, error_s, residual_s (against the initial position), weight (1, or 0
        for an outlier), and snr if it was picked or correlation if it was made with a template.
    response
        The composite network response: time, response, threshold. A row is the highest sample of a short stretch, so
        that there are at most about 50,000 and no peak is lost. Times are origin times.
    detections
        The peaks of the response: time, response, threshold, latitude, longitude, depth_km (the grid point), outcome
        ("located", or why not, in a few words), and event_id.
    templates
        template (the event_id of its parent), family (the template that heads those like it, whose events share one
        scale of ML), time, latitude, longitude, depth_km, the covariance, stations, stacked (how many events),
        detections (before duplicates were removed), events (after), day_share, mining.
    spectra
        A row per frequency, for the events with Mw: event_id, phase, frequency_hz, moment_nm (the network's mean source
        spectrum), noise_nm, fit_nm (Brune's), corner_hz, stations (0 outside the band that was fitted).
    calibration
        One row or none, of Mw = intercept + slope·ML: also intercept_error, slope_error, scatter and count.
    stages
        In order: stage, events (how many came through it: detected, picked, located, found, relocated, measured, or not
        mining), seconds (summed over chunks), summary (a sentence).
    skipped
        channel, start, end and reason of all that was not searched.
    notes
        Sentences on what was assumed or left out.
    simulated
        Whether the records were simulated.
    """

    settings: BuildSettings
    start: pd.Timestamp
    end: pd.Timestamp
    stations: pd.DataFrame
    model: pd.DataFrame
    events: pd.DataFrame
    picks: pd.DataFrame
    response: pd.DataFrame
    detections: pd.DataFrame
    templates: pd.DataFrame
    spectra: pd.DataFrame
    calibration: pd.DataFrame
    stages: pd.DataFrame
    skipped: pd.DataFrame
    notes: tuple[str, ...]
    simulated: bool

    @property
    def catalog(self) -> Catalog:
        """The events, for all other analyses."""
        text = [name for name, kind in COLUMNS["events"].items() if kind == "text"]
        events = self.events.assign(**{name: self.events[name].mask(self.events[name] == "") for name in text})
        return Catalog(events, notes=[SIMULATED_NOTE] * self.simulated, picks=self.picks)

    @property
    def velocity_model(self) -> VelocityModel:
        return VelocityModel(**{name: self.model[name] for name in COLUMNS["model"]})

    def search(self, archive: ArchiveLike) -> Search:
        """The run's grid and features on these records, for `beam_at`. It has the default picker.

        Parameters
        ----------
        archive
            The continuous records: an `Archive`, or an ObsPy Stream or Trace.
        """
        archive = as_archive(archive)
        settings = replace(self.settings, picker=None, picker_weights=None)
        return search_for(archive, self.stations[self.stations["used"]], self.velocity_model, settings)


def shaped(name: str, table: pd.DataFrame | None = None) -> pd.DataFrame:
    """`table` with just the columns of the result's table `name`, in their order and types."""
    table = pd.DataFrame() if table is None else table.reset_index(drop=True)
    columns = {}
    for column, kind in COLUMNS[name].items():
        values = table[column] if column in table else pd.Series(_BLANKS[kind], table.index, _TYPES[kind])
        columns[column] = (values if kind in ("time", "number") else values.fillna(_BLANKS[kind])).astype(_TYPES[kind])
    return pd.DataFrame(columns)
