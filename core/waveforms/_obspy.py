"""Turns ObsPy's objects into ours, so that every function that takes one of ours also takes ObsPy's.

Nothing here imports ObsPy: whoever holds one of its objects has done so. The caller's objects are never changed.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.wording import first_few
from core.catalogs import Catalog, read
from core.waveforms._archive import Archive
from core.waveforms._blocks import Piece, is_waveform, piece_of
from core.waveforms._headers import sac_values_of
from core.waveforms._instruments import Instruments, read_instruments
from core.waveforms._open import open_pieces
from core.waveforms._picks import first_arrivals, read_picks
from core.waveforms._records import SECOND_NS, Records
from core.waveforms._stations import read_stations

if TYPE_CHECKING:
    import obspy

StreamLike: TypeAlias = Union["obspy.Stream", "obspy.Trace"]
ArchiveLike: TypeAlias = Archive | StreamLike
RecordsLike: TypeAlias = Records | ArchiveLike
StationsLike: TypeAlias = Union[pd.DataFrame, "obspy.Inventory"]
InstrumentsLike: TypeAlias = Union[Instruments, "obspy.Inventory"]
EventsLike: TypeAlias = Union[pd.DataFrame, Catalog, "obspy.Catalog"]
PicksLike: TypeAlias = EventsLike

# Steps that ObsPy logs in `stats.processing`, after which the samples are no longer the sensor's counts.
_RESCALING_STEP = re.compile(r"\b(remove_response|remove_sensitivity|simulate|differentiate|integrate|normalize)\(")
_FILTER_STEP = re.compile(r"\bfilter\((?!.*lowpass_cheby_2)")  # That one is part of `decimate`.
_ORIGIN_COLUMNS = {"origin_time": "time"} | {name: name for name in ("magnitude", "longitude", "latitude", "depth_km")}


def open_stream(stream: StreamLike | Iterable["obspy.Trace"], *, name: str = "The stream") -> Archive:
    """An archive of a copy of ObsPy traces. Its notes tell of traces that ObsPy has filtered or rescaled.

    Parameters
    ----------
    stream
        A Stream, a Trace or a list of traces, at any rates and starts. Masked samples are gaps.
    name
        What messages call these records.
    """
    single = _is_obspy(stream, "Trace") or not isinstance(stream, Iterable)
    traces: list[Any] = [stream] if single else list(stream)
    if not all(hasattr(trace, "stats") for trace in traces) or isinstance(stream, str):
        raise _wrong_type("stream", stream, "an ObsPy Stream or Trace", "Open files with open_archive.")
    traces = [trace for trace in traces if is_waveform(trace)]
    if not (pieces := [piece for trace in traces for piece in _unmasked_pieces(trace)]):
        raise InputError(f"{name} holds no samples. Check what was selected or trimmed.")
    notes = []
    if filtered := _processed(traces, _FILTER_STEP):
        notes.append(Caution(f"ObsPy has already filtered {filtered}. Any band given here filters them a second time."))
    if rescaled := _processed(traces, _RESCALING_STEP):
        notes.append(
            Caution(f"ObsPy has changed the units of {rescaled}, so their instrument responses no longer apply.")
        )
    headers = {trace.id: sac_values_of(trace) for trace in traces if "sac" in trace.stats}
    return open_pieces(pieces, name, notes=notes, sac_values=headers)


def processing_notes(source: Records | Archive) -> list[str]:
    """The notes of `open_stream` on filtered or rescaled traces, for a result that would be wrong without them."""
    return [note for note in source.notes if note.startswith("ObsPy has ")]


def as_archive(archive: ArchiveLike, name: str = "archive", *, in_counts: bool = False) -> Archive:
    """`in_counts` is for callers that will remove a response, which must not be done twice."""
    if isinstance(archive, Archive):
        return archive
    if not _is_obspy(archive, "Stream", "Trace"):
        raise _wrong_type(name, archive, "an Archive, or an ObsPy Stream or Trace", "Open files with open_archive.")
    traces = [archive] if _is_obspy(archive, "Trace") else archive
    if in_counts and (rescaled := _processed(traces, _RESCALING_STEP)):
        raise InputError(
            f"ObsPy has changed the units of {rescaled}, so their instrument responses no longer apply. "
            "Give the stream as it was recorded, in counts."
        )
    return open_stream(traces)


def as_records_or_archive(source: RecordsLike, name: str = "source") -> Records | Archive:
    """A stream is never taken for `Records`: it may have gaps, several rates and any band. It is read as an archive."""
    if isinstance(source, Records | Archive):
        return source
    if not _is_obspy(source, "Stream", "Trace"):
        wanted = "Records, an Archive, or an ObsPy Stream or Trace"
        raise _wrong_type(name, source, wanted, "Open files with open_archive.")
    return open_stream(source)


def as_samples(values: Any, name: str) -> Any:
    """A Trace's samples, or a row for each trace of a Stream, with gaps masked. Anything else stays as it is."""
    if _is_obspy(values, "Trace"):
        return values.data
    if not _is_obspy(values, "Stream") or not len(values):
        return values
    first = piece_of(values[0])
    for piece in map(piece_of, values):
        apart_ns = max(abs(piece.start_ns - first.start_ns), abs(piece.end_ns - first.end_ns))
        if piece.size != first.size or apart_ns > 0.01 * SECOND_NS / first.rate_hz:
            raise InputError(
                f"In {name}, {piece.channel} differs from {first.channel} in its start, rate or length. "
                "Put them on one time grid with open_stream(stream).read(band_hz=...)."
            )
    return np.ma.stack([trace.data for trace in values])


