"""Simulates the continuous records of a small array on the North Anatolian Fault, with the truth behind them."""

import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.geometry import KM_PER_DEGREE, Floats, bearing, distance_km
from core._base.summaries import summarised
from core._base.threads import map_chunks
from core._base.velocity import VelocityModel
from core._io.writing import csv_bytes
from core.sources._mechanism import unit_tensor
from core.sources._rays import first_arrivals
from core.sources._simulation.array_waves import Response, Site, Sources, add_events, noise_counts
from core.waveforms import TIME, Archive, Instruments, Piece, open_pieces, utc

ARRAY_CREDIT = "Simulated by QuakeLens. These are not real records."
_CENTRE = (30.3, 40.7)
_NOISE_M_S = 2e-8
_FULL_SCALE = 2**23 - 1
_MOST_SAMPLES = 2**29
_LARGEST_MW = 3.2
_MARGINS_S = (15.0, 25.0)  # No event starts this near to the start and the end.
_BLAST_HOURS = (7, 14)
_FAMILIES = pd.DataFrame(  # East, north and depth are for an aperture of 40 km.
    [
        (0.26, -7.5, 0.8, 9.0, 2.0, 0.08, 88, 86, 180),
        (0.22, 1.5, -0.3, 11.5, 1.0, 0.6, 93, 80, -172),
        (0.18, 8.5, -0.9, 7.0, 1.4, 0.06, 97, 88, 176),
        (0.14, -2.0, -6.0, 6.0, 0.5, 0.4, 290, 55, -105),
    ],
    columns=["share", "east", "north", "depth", "length", "width", "strike", "dip", "rake"],
)
_SENSORS = {"BH": (30.0, 2e9), "SH": (1.0, 1.2e9)}  # Period in s, and counts per m/s.
_COMPONENTS = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}  # Azimuth and dip.


