"""Completeness, b-values, temporal clustering and quarry blasts, for one sample and on maps.

The methods are those of Beaucé et al. (2022). docs/statistics.md gives the equations and rules.
"""

from core._base import numba_internals as numba_internals  # Before any kernel is defined.
from core.statistics._b_comparison import UtsuTest, compare_b_values, utsu_test
from core.statistics._b_value import BValue, b_value, frequency_magnitude, gutenberg_richter
from core.statistics._blasts import Blasts, day_night_map, find_blasts
from core.statistics._circles import Sample
from core.statistics._circles import automatic_radius_km as automatic_radius_km
from core.statistics._clock import MICROSECONDS_PER_DAY as MICROSECONDS_PER_DAY
from core.statistics._clock import MICROSECONDS_PER_HOUR as MICROSECONDS_PER_HOUR
from core.statistics._clock import SOLAR_TIME as SOLAR_TIME
from core.statistics._clock import hour_histogram, local_timezone
from core.statistics._clock import local_microseconds as local_microseconds
from core.statistics._clock import zone_named as zone_named
from core.statistics._completeness import Completeness, completeness
from core.statistics._depths import DepthProfile, dimension_by_depth
from core.statistics._fractal import FractalDimension, fractal_dimension
from core.statistics._layers import Map
from core.statistics._magnitudes import above_mc, magnitude_step
from core.statistics._maps import StatisticsMap, map_statistics
from core.statistics._mc_search import MC_METHODS
from core.statistics._occurrence import Occurrence, occurrence
from core.statistics._options import FitOptions
from core.statistics._warnings import magnitude_warnings
from core.statistics._windows import through_time

__all__ = [
    "MC_METHODS",
    "BValue",
    "Blasts",
    "Completeness",
    "DepthProfile",
    "FitOptions",
    "FractalDimension",
    "Map",
    "Occurrence",
    "Sample",
    "StatisticsMap",
    "UtsuTest",
    "above_mc",
    "b_value",
    "compare_b_values",
    "completeness",
    "day_night_map",
    "dimension_by_depth",
    "find_blasts",
    "fractal_dimension",
    "frequency_magnitude",
    "gutenberg_richter",
    "hour_histogram",
    "local_timezone",
    "magnitude_step",
    "magnitude_warnings",
    "map_statistics",
    "occurrence",
    "through_time",
    "utsu_test",
]
