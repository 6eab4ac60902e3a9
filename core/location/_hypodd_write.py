"""Writes a relocation's input and result as the files of hypoDD and GrowClust."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.globe import middle, offset
from core._base.velocity import VelocityModel
from core._io.writing import csv_bytes
from core.location._inputs import microseconds, numbers_in, phase_numbers, require_columns, station_numbers, utc_times
from core.location._relocate import ORIGIN_COLUMNS, RELATIVE_ERROR_COLUMNS, Relocation

# Both programs number events, and hold station codes in short fields. GrowClust takes two letters for a network.
_CODES = {"hypodd": r"[A-Za-z0-9_.-]{1,7}", "growclust": r"[A-Za-z0-9_.-]([A-Za-z0-9_.-]{2,4})?"}
_IDS = {"hypodd": r"[1-9]\d{0,8}", "growclust": r"[1-9]\d{0,7}"}
_NO_MAGNITUDE = -9.9
_MOST_LAYERS = 49  # GrowClust reads 100 lines of a model, and ignores the rest.
_LAST_LAYER_KM = 2.0  # Room for rays to turn in. GrowClust itself extends the last layer to the bottom of its tables.


def relocation_files(relocation: Relocation, program: str, *, picks: pd.DataFrame | None = None) -> dict[str, bytes]:
    """The contents of another program's input and result files, by name.

    Where ids or station codes do not suit the program, all are replaced, and a CSV gives the old ones.

    Parameters
    ----------
    relocation
        The result of `relocate`.
    program
        "hypodd" or "growclust".
    picks
        The picks for hypoDD's phase file: event_id, station, phase and time.
    """
    if program not in _CODES:
        raise InputError(f"There are no files for {program!r}. Choose hypodd or growclust.")
    if picks is not None:
        require_columns(picks, ("event_id", "station", "phase", "time"), "picks")
    files: dict[str, bytes] = {}
    events = relocation.events.dropna(subset=list(ORIGIN_COLUMNS), ignore_index=True)
    if events.empty:
        raise InputError("No event has a time, a place and a depth, so there is nothing to write.")
    named = [table["station"].unique() for table in (relocation.differences, picks) if table is not None]
    rows = station_numbers(pd.Series(np.concatenate(named)), relocation.stations)
    stations = relocation.stations.iloc[np.unique(rows[rows >= 0])]
    events = events.assign(id=_fitting(events["event_id"], _IDS[program], "{}", "event_ids.csv", files))
    stations = stations.assign(
        code=_fitting(stations["station"], _CODES[program], "S{:04}", "station_codes.csv", files)
    )
    for name, unknown in (
        ("magnitude", _NO_MAGNITUDE),
        ("horizontal_error_km", 0),
        ("depth_error_km", 0),
        ("rms_s", 0),
    ):
        events[name] = events[name].fillna(unknown) if name in events else unknown

    table = relocation.differences
    links = pd.DataFrame(
        {
            "first": numbers_in(table["first_id"], events["event_id"]),
            "second": numbers_in(table["second_id"], events["event_id"]),
            "station": station_numbers(table["station"], stations),
            "phase": phase_numbers(table["phase"], "differences"),
            "seconds": table["difference_s"].astype(float),
            "weight": table["weight"].astype(float) if "weight" in table else 1.0,
            "square": table["residual_s"].where(table["used"]) ** 2,
        }
    )
    links = links[(links[["first", "second", "station"]] >= 0).all(axis=1)].dropna(subset=["seconds", "weight"])
    links = links.sort_values(["first", "second"], kind="stable")
    events = events.assign(**_link_counts(links.dropna(), len(events)))
    differences = _differences(links, events["id"].to_numpy(), stations["code"].to_numpy())
    sites = [f"{s.code} {s.latitude:.6f} {s.longitude:.6f} {s.elevation_m:.1f}" for s in stations.itertuples()]
    starts = [f"{_clock(event.start_time)} {_start(event)}" for event in events.itertuples()]
    if program == "hypodd":
        texts = {
            "phase.dat": _phases(starts, events, stations, picks),
            "event.dat": [f"{_packed(event.start_time)} {_start(event)}" for event in events.itertuples()],
            "station.dat": sites,
            "dt.cc": differences,
            "hypoDD.reloc": _reloc(events[events["relocated"]]),
        }
    else:
        texts = {
            "evlist.txt": starts,
            "stlist.txt": sites,
            "xcordata.txt": differences,
            "vzmodel.txt": _layers(relocation.model, events, stations),
            "out.growclust_cat": _growclust_catalog(events),
        }
    return {name: "".join(f"{line}\n" for line in lines).encode() for name, lines in texts.items()} | files


def _fitting(names: pd.Series, pattern: str, layout: str, file: str, files: dict[str, bytes]) -> pd.Series:
    text = names.astype("str")
    if text.str.fullmatch(pattern).all():
        return text
    written = pd.Series([layout.format(number + 1) for number in range(len(text))], index=text.index, dtype="str")
    files[file] = csv_bytes(pd.DataFrame({"written": written, str(names.name): text}))
    return written


def _link_counts(used: pd.DataFrame, count: int) -> dict[str, np.ndarray]:
    """Of each event: its pairs, and the number and RMS residual of its P and S differences."""

    def total(rows: pd.DataFrame, values: pd.Series | None = None) -> np.ndarray:
        return np.bincount(rows["first"], values, count) + np.bincount(rows["second"], values, count)

    columns = {"pairs": total(used.drop_duplicates(["first", "second"]))}
    for phase, letter in enumerate("ps"):
        rows = used[used["phase"] == phase]
        columns[f"{letter}_count"] = total(rows)
        columns[f"{letter}_rms"] = np.sqrt(total(rows, rows["square"]) / np.maximum(total(rows), 1))
    return columns


def _clock(time: pd.Timestamp) -> str:
    time = time.round("100us")
    second = time.second + time.microsecond / 1e6
    return f"{time.year:4} {time.month:2} {time.day:2} {time.hour:2} {time.minute:2} {second:7.4f}"


def _packed(time: pd.Timestamp) -> str:
    time = time.round("10ms")
    return f"{time:%Y%m%d} {time:%H%M%S}{time.microsecond // 10_000:02}"


def _start(event: Any) -> str:
    place = f"{event.start_latitude:10.6f} {event.start_longitude:11.6f} {event.start_depth_km:8.3f}"
    errors = f"{event.horizontal_error_km:6.2f} {event.depth_error_km:6.2f} {event.rms_s:6.3f}"
    return f"{place} {event.magnitude:5.2f} {errors} {event.id:>9}"


def _differences(links: pd.DataFrame, ids: np.ndarray, codes: np.ndarray) -> Iterable[str]:
    pair = None
    columns = (links[name].tolist() for name in ("first", "second", "station", "phase", "seconds", "weight"))
    for first, second, station, phase, seconds, weight in zip(*columns, strict=True):
        if pair != (first, second):
            pair = first, second
            yield f"# {ids[first]} {ids[second]} 0.0"
        yield f"{codes[station]:<7} {seconds:10.6f} {weight:.4f} {'PS'[phase]}"


def _phases(starts: list[str], events: pd.DataFrame, stations: pd.DataFrame, picks: pd.DataFrame | None) -> list[str]:
    blocks = [[f"# {start}"] for start in starts]
    if picks is not None:
        picks = picks[picks["time"].notna()]
        event, station = (
            numbers_in(picks["event_id"], events["event_id"]),
            station_numbers(picks["station"], stations),
        )
        seconds = (microseconds(utc_times(picks["time"], "picks")) - microseconds(events["start_time"])[event]) / 1e6
        weights = picks.assign(one=1.0)[next(name for name in ("weight", "used", "one") if name in [*picks, "one"])]
        codes = stations["code"].tolist()
        for row, site, late, weight, phase in zip(event, station, seconds, weights, picks["phase"], strict=True):
            if row >= 0 and site >= 0:
                blocks[row].append(f"{codes[site]:<7} {late:8.4f} {weight:6.3f} {phase}")
    return [line for block in blocks for line in block]


def _reloc(events: pd.DataFrame) -> Iterable[str]:
    """Offsets from the cluster's middle and errors are in metres. There are no catalog differences."""
    for number, cluster in events.groupby("relocation_cluster"):
        longitude, latitude = cluster["longitude"].to_numpy(), cluster["latitude"].to_numpy()
        east, north, _ = offset(middle(longitude, latitude), longitude, latitude)
        down = cluster["depth_km"] - cluster["depth_km"].mean()
        metres = 1000 * np.column_stack([east, north, down, cluster[list(RELATIVE_ERROR_COLUMNS[:3])].fillna(0)])
        for event, lengths in zip(cluster.itertuples(), metres, strict=True):
            yield (
                f"{event.id:>9} {event.latitude:10.6f} {event.longitude:11.6f} {event.depth_km:9.3f} "
                + " ".join(f"{length:9.1f}" for length in lengths)
                + f" {_clock(event.time)} {event.magnitude:5.2f} {event.p_count:5} {event.s_count:5}     0     0 "
                f"{event.rms_after_s:6.3f} -9.000 {number:3}"
            )