@summarised()
@dataclass(frozen=True, eq=False)
class SimulatedArray:
    """Raw counts, what is needed to build a catalog from them, and the truth. docs/simulation.md has the columns.

    Attributes
    ----------
    title, credit
        What to call the records, and where they come from.
    archive
        The records, in counts.
    stations, model, instruments
        The stations' positions, the layers that the waves crossed, and the sensors' responses.
    events
        The true event_id, time, latitude, longitude, depth_km, mw, corner_hz, family, kind, snr, strike, dip and rake.
    arrivals
        The true event_id, station, phase and time of every P and S.
    """

    title: str
    credit: str
    archive: Archive
    stations: pd.DataFrame
    model: VelocityModel
    instruments: Instruments
    events: pd.DataFrame
    arrivals: pd.DataFrame

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Writes records/*.mseed, stations.csv, stations.xml, model.csv, true_events.csv and true_arrivals.csv.

        Parameters
        ----------
        folder
            Where to write. It must be new or empty.
        """
        root = Path(folder)
        tables = {
            "stations": self.stations,
            "model": self.model.layers,
            "true_events": self.events,
            "true_arrivals": self.arrivals,
        }
        try:
            if root.exists() and any(root.iterdir()):
                raise InputError(f"{folder} is not empty. Give a new folder.")
            (root / "records").mkdir(parents=True)
            for channel in self.archive.channels:
                stream = self.archive.select(channel).stream()
                for trace in stream:
                    trace.data = trace.data.astype(np.int32)
                with (root / "records" / f"{channel}.mseed").open("wb") as file:
                    stream.write(file, format="MSEED", encoding="STEIM2")
            for name, table in tables.items():
                (root / f"{name}.csv").write_bytes(csv_bytes(table))
            for name, content in (*self.instruments.files, ("README.txt", f"{self.credit}\n".encode())):
                (root / name).write_bytes(content)
        except OSError as error:
            raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
        return root


def simulate_array(
    *,
    stations: int = 10,
    aperture_km: float = 40.0,
    duration_s: float = 1800.0,
    events: int = 150,
    noise: float = 1.0,
    model: VelocityModel | None = None,
    seed: int = 0,
    min_magnitude: float = 0.3,
    blasts: int = 0,
    station_delay_s: float = 0.0,
    rate_hz: float = 50.0,
    start: Any = "2012-07-07",
) -> SimulatedArray:
    """Three-component records of four tight families of earthquakes, some scattered ones, and a quarry's blasts.

    Parameters
    ----------
    stations
        How many stations there are.
    aperture_km
        The width of the array, in km.
    duration_s
        The length of the records, in seconds.
    events
        How many earthquakes there are.
    noise
        A factor on the noise, which changes nothing else. At 1 its RMS is about 20 nm/s above the microseisms.
    model
        The flat layers. By default an invented crust.
    seed
        Fixes the random numbers: the same seed gives the same result.
    min_magnitude
        The least Mw. Magnitudes have a b-value of 1, up to Mw 3.2.
    blasts
        How many quarry blasts to add. They need records between 7:00 and 14:00 UTC.
    station_delay_s
        The standard deviation, in seconds, of delays of P at the stations, which the model does not hold. S is delayed
        Vp/Vs times as much.
    rate_hz
        Samples per second, from 20 to 500.
    start
        When the records begin. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it names a zone.
    """
    stations, events = _whole("stations", stations, 1, 999), _whole("events", events, 0, 10**6)
    blasts, seed = _whole("blasts", blasts, 0, 10**6), _whole("seed", seed, 0, 2**53)
    aperture_km = checked_number("aperture_km", aperture_km, low=1, high=300)
    duration_s = checked_number("duration_s", duration_s, low=60)
    noise = checked_number("noise", noise, low=0.01, high=1000)
    min_magnitude = checked_number("min_magnitude", min_magnitude, low=-3, high=3)
    station_delay_s = checked_number("station_delay_s", station_delay_s, low=0, high=1)
    rate_hz = checked_number("rate_hz", rate_hz, low=20, high=500)
    start, count = utc(start, "start").as_unit("us"), round(duration_s * rate_hz)
    if 3 * stations * count > _MOST_SAMPLES:
        raise InputError(
            f"{duration_s / 3600:,.1f} hours of {stations} stations at {rate_hz:g} Hz take over 2 GB. "
            "Shorten duration_s, or take fewer stations or a lower rate_hz."
        )
    model = _crust() if model is None else model
    if not isinstance(model, VelocityModel):
        raise InputError(f"model must be a VelocityModel, not {model!r}. Use read_model or bundled_model.")

    network = _network(np.random.default_rng([seed, 0]), stations, aperture_km)
    random = np.random.default_rng([seed, 1])
    truth = _earthquakes(random, events, aperture_km, duration_s, min_magnitude, model)
    if blasts:
        truth = pd.concat([truth, _blasts(random, blasts, aperture_km, duration_s, start)])
    truth = truth.sort_values("second", ignore_index=True)
    truth = truth.assign(**_positions(truth["east"].to_numpy(), truth["north"].to_numpy()))
    tensors = unit_tensor(truth["strike"], truth["dip"], truth["rake"])
    tensors[truth["kind"] == "blast"] = 0.6 * np.eye(3)
    points = truth[["north", "east", "depth_km"]].to_numpy()
    moments = 10 ** (1.5 * truth["mw"].to_numpy() + 9.1)
    sources = Sources(truth["second"].to_numpy(), points, tensors, moments, truth["corner_hz"].to_numpy())

    def record(number: int) -> tuple[list[Piece], Site, Floats]:
        station, own = network.iloc[number], np.random.default_rng([seed, 2, number])
        site = _site(own, station, truth, model, station_delay_s)
        level = noise * _NOISE_M_S * 10 ** own.uniform(-0.25, 0.25)
        data, power = noise_counts(own, site.response, count=count, rate_hz=rate_hz, rms_m_s=level)
        data += own.uniform(-3000, 3000, (3, 1))
        energies = add_events(data, np.random.default_rng([seed, 3, number]), sources, site, model, rate_hz)
        counts = np.rint(np.clip(data, -_FULL_SCALE, _FULL_SCALE, out=data), out=data).astype(np.int32)
        names = (f"XX.{station['station']}..{station['sensor']}{component}" for component in _COMPONENTS)
        pieces = [Piece(name, start.value, rate_hz, count, row) for name, row in zip(names, counts, strict=True)]
        return pieces, site, np.sqrt(energies / 2 / power)

    pieces, sites, ratios = zip(*map_chunks(record, range(stations), stage="Simulating the records"), strict=True)
    names = pd.Series([f"sim{number + 1:04}" for number in range(len(truth))], dtype="str")
    truth = truth.assign(event_id=names, time=_times(start, sources.seconds), snr=np.median(ratios, axis=0))
    slots = pd.MultiIndex.from_product([names, network["station"], ["P", "S"]], names=["event_id", "station", "phase"])
    seconds = np.array([[site.arrivals_s[phase] for phase in "PS"] for site in sites]).transpose(2, 0, 1).ravel()
    origin = ["event_id", "time", "latitude", "longitude", "depth_km"]
    return SimulatedArray(
        "Simulated Anatolian array",
        ARRAY_CREDIT,
        open_pieces([piece for three in pieces for piece in three], "The simulated array"),
        network[["station", "latitude", "longitude", "elevation_m", "network"]],
        model,
        Instruments((("stations.xml", _stationxml(network, rate_hz, start)),)),
        truth[[*origin, "mw", "corner_hz", "family", "kind", "snr", "strike", "dip", "rake"]],
        slots.to_frame(index=False).assign(time=_times(start, seconds)),
    )


def _whole(name: str, value: int, low: int, high: int) -> int:
    if not (number := checked_number(name, value, low=low, high=high)).is_integer():
        raise InputError(f"{name} must be a whole number, not {number:g}.")
    return int(number)


def _crust() -> VelocityModel:
    return VelocityModel(
        top_km=[-1, 2, 8, 16, 32],
        vp_km_s=[4.8, 5.7, 6.0, 6.5, 7.9],
        vs_km_s=[2.75, 3.3, 3.5, 3.75, 4.5],
        density_g_cm3=[2.5, 2.65, 2.75, 2.9, 3.3],
        qp=[250, 500, 700, 900, 1000],
        qs=[125, 250, 350, 450, 500],
        name="Simulated crust",
        source="Round numbers invented for QuakeLens. This is not a published model.",
    )


def _times(start: pd.Timestamp, seconds: Floats) -> pd.Series:
    return pd.Series(start.value // 1000 + np.rint(seconds * 1e6).astype(np.int64)).astype(TIME)


def _positions(east_km: Floats, north_km: Floats) -> dict[str, Floats]:
    return {
        "latitude": np.round(_CENTRE[1] + north_km / KM_PER_DEGREE, 6),
        "longitude": np.round(_CENTRE[0] + east_km / (KM_PER_DEGREE * np.cos(np.radians(_CENTRE[1]))), 6),
    }


def _network(random: np.random.Generator, count: int, aperture_km: float) -> pd.DataFrame:
    """A jittered sunflower, which covers a disc evenly with any number of stations."""
    numbers = np.arange(count)
    radius = 0.53 * aperture_km * np.sqrt((numbers + 0.2) / count)
    angle = numbers * np.pi * (3 - np.sqrt(5)) + random.uniform(0, 2 * np.pi)
    east, north = (
        radius * [np.cos(angle), np.sin(angle)] + random.normal(0, 0.05, (2, count)) * aperture_km / count**0.5
    )
    return pd.DataFrame(
        {
            "station": [f"SA{number + 1:02}" for number in numbers],
            **_positions(east, north),
            "elevation_m": np.round(random.uniform(40, 900, count) * min(1, aperture_km / 40)),
            "network": "XX",
            "sensor": np.where(numbers % 4 == 3, "SH", "BH"),
            "gain": np.round(random.uniform(0.8, 1.25, count), 2),
        }
    )


def _earthquakes(
    random: np.random.Generator, count: int, aperture_km: float, duration_s: float, lowest: float, model: VelocityModel
) -> pd.DataFrame:
    span = duration_s - sum(_MARGINS_S)
    pause = min(8.0, 0.6 * span / max(count, 1))
    seconds = _MARGINS_S[0] + np.sort(random.uniform(0, span - pause * count, count)) + pause * np.arange(count)

    # Sizes and families are dealt from even strata, so that even a few events are a fair sample of both.
    quantiles = (np.arange(count) + random.random(count)) / max(count, 1)
    mw = lowest - np.log10(1 - quantiles * (1 - 10 ** (lowest - _LARGEST_MW)))
    turns = (random.random() + np.arange(count) * (np.sqrt(5) - 1) / 2) % 1
    member = np.searchsorted(_FAMILIES["share"].cumsum(), turns)
    home, lone = _FAMILIES.reindex(member).reset_index(drop=True), member == len(_FAMILIES)

    wide, deep = aperture_km / 40, min(1, aperture_km / 40)
    along, down = home[["length", "width"]].to_numpy().T * random.uniform(-0.5, 0.5, (2, count)) * deep
    strike, dip = np.radians(home[["strike", "dip"]].to_numpy().T)
    east = wide * home["east"] + along * np.sin(strike) + down * np.cos(dip) * np.cos(strike)
    north = wide * home["north"] + along * np.cos(strike) - down * np.cos(dip) * np.sin(strike)
    depth = np.where(lone, deep * random.uniform(3, 15, count), deep * home["depth"] + down * np.sin(dip)).round(4)
    angles = home[["strike", "dip", "rake"]].fillna({"strike": 92, "dip": 75, "rake": 180}).to_numpy(float)
    angles = angles + random.standard_normal((count, 3)) * np.where(lone, 20, 3)[:, None]
    stress_pa = 1e6 * 10 ** random.normal(0, 0.25, count)
    radius_m = np.cbrt(7 / 16 * 10 ** (1.5 * mw + 9.1) / stress_pa)
    return pd.DataFrame(
        {
            "second": seconds[random.permutation(count)].round(4),
            "east": np.where(lone, wide * random.uniform(-14, 14, count), east),
            "north": np.where(lone, wide * np.clip(random.normal(0, 5, count), -12, 12), north),
            "depth_km": depth,
            "mw": mw,
            "corner_hz": 2.34 / (2 * np.pi) * 1000 * model.vs_km_s[model.layer_at(depth)] / radius_m,
            "family": np.where(lone, 0, member + 1),
            "kind": pd.Series(["earthquake"] * count, dtype="str"),
            "strike": angles[:, 0] % 360,
            "dip": 90 - np.abs(90 - angles[:, 1]),
            "rake": (angles[:, 2] + 180) % 360 - 180,
        }
    )


def _blasts(
    random: np.random.Generator, count: int, aperture_km: float, duration_s: float, start: pd.Timestamp
) -> pd.DataFrame:
    seconds = np.arange(_MARGINS_S[0], duration_s - _MARGINS_S[1])
    hours = (start.timestamp() + seconds) % 86_400 / 3600
    working = seconds[(hours >= _BLAST_HOURS[0]) & (hours < _BLAST_HOURS[1])][::20]
    if len(working) < count:
        raise InputError(
            f"The quarry works from {_BLAST_HOURS[0]}:00 to {_BLAST_HOURS[1]}:00 UTC, which leaves room for "
            f"{len(working)} blasts, not {count}. Lengthen duration_s, or start by day."
        )
    return pd.DataFrame(
        {
            "second": random.choice(working, count, replace=False) + random.random(count).round(4),
            "east": 0.17 * aperture_km + random.normal(0, 0.05, count),
            "north": 0.2 * aperture_km + random.normal(0, 0.05, count),
            "depth_km": 0.0,
            "mw": random.normal(1.4, 0.2, count),
            "corner_hz": 5 * 10 ** random.normal(0, 0.05, count),
            "family": len(_FAMILIES) + 1,
            "kind": "blast",
        }
    )


def _site(
    random: np.random.Generator, station: pd.Series, truth: pd.DataFrame, model: VelocityModel, delay_s: float
) -> Site:
    ends = truth["longitude"].to_numpy(), truth["latitude"].to_numpy(), station["longitude"], station["latitude"]
    path = {"depth_km": truth["depth_km"], "elevation_m": station["elevation_m"], "distance_km": distance_km(*ends)}
    rays = {phase: first_arrivals(model, phase, **path) for phase in "PS"}
    delay = delay_s * np.clip(random.standard_normal(), -3, 3)
    delays = {"P": delay, "S": delay * model.vp_km_s[0] / model.vs_km_s[0]}
    arrivals = {phase: truth["second"].to_numpy() + rays[phase].time_s + delays[phase] for phase in "PS"}
    amplification = 10 ** random.normal(0, 0.12)
    return Site(station["elevation_m"], amplification, _response(station), bearing(*ends), rays, arrivals)


def _response(station: pd.Series) -> Response:
    """A velocity sensor, damped to 0.707 of critical."""
    period_s, counts = _SENSORS[station["sensor"]]
    poles = np.round(2 * np.pi / period_s * np.array([-1 + 1j, -1 - 1j]) / np.sqrt(2), 5)
    return np.zeros(3, complex), poles, counts * station["gain"]


def _stationxml(network: pd.DataFrame, rate_hz: float, start: pd.Timestamp) -> bytes:
    from obspy import UTCDateTime
    from obspy.core import inventory

    stations, at_hz = [], 5.0
    for _, station in network.iterrows():
        zeros, poles, constant = _response(station)
        shape = float(np.abs(np.prod(2j * np.pi * at_hz - zeros[1:]) / np.prod(2j * np.pi * at_hz - poles)))
        gain, factor = round(constant * shape), round(1 / shape, 9)
        stage = inventory.PolesZerosResponseStage(
            1, gain, at_hz, "M/S", "COUNTS", "LAPLACE (RADIANS/SECOND)", at_hz, list(zeros[1:]), list(poles), factor
        )
        sensitivity = inventory.InstrumentSensitivity(gain, at_hz, "M/S", "COUNTS")
        response = inventory.Response(instrument_sensitivity=sensitivity, response_stages=[stage])
        place = station["latitude"], station["longitude"], station["elevation_m"]
        channels = [
            inventory.Channel(station["sensor"] + code, "", *place, 0, *angles, sample_rate=rate_hz, response=response)
            for code, angles in _COMPONENTS.items()
        ]
        stations.append(inventory.Station(station["station"], *place, channels=channels))
    networks, file = [inventory.Network("XX", stations, description=ARRAY_CREDIT)], io.BytesIO()
    created = UTCDateTime(ns=start.value)
    inventory.Inventory(networks, "QuakeLens", created=created, module="QuakeLens", module_uri=None).write(
        file, format="STATIONXML"
    )
    return file.getvalue()