def as_stations(stations: StationsLike) -> pd.DataFrame:
    if isinstance(stations, pd.DataFrame):
        return stations
    if not _is_obspy(stations, "Inventory"):
        raise _wrong_type("stations", stations, "a DataFrame or an ObsPy Inventory", "Read a file with read_stations.")
    return read_stations(stations)


def as_instruments(instruments: InstrumentsLike | None) -> Instruments | None:
    if instruments is None or isinstance(instruments, Instruments):
        return instruments
    if not _is_obspy(instruments, "Inventory"):
        wanted = "Instruments or an ObsPy Inventory"
        raise _wrong_type("instruments", instruments, wanted, "Read files with read_instruments.")
    return read_instruments(instruments)


def as_events(events: EventsLike, name: str = "events") -> pd.DataFrame:
    """A catalog's events come in order of time."""
    if isinstance(events, pd.DataFrame):
        return events
    if _is_obspy(events, "Catalog"):
        events = read(events)
    if not isinstance(events, Catalog):
        raise _wrong_type(name, events, "a DataFrame, a Catalog or an ObsPy Catalog", "Read a file with read.")
    return events.events


def as_picks(picks: PicksLike) -> pd.DataFrame:
    """A catalog's picks, each with its event's origin and magnitude, as `read_picks` gives them."""
    if isinstance(picks, pd.DataFrame):
        return picks
    if _is_obspy(picks, "Catalog"):
        return read_picks(picks)
    if not isinstance(picks, Catalog):
        raise _wrong_type("picks", picks, "a DataFrame, a Catalog or an ObsPy Catalog", "Read a file with read_picks.")
    if picks.picks is None:
        raise InputError("The catalog has no picks. Read them with read_picks.")
    events = picks.events.astype({"event_id": "str"}).drop_duplicates("event_id").set_index("event_id")
    notes: list[str] = []
    first = first_arrivals(picks.picks, "The catalog", notes)
    origins = events.reindex(first["event_id"]).set_axis(first.index)
    first = first.assign(**{ours: origins[theirs] for ours, theirs in _ORIGIN_COLUMNS.items()})
    first.attrs["notes"] = tuple(notes)
    return first


def _is_obspy(value: object, *classes: str) -> bool:
    package = sys.modules.get("obspy")
    # Another thread may be half-way through importing it.
    return any(isinstance(value, getattr(package, name, ())) for name in classes)


def _wrong_type(name: str, value: object, wanted: str, remedy: str) -> InputError:
    return InputError(f"{name} must be {wanted}, not {type(value).__name__}. {remedy}")


def _unmasked_pieces(trace: Any) -> Iterator[Piece]:
    """Copies of the stretches between gaps. `Trace.split` would log itself in the caller's trace."""
    whole = piece_of(trace)
    for part in np.ma.clump_unmasked(np.ma.asarray(trace.data)):
        samples = np.array(np.ma.getdata(trace.data)[part])
        start_ns = whole.start_ns + round(int(part.start) * SECOND_NS / whole.rate_hz)
        yield whole._replace(start_ns=start_ns, size=len(samples), samples=samples)


def _processed(traces: Iterable[Any], step: re.Pattern[str]) -> str:
    """The channels whose log has such a step, in words."""
    return first_few(trace.id for trace in traces if any(map(step.search, trace.stats.get("processing", ()))))
