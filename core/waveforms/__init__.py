"""Continuous records: archives of miniSEED and SAC read in clean, filtered chunks, with picks and stations."""

from core._base import numba_internals as numba_internals  # Before any kernel is defined.
from core.waveforms._archive import Archive
from core.waveforms._archive import checked_band as checked_band
from core.waveforms._bad_samples import true_runs as true_runs
from core.waveforms._blocks import Piece as Piece
from core.waveforms._channel import SampleGrid as SampleGrid
from core.waveforms._examples import EXAMPLES, example
from core.waveforms._filter import bandpass_filter as bandpass_filter
from core.waveforms._headers import sac_headers as sac_headers
from core.waveforms._instruments import Instruments as Instruments
from core.waveforms._instruments import counts_per_metre as counts_per_metre
from core.waveforms._instruments import epochs_of as epochs_of
from core.waveforms._instruments import epochs_of_table as epochs_of_table
from core.waveforms._instruments import instruments_from_bytes as instruments_from_bytes
from core.waveforms._instruments import read_instruments as read_instruments
from core.waveforms._inventory import is_inventory as is_inventory
from core.waveforms._obspy import ArchiveLike as ArchiveLike
from core.waveforms._obspy import EventsLike as EventsLike
from core.waveforms._obspy import InstrumentsLike as InstrumentsLike
from core.waveforms._obspy import PicksLike as PicksLike
from core.waveforms._obspy import RecordsLike as RecordsLike
from core.waveforms._obspy import StationsLike as StationsLike
from core.waveforms._obspy import StreamLike as StreamLike
from core.waveforms._obspy import as_archive as as_archive
from core.waveforms._obspy import as_events as as_events
from core.waveforms._obspy import as_instruments as as_instruments
from core.waveforms._obspy import as_picks as as_picks
from core.waveforms._obspy import as_records_or_archive as as_records_or_archive
from core.waveforms._obspy import as_samples as as_samples
from core.waveforms._obspy import as_stations as as_stations
from core.waveforms._obspy import open_stream
from core.waveforms._obspy import processing_notes as processing_notes
from core.waveforms._open import MAX_UPLOAD_BYTES as MAX_UPLOAD_BYTES
from core.waveforms._open import ZIP_START as ZIP_START
from core.waveforms._open import open_archive, open_uploads
from core.waveforms._open import open_pieces as open_pieces
from core.waveforms._open import unpacked as unpacked
from core.waveforms._picks import picks_from_bytes, read_picks
from core.waveforms._records import SECOND_NS as SECOND_NS
from core.waveforms._records import TIME as TIME
from core.waveforms._records import Records
from core.waveforms._records import skipped_rows as skipped_rows
from core.waveforms._records import skipped_table as skipped_table
from core.waveforms._records import stamp_of as stamp_of
from core.waveforms._records import utc as utc
from core.waveforms._stations import read_stations, stations_from_bytes
from core.waveforms._stations import small_elevation_factor as small_elevation_factor
from core.waveforms._stationxml import Epoch as Epoch
from core.waveforms._swarm import Example, simulate_swarm
from core.waveforms._velocity_files import read_model as read_model
from core.waveforms._velocity_files import read_model_bytes as read_model_bytes

__all__ = [
    "EXAMPLES",
    "Archive",
    "Example",
    "Records",
    "example",
    "open_archive",
    "open_stream",
    "open_uploads",
    "picks_from_bytes",
    "read_picks",
    "read_stations",
    "simulate_swarm",
    "stations_from_bytes",
]
