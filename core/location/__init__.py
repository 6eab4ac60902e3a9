"""Where events are: travel times, backprojection, picking, location and relative relocation."""

from core._base import numba_internals as numba_internals  # Before any kernel is defined.
from core.location._backproject import backproject
from core.location._differences import Windows, cut_windows, differential_times
from core.location._ellipsoid import ERROR_CONFIDENCE as ERROR_CONFIDENCE
from core.location._ellipsoid import confidence_sigmas as confidence_sigmas
from core.location._ellipsoid import covariances as covariances
from core.location._ellipsoid import ellipses, ellipsoids
from core.location._ellipsoid import error_columns as error_columns
from core.location._grid import SourceGrid
from core.location._grid import aperture_of as aperture_of
from core.location._hypodd_read import Phases, read_differences, read_hypodd_phases, read_hypodd_stations
from core.location._hypodd_write import relocation_files
from core.location._inputs import checked_events as checked_events
from core.location._inputs import microseconds as microseconds
from core.location._inputs import numbers_in as numbers_in
from core.location._inputs import phase_numbers as phase_numbers
from core.location._inputs import require_columns as require_columns
from core.location._inputs import station_numbers as station_numbers
from core.location._inputs import utc_times as utc_times
from core.location._locate import Locations, locate
from core.location._picker import pick_arrivals
from core.location._plan import NOISE_BLOCK_WINDOWS as NOISE_BLOCK_WINDOWS
from core.location._plan import Search, plan_search
from core.location._relocate import ORIGIN_COLUMNS as ORIGIN_COLUMNS
from core.location._relocate import RELATIVE_ERROR_COLUMNS as RELATIVE_ERROR_COLUMNS
from core.location._relocate import Relocation, relocate
from core.location._response import Beam, NetworkResponse, beam_at, network_response
from core.location._search import Findings, find_events
from core.location._travel import TravelTimes, travel_times

__all__ = [
    "Beam",
    "Findings",
    "Locations",
    "NetworkResponse",
    "Phases",
    "Relocation",
    "Search",
    "SourceGrid",
    "TravelTimes",
    "Windows",
    "backproject",
    "beam_at",
    "cut_windows",
    "differential_times",
    "ellipses",
    "ellipsoids",
    "find_events",
    "locate",
    "network_response",
    "pick_arrivals",
    "plan_search",
    "read_differences",
    "read_hypodd_phases",
    "read_hypodd_stations",
    "relocate",
    "relocation_files",
    "travel_times",
]
