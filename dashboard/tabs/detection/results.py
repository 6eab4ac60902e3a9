"""From the settings to records, parents, scans and detections, each computed once for all visitors."""

from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core.detection import (
    Measured,
    Parents,
    Rule,
    Scan,
    build_detectors,
    cluster_parents,
    cut_parents,
    find_detections,
    measure,
    scan,
)
from core.waveforms import EXAMPLES, Archive, Example, Records, example, picks_from_bytes, read_picks
from dashboard.framework.view import View
from dashboard.tabs.common.records import archive_of
from dashboard.tabs.detection import recipes
from dashboard.tabs.detection.options import times_of

_MOST_BYTES = 2**30
_NONE_CUT = "No parent could be cut."  # How `cut_parents` begins to say that picks and records do not meet.
_SAME_S = 0.5  # A review outlasts a change of detector, which moves a detection a little.


def example_of(view: View) -> Example | None:
    name = view["detection.records"]
    return view.steps.run("sample", example, name) if name in EXAMPLES else None


def archive(view: View) -> Archive:
    if sample := example_of(view):
        whole = view.steps.run("archive", recipes.archive_in, sample)
    elif view["detection.records"] == "upload":
        whole = archive_of(view, files=view["detection.files"])
    else:
        whole = archive_of(view, folder=view["detection.folder"])
    patterns = view["detection.channels"]
    return view.steps.run("chosen", Archive.select, whole, *patterns.split(", ")) if patterns else whole


def in_use(view: View) -> dict[str, Any]:
    """The span, band, rate and template length, with what suits the records wherever the settings are empty."""
    sample, source = example_of(view), archive(view)
    nyquist = max(rates[0] for rates in source.rates_hz.values()) / 2
    low, high = sample.band_hz if sample else (min(2, nyquist / 12.5), min(12, 0.6 * nyquist))
    values = {"low_hz": low, "high_hz": high, "length_s": sample.length_s if sample else 3.0}
    values |= {"lead_s": sample.before_s if sample else 0.5}
    values |= {name: typed for name in values if (typed := view[f"detection.{name}"]) is not None}
    if values["low_hz"] >= values["high_hz"]:
        band = f"{values['low_hz']:g} to {values['high_hz']:g} Hz"
        raise InputError(f"The band would run from {band}. Under More, set “From Hz” below “To Hz”.")
    if (view["detection.rate_hz"] or 0) > 4 * nyquist:  # It would add nothing, and could fill the server's memory.
        raise InputError(f"The records have {2 * nyquist:g} samples a second at most. Under More, lower “Samples/s”.")
    values["rate_hz"] = view["detection.rate_hz"] or source.rate_for((values["low_hz"], values["high_hz"]))
    start = pd.Timestamp(view["detection.start"], tz="UTC") if view["detection.start"] else source.start
    if not (left := (source.end - start).total_seconds() / 3600) > 0:
        raise InputError(f"The records end at {source.end:%Y-%m-%d %H:%M}. Under More, empty “Start (UTC)”.")
    if start + pd.Timedelta(hours=view["detection.hours"] or 24) <= source.start:
        raise InputError(f"The records begin at {source.start:%Y-%m-%d %H:%M}. Under More, empty “Start (UTC)”.")
    fitting = _MOST_BYTES / 18 / len(source.channels) / values["rate_hz"] / 3600
    return values | {
        "start": start,
        "hours": min(view["detection.hours"] or min(24, round(fitting, 1) or fitting), left),
    }


def _filter(values: dict[str, Any]) -> dict[str, Any]:
    return {"band_hz": (values["low_hz"], values["high_hz"]), "rate_hz": values["rate_hz"]}


def records(view: View, detectors: int = 0) -> Records:
    source, values = archive(view), in_use(view)
    size = (10 * len(source.channels) + 4 * detectors) * values["hours"] * 3600 * values["rate_hz"]
    if size > _MOST_BYTES:
        hours = values["hours"] * _MOST_BYTES / size
        raise InputError(
            f"The page can hold {hours:.2g} hours of this scan. Choose fewer hours, or run quakelens detect."
        )
    end = values["start"] + pd.Timedelta(hours=values["hours"]).round("us")
    return view.steps.run("records", Archive.read, source, values["start"], end, **_filter(values))


def parents_at(view: View, starts: pd.DatetimeIndex) -> Parents:
    values = in_use(view)
    options = _filter(values) | {"length_s": values["length_s"]}
    return view.steps.run("parents", recipes.window_parents, archive(view), tuple(starts), **options)


def windows(view: View) -> pd.DatetimeIndex:
    """The starts of the windows that lie in these records."""
    starts, source = times_of(view["detection.windows"]), archive(view)
    return starts[(starts >= source.start) & (starts < source.end)]


def has_picks(view: View) -> bool:
    """Whether there are picks, and no windows that take their place."""
    is_given = view["detection.records"] in EXAMPLES or bool(view["detection.picks"])
    return is_given and not (len(windows(view)) and view["detection.templates"] == "windows")