def _growclust_catalog(events: pd.DataFrame) -> Iterable[str]:
    """An event that was not moved is a cluster of its own, and an unknown error is −1."""
    clusters = events["relocation_cluster"].fillna(0).to_numpy(int, copy=True)
    clusters[clusters == 0] = clusters.max() + 1 + np.arange((clusters == 0).sum())
    east, north, down, late = events[list(RELATIVE_ERROR_COLUMNS)].to_numpy().T
    errors = np.nan_to_num(np.column_stack([np.hypot(east, north), down, late]), nan=-1)
    sizes = np.bincount(clusters)
    for serial, (event, cluster, error) in enumerate(zip(events.itertuples(), clusters, errors, strict=True), start=1):
        yield (
            f"{_clock(event.time)} {event.id:>9} {event.latitude:10.6f} {event.longitude:11.6f} {event.depth_km:8.3f} "
            f"{event.magnitude:5.2f} {serial:7} {cluster:7} {sizes[cluster]:7} {event.pairs:5} {event.p_count:5} "
            f"{event.s_count:5} {event.p_rms:6.3f} {event.s_rms:6.3f} {error[0]:7.3f} {error[1]:7.3f} {error[2]:7.3f} "
            f"{event.start_latitude:10.6f} {event.start_longitude:11.6f} {event.start_depth_km:8.3f}"
        )


