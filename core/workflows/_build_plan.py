"""Fills in the settings of a catalog build from the network."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.velocity import VelocityModel
from core.catalogs import Catalog
from core.detection import TemplateBank
from core.location import Search, aperture_of, plan_search
from core.statistics import local_timezone
from core.waveforms import SECOND_NS, Archive
from core.workflows._build_settings import BuildSettings
from core.workflows._chunks import Span, spans_of, times_within, whole_hours_s

_SAME = ("band_hz", "rate_hz", "area", "depth_km", "spacing_km", "feature", "min_picks", "picker")
_SEARCH_KEYS = {name: name for name in _SAME} | {
    "window_s": "feature_window_s",
    "threshold": "beam_threshold",
    "weights": "picker_weights",
}
_PAPER_LENGTH_S, _PAPER_APERTURE_KM = 8.0, 64.0
_LEAST_CYCLES = 30.0  # A template's length times its bandwidth. With fewer, 8 RMS is too high to reach.
_LEAST_SAMPLES = 8
_CHUNK_BYTES = 768 * 2**20
_NOISE_OVERLAP_S = 1200.0  # About what the matched filter's threshold needs on each side.


@dataclass(frozen=True)
class BuildPlan:
    """The search, the settings with every default filled in, and the time that they cover."""

    search: Search
    settings: BuildSettings
    start: pd.Timestamp
    end: pd.Timestamp
    spans: list[Span]

    @property
    def length_s(self) -> float:
        return float(self.settings.template_length_s or 0)

    def bank(self) -> TemplateBank:
        search, length = self.search, round(self.length_s * self.search.rate_hz)
        return TemplateBank((), tuple(search.stations["station"]), length, search.rate_hz, search.band_hz)


def search_for(archive: Archive, stations: pd.DataFrame, model: VelocityModel, settings: BuildSettings) -> Search:
    given = {name: value for name, key in _SEARCH_KEYS.items() if (value := getattr(settings, key)) is not None}
    return plan_search(archive.select(*settings.channels) if settings.channels else archive, stations, model, **given)


def plan_build(
    archive: Archive, stations: pd.DataFrame, model: VelocityModel, settings: BuildSettings | None
) -> BuildPlan:
    """All that can fail before any sample is read fails here."""
    settings = BuildSettings() if settings is None else settings
    arguments = (
        ("archive", archive, Archive, "open_archive"),
        ("stations", stations, pd.DataFrame, "read_stations"),
        ("model", model, VelocityModel, "read_model"),
        ("settings", settings, BuildSettings, "BuildSettings.read"),
    )
    for name, value, kind, reader in arguments:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be what {reader} gives, not a {type(value).__name__}.")
    start, end = times_within(archive, settings.start, settings.end)
    search = search_for(archive, stations, model, settings)
    length_s = settings.template_length_s or _template_length_s(search)
    if length_s * search.rate_hz < _LEAST_SAMPLES:
        raise InputError(f"template_length_s must be at least {_LEAST_SAMPLES / search.rate_hz:g}, not {length_s:g}.")
    per_second = max(search.bytes_per_second, 5 * len(search.channels) * search.rate_hz)
    chunk_s = settings.chunk_s or whole_hours_s(_CHUNK_BYTES / per_second - 2 * max(search.overlap_s, _NOISE_OVERLAP_S))
    defaults = {
        "template_length_s": length_s,
        "template_lead_s": length_s / 8,
        "template_s_lead_s": length_s / 2,
        "chunk_s": chunk_s,
        "simulated": archive.name.startswith("The simulated"),
        "timezone": local_timezone(Catalog(search.stations[["latitude", "longitude"]].assign(time=start))),
    }
    chosen: dict[str, Any] = {name: value for name, value in defaults.items() if getattr(settings, name) is None}
    chosen |= {key: search.settings[name] for name, key in _SEARCH_KEYS.items()}
    spans = spans_of(archive, start, end, chunk_s, round(search.overlap_s * SECOND_NS))
    return BuildPlan(search, replace(settings, **chosen), start, end, spans)


def _template_length_s(search: Search) -> float:
    """The paper's 8 s from 64 km across. A smaller network has shorter paths, and so shorter signals."""
    scaled = _PAPER_LENGTH_S * min(1.0, aperture_of(search.stations) / _PAPER_APERTURE_KM)
    return float(min(np.ceil(2 * max(scaled, _LEAST_CYCLES / np.ptp(search.band_hz))) / 2, 120))