def parents(view: View) -> Parents:
    starts = windows(view)
    picked = _from_picks(view) if has_picks(view) else None
    if isinstance(picked, Parents):
        return (
            view.steps.run("parents", recipes.both_kinds, picked, parents_at(view, starts)) if len(starts) else picked
        )
    if len(starts):
        return parents_at(view, starts)
    if picked:
        raise InputError(
            "The picks give no template. Upload picks of these records, check “Template s” under More, "
            "or drag a window over a trace with the box tool."
        )
    raise InputError("There is no template yet. Upload picks, or drag a window over a trace with the box tool.")


def unfit_picks(view: View) -> str:
    """Why the picks give no template for these records, or "" if they do or are not in use."""
    return picked if has_picks(view) and isinstance(picked := _from_picks(view), str) else ""


def _from_picks(view: View) -> Parents | str:
    """The parents, or else a sentence on why there are none."""
    source, values = archive(view), in_use(view)
    if values["lead_s"] > values["length_s"]:
        raise InputError("A template would end before its pick. Under More, set “Before pick s” below “Template s”.")
    if sample := example_of(view):
        name, picks = "The example's picks", view.steps.run("picks", recipes.picks_in, sample)
    else:
        file = view["detection.picks"][0]
        name, picks = f"The picks in {file.label}", view.read("picks", file, picks_from_bytes, read_picks)
    if not picks["time"].between(source.start, source.end).any():
        own, wanted = span(picks["time"].min(), picks["time"].max()), span(source.start, source.end)
        return f"{name} do not fit these records. They run {own}, and the records {wanted}."
    options = _filter(values) | {name: values[name] for name in ("length_s", "lead_s")}
    try:
        return view.steps.run("parents", cut_parents, source, picks, **options)
    except InputError as error:
        if not str(error).startswith(_NONE_CUT):
            raise
        if not records(view).valid.any():
            raise InputError(
                "No stretch of these records is long enough for the filter to settle. "
                "Under More, raise “From Hz” or widen the band."
            ) from None
        return f"{name} do not fit these records.{str(error).removeprefix(_NONE_CUT)}"


def span(start: pd.Timestamp, end: pd.Timestamp) -> str:
    return f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"


def clusters_of(view: View, known: Parents) -> Any:
    options = {
        "min_correlation": view["detection.min_correlation"],
        "multiplex": view["detection.components"] == "multiplexed",
    }
    return view.steps.run("clusters", cluster_parents, known, **options)


def scanned(view: View, method: str = "") -> Scan:
    method, known = method or view["detection.method"], parents(view)
    options = {"components": view["detection.components"]}
    if method != "matched":
        options |= {"clusters": clusters_of(view, known), "network": view["detection.network"]}
    if method == "svd":
        options["energy"] = view["detection.energy"]
    detectors = view.steps.run("detectors", build_detectors, known, method, **options)
    return view.steps.run("scanned", scan, detectors, records(view, len(detectors.members)))


def rule_kind(rule: str, method: str, records: str) -> str:
    if rule == "auto" and records == "kw1":
        return "absolute"  # On one channel, 8 RMS is about 1.
    return rule if rule != "auto" else "rms" if method == "matched" else "false_alarm"


def rule(view: View) -> Rule:
    kind, least = (
        rule_kind(*(view[f"detection.{name}"] for name in ("rule", "method", "records"))),
        view["detection.min_channels"],
    )
    is_unused = least is None or view["detection.method"] != "matched"
    return Rule(kind, view[f"detection.{kind}"], min_channels=None if is_unused else int(least))


def found(view: View) -> pd.DataFrame:
    return view.steps.run("detections", find_detections, scanned(view), rule(view))


def measured(view: View) -> Measured:
    return view.steps.run("measured", measure, scanned(view), found(view))


def near(times: pd.Series | pd.DatetimeIndex, others: pd.DatetimeIndex) -> np.ndarray:
    """Whether each of `times` is as good as one of `others`."""
    if not len(others) or not len(times):
        return np.zeros(len(times), dtype=bool)
    index = pd.DatetimeIndex(others).unique().sort_values()
    return np.asarray(
        index.get_indexer(pd.DatetimeIndex(times), method="nearest", tolerance=pd.Timedelta(seconds=_SAME_S)) >= 0
    )


def reviewed(view: View, detections: pd.DataFrame) -> pd.DataFrame:
    kinds = ["accepted", "rejected"]
    marked = [near(detections["time"], times_of(view[f"detection.{kind}"])) for kind in kinds]
    return detections.assign(review=np.select(marked, kinds, ""))


def chosen(view: View) -> pd.Series | None:
    """The detection nearest to the chosen time, or else the highest that is not a parent."""
    detections = found(view)
    if detections.empty:
        return None
    if len(wanted := times_of(view["detection.chosen"])):
        return detections.loc[(detections["time"] - wanted[0]).abs().idxmin()]
    is_parent = near(detections["time"], pd.DatetimeIndex([parent.time for parent in parents(view).events]))
    return detections.loc[(detections["statistic"] - is_parent).idxmax()]