def _layers(model: VelocityModel, events: pd.DataFrame, stations: pd.DataFrame) -> Iterable[str]:
    """The model below GrowClust's datum, which is the mean elevation of the listed stations.

    GrowClust adds that elevation to the events' depths, but not to the model's. It joins points by straight lines, so
    each layer is listed at its top and at its bottom.
    """
    datum_km = stations["elevation_m"].mean() / 1000 if len(stations) else 0.0
    tops = np.maximum(model.top_km + datum_km, 0).round(3)
    tops[0] = 0  # The first layer reaches up to any height.
    # GrowClust resamples the whole model, and stops at 1,000 points, so it gets no layers that it has no use for.
    wanted = (np.diff(tops, append=np.inf) > 0) & (tops <= max(_deepest_ray_km(events, stations) + datum_km, 0))
    edges = np.append(tops[wanted], tops[wanted][-1] + _LAST_LAYER_KM)
    speeds = [model.vp_km_s[wanted], model.vs_km_s[wanted]]
    if wanted.sum() > _MOST_LAYERS:
        kept = np.append(np.linspace(0, len(edges) - 2, _MOST_LAYERS).round().astype(int), len(edges) - 1)
        # Merged layers keep their vertical travel time.
        speeds = [np.diff(edges[kept]) / np.add.reduceat(np.diff(edges) / speed, kept[:-1]) for speed in speeds]
        edges = edges[kept]
    for top, bottom, vp, vs in zip(edges[:-1], edges[1:], *speeds, strict=True):
        yield from (f"{depth:8.3f} {vp:7.3f} {vs:7.3f}" for depth in (top, bottom))


def _deepest_ray_km(events: pd.DataFrame, stations: pd.DataFrame) -> float:
    """A first arrival dives less than half its distance below its source, however fast the rock down there is."""
    longitude, latitude = events["start_longitude"].to_numpy(), events["start_latitude"].to_numpy()
    centre = middle(longitude, latitude)
    distance_km = sum(
        np.hypot(*offset(centre, *places)[:2]).max(initial=0)
        for places in ((longitude, latitude), (stations["longitude"].to_numpy(), stations["latitude"].to_numpy()))
    )
    return float(events[["start_depth_km", "depth_km"]].max(axis=None) + distance_km / 2)
