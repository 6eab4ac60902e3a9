"""Static stress transfer between faults, and what it does to the chance of a rupture.

The method is that of Stein, Barka and Dieterich (1997), on Okada's (1992) solution for a half-space.
docs/stress.md gives the conventions, the equations and the file formats.
"""

from core._base import numba_internals as numba_internals  # Before any kernel is defined.
from core.stress._anatolia import anatolian_strike, north_anatolian
from core.stress._anatolia import main_fault_points as main_fault_points
from core.stress._anatolia import nearest_to_epicentre as nearest_to_epicentre
from core.stress._coulomb import (
    OptimalPlanes,
    Plane,
    ResolvedStress,
    auxiliary_plane,
    optimal_planes,
    regional_stress,
    resolve,
    resolve_nodal_planes,
)
from core.stress._coulomb import plane_vectors as plane_vectors
from core.stress._fault_points import fault_points
from core.stress._files import read_points, read_slip, read_slip_bytes, slip_bytes, write_slip
from core.stress._halfspace import displacement, stress_change
from core.stress._map_results import StressMap, StressSection
from core.stress._maps import ANATOLIAN_REGIONAL as ANATOLIAN_REGIONAL
from core.stress._maps import map_cell_centres as map_cell_centres
from core.stress._maps import stress_map, stress_section
from core.stress._model import SlipModel
from core.stress._paper_tables import AnatolianTables as AnatolianTables
from core.stress._paper_tables import anatolian_tables
from core.stress._plausible import doubts_about as doubts_about
from core.stress._probability import RuptureProbability, probability_curve, rupture_probability
from core.stress._receivers import default_regional_stress as default_regional_stress
from core.stress._segments import SEGMENT_NAMES as SEGMENT_NAMES
from core.stress._segments import Segment as Segment
from core.stress._segments import anatolian_segments
from core.stress._sequence import Rupture, RuptureSequence
from core.stress._settings import CoulombSettings
from core.stress._sources import deep_slip, from_cmt, from_mechanism, from_trace
from core.stress._sources import magnitude_of as magnitude_of
from core.stress._sources import moment_of as moment_of
from core.stress._summed_slip import SummedSlip as SummedSlip
from core.stress._summed_slip import summed_slip as summed_slip
from core.stress._tables import receiver_table, stress_table
from core.stress._triggering import RaisedShare as RaisedShare
from core.stress._triggering import raised_share

__all__ = [
    "CoulombSettings",
    "OptimalPlanes",
    "Plane",
    "ResolvedStress",
    "Rupture",
    "RuptureProbability",
    "RuptureSequence",
    "SlipModel",
    "StressMap",
    "StressSection",
    "anatolian_segments",
    "anatolian_strike",
    "anatolian_tables",
    "auxiliary_plane",
    "deep_slip",
    "displacement",
    "fault_points",
    "from_cmt",
    "from_mechanism",
    "from_trace",
    "north_anatolian",
    "optimal_planes",
    "probability_curve",
    "raised_share",
    "read_points",
    "read_slip",
    "read_slip_bytes",
    "receiver_table",
    "regional_stress",
    "resolve",
    "resolve_nodal_planes",
    "rupture_probability",
    "slip_bytes",
    "stress_change",
    "stress_map",
    "stress_section",
    "stress_table",
    "write_slip",
]
