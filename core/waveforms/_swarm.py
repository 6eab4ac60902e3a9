"""Simulates a swarm under ocean-bottom seismometers, after the setting of De La Hoz et al. (2021)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import fft

from core._base.errors import InputError, checked_number
from core._base.geometry import KM_PER_DEGREE, Floats
from core._base.summaries import summarised
from core._base.velocity import VelocityModel
from core.waveforms._archive import Archive
from core.waveforms._blocks import Piece
from core.waveforms._open import open_pieces
from core.waveforms._records import TIME

BAND_HZ = (5.0, 15.0)
_START = pd.Timestamp("2011-07-26", tz="UTC").as_unit("us")
_CENTRE = (27.75, 40.82)
_RATE_HZ = 50.0
_STATIONS_KM = np.array(
    [[0.6, 0.4, 0.67], [-4.2, 1.9, 0.95], [3.9, 3.1, 0.81], [1.2, -4.6, 0.74]]
)  # East, north, down.
_FAMILIES_KM = np.array([[0.1, 0.0, 2.2], [-1.5, 0.9, 3.4], [1.8, -0.8, 2.9]])
_SPEEDS_KM_S = {"P": 3.6, "S": 1.9}
_LENGTH = 512  # Samples of an event, from its origin.
_SLOT_S = 12.0  # Each event has this much time to itself.
_NOISE_COUNTS = 200.0
_MAGNITUDE_AT_NOISE = 0.3


@summarised()
@dataclass(frozen=True)
class Example:
    """Records with the picks of their parent events, and settings that suit them.

    Attributes
    ----------
    title, credit
        What to call the records, and where they come from.
    archive
        The continuous records, in counts.
    picks
        The arrivals of the parent events, as `read_picks` gives them.
    band_hz
        The corners of a filter that suits the events, in Hz.
    length_s, before_s
        How long templates should be, and how far ahead of the picks they should start, in seconds.
    events
        The truth, for simulated records only: event_id, time (of origin), family, magnitude, snr, parent, longitude,
        latitude and depth_km.
    stations, model
        The stations' positions, and the velocity model that the arrivals follow, for simulated records only.
    """

    title: str
    credit: str
    archive: Archive
    picks: pd.DataFrame
    band_hz: tuple[float, float]
    length_s: float
    before_s: float
    events: pd.DataFrame | None = None
    stations: pd.DataFrame | None = None
    model: VelocityModel | None = None

    @property
    def simulated(self) -> bool:
        return self.events is not None


def simulate_swarm(*, duration_s: float = 3600.0, parents: int = 18, children: int = 180, seed: int = 0) -> Example:
    """Three families of events under four three-component stations, in coloured noise.

    An event mixes three waveforms of its family: the mean, its quadrature, and another coda. Its `snr` is
    the ratio of RMS amplitudes from 5 to 15 Hz over 3 s from each P, over the whole network. Parents have 8
    to 40. Children have 0.1 to 4, evenly in the logarithm, which tests detectors better than a true b-value.

    Parameters
    ----------
    duration_s
        The length of the records in seconds, from 60 to 86,400. Each event needs 12 s to itself.
    parents
        The number of large events, which come with picks.
    children
        The number of small events, which are there to be found.
    seed
        Fixes the random numbers: the same seed gives the same result.
    """
    duration_s = checked_number("duration_s", duration_s, low=60, high=86_400)
    parents, children = (int(checked_number(*pair, low=0)) for pair in (("parents", parents), ("children", children)))
    count, slots = parents + children, int(duration_s / _SLOT_S) - 2
    if count > slots:
        raise InputError(f"{duration_s:g} s hold at most {slots} events, not {count}. Lengthen duration_s.")
    random = np.random.default_rng(seed)
    delays = {
        phase: np.linalg.norm(_FAMILIES_KM[:, None] - _STATIONS_KM, axis=-1) / speed
        for phase, speed in _SPEEDS_KM_S.items()
    }
    spans = [_family(random, p, s) for p, s in zip(delays["P"], delays["S"], strict=True)]
    data = _noise(random, round(duration_s * _RATE_HZ))

    seconds = (1 + random.choice(slots, count, replace=False)) * _SLOT_S + random.uniform(0, 4, count).round(4)
    family = np.concatenate([np.arange(parents) % 3, random.choice(3, children, p=(0.5, 0.3, 0.2))])
    snr = np.exp(
        np.concatenate(
            [random.uniform(np.log(8), np.log(40), parents), random.uniform(np.log(0.1), np.log(4), children)]
        )
    )
    frequencies = fft.rfftfreq(_LENGTH, 1 / _RATE_HZ)
    for second, member, size in zip(seconds, family, snr, strict=True):
        first, fraction = divmod(second * _RATE_HZ, 1)
        spectrum = np.tensordot([1, *random.normal(0, 0.33, 2)], spans[member], 1)
        spectrum *= (
            size / _level(spectrum, delays["P"][member]) * np.exp(-2j * np.pi * frequencies * fraction / _RATE_HZ)
        )
        data[:, int(first) : int(first) + _LENGTH] += fft.irfft(spectrum)

    events = pd.DataFrame(
        {
            "time": (_START + pd.to_timedelta(seconds, unit="s").round("us")).astype(TIME),
            "family": family + 1,
            "magnitude": (_MAGNITUDE_AT_NOISE + np.log10(snr)).round(2),
            "snr": snr,
            "parent": np.arange(count) < parents,
            **_positions(_FAMILIES_KM[family]),
            "depth_km": _FAMILIES_KM[family, 2],
        }
    ).sort_values("time", ignore_index=True)
    events.insert(0, "event_id", pd.Series([f"sim{number + 1:03}" for number in range(count)], dtype="str"))
    names = [f"OBS{number + 1}" for number in range(len(_STATIONS_KM))]
    stations = pd.DataFrame({"station": names, **_positions(_STATIONS_KM), "elevation_m": -1000 * _STATIONS_KM[:, 2]})
    counts = np.rint(data * _NOISE_COUNTS + random.uniform(-5000, 5000, (len(data), 1))).astype(np.int32)
    channels = [f"XX.{name}..SH{component}" for name in names for component in "ZNE"]
    pieces = [
        Piece(channel, _START.value, _RATE_HZ, len(row), row) for channel, row in zip(channels, counts, strict=True)
    ]
    return Example(
        "Simulated ocean-bottom swarm",
        "Simulated by QuakeLens. These are not real records.",
        open_pieces(pieces, "The simulated swarm"),
        _picks(random, events[events["parent"]], names, delays),
        BAND_HZ,
        length_s=3.0,
        before_s=0.3,
        events=events,
        stations=stations,
        model=VelocityModel(
            top_km=0.0, vp_km_s=_SPEEDS_KM_S["P"], vs_km_s=_SPEEDS_KM_S["S"], name="Simulated uniform sediment"
        ),
    )


def _positions(points_km: Floats) -> dict[str, Floats]:
    return {
        "longitude": _CENTRE[0] + points_km[:, 0] / (KM_PER_DEGREE * np.cos(np.radians(_CENTRE[1]))),
        "latitude": _CENTRE[1] + points_km[:, 1] / KM_PER_DEGREE,
    }


def _passed(frequencies: Floats) -> Floats:
    """The gain of the band-pass filter that `Archive.read` applies, forwards and backwards."""
    low, high, warped = (np.tan(np.pi * np.clip(f, 1e-3, 24.999) / _RATE_HZ) for f in (*BAND_HZ, frequencies))
    return np.asarray(1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** 8))


def _noise(random: np.random.Generator, count: int) -> Floats:
    """Microseisms, a red background and a resonance of the instrument on mud, swelling slowly. 1 RMS in the band."""
    size = fft.next_fast_len(count, real=True)
    frequencies = fft.rfftfreq(size, 1 / _RATE_HZ)
    background = 1 / np.hypot(1, frequencies / 3) + 30 / (1 + ((frequencies - 0.35) / 0.12) ** 2)
    passed, hours = _passed(frequencies), np.arange(count) / _RATE_HZ / 3600
    rows = []
    for _ in _STATIONS_KM:
        colour = background + 0.4 / (1 + ((frequencies - random.uniform(6, 9)) / 0.5) ** 2)
        colour /= np.sqrt(np.mean((colour * passed) ** 2))
        swell = 1 + 0.15 * np.sin(2 * np.pi * (hours * random.uniform(2, 5) + random.random()))
        rows.append(fft.irfft(fft.rfft(random.standard_normal((3, size))) * colour, size)[:, :count] * swell)
    return np.concatenate(rows)


def _family(random: np.random.Generator, p_s: Floats, s_s: Floats) -> np.ndarray:
    """The spectra of the three waveforms that span a family, shape (3, channels, frequencies)."""
    times, frequencies = np.arange(_LENGTH) / _RATE_HZ, fft.rfftfreq(_LENGTH, 1 / _RATE_HZ)
    codas = np.zeros((2, 3 * len(p_s), len(frequencies)), dtype=complex)
    for delays, corner_hz, decay_s, gains in ((p_s, 11, 0.35, (1, 0.35, 0.35)), (s_s, 8, 0.7, (0.7, 1.6, 1.6))):
        lag = np.maximum(times - np.repeat(delays, 3)[:, None], 0)
        envelope = (1 - np.exp(-lag / 0.03)) * np.exp(-lag / decay_s) * (np.outer(1 / p_s, gains).reshape(-1, 1))
        colour = (frequencies / corner_hz) ** 2 * np.exp(-((frequencies / corner_hz) ** 2))
        scattered = fft.irfft(fft.rfft(random.standard_normal((2, *lag.shape))) * colour)
        codas += fft.rfft(scattered * envelope * np.minimum(1, times[::-1]))
    codas[..., [0, -1]] = 0
    return np.stack([codas[0], 1j * codas[0], codas[1]])


def _level(spectrum: np.ndarray, p_s: Floats) -> float:
    passed = fft.irfft(spectrum * _passed(fft.rfftfreq(_LENGTH, 1 / _RATE_HZ)))
    window = np.repeat(np.round(p_s * _RATE_HZ).astype(int), 3)[:, None] + np.arange(round(3 * _RATE_HZ))
    return float(np.sqrt(np.mean(np.take_along_axis(passed, window, axis=1) ** 2)))


def _picks(
    random: np.random.Generator, parents: pd.DataFrame, stations: list[str], delays: dict[str, Floats]
) -> pd.DataFrame:
    """Picks that err by 15 ms."""
    slots = pd.DataFrame([(name, phase) for name in stations for phase in delays], columns=["station", "phase"])
    picks = parents.rename(columns={"time": "origin_time"}).merge(slots, how="cross")
    seconds = np.stack(list(delays.values()), axis=-1)[parents["family"] - 1].ravel()
    late = pd.to_timedelta((seconds + random.normal(0, 0.015, len(picks))).round(3), unit="s")
    picks = picks.assign(time=(picks["origin_time"] + late).astype(TIME), network="XX")
    origin = ["origin_time", "magnitude", "longitude", "latitude", "depth_km"]
    return picks[["event_id", "station", "phase", "time", "network", *origin]]
