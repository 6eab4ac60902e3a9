"""Earthquake sources in layered rock: Green's functions, moment tensors, dynamic stress and magnitudes.

docs/greens.md gives the conventions, the method and its accuracy.
"""

from core._base import numba_internals as numba_internals  # Before any kernel is defined.
from core._base.velocity import BUNDLED_MODELS, VelocityModel, bundled_model
from core.sources._cmt.inversion import compare_models, invert_cmt
from core.sources._cmt.solution import CentroidSolution, solution_bytes
from core.sources._cmt.traces import Traces, prepare_traces
from core.sources._cmt.window import checked_window as checked_window
from core.sources._greens.displacement import GreensFunctions, greens_functions, greens_spectra, radiation
from core.sources._greens.dynamic_stress import (
    WESTERN_HIGH_2011,
    DynamicStress,
    dynamic_stress,
    stress_by_depth,
    stress_by_magnitude,
)
from core.sources._magnitudes.amplitudes import local_magnitudes, peak_amplitudes
from core.sources._magnitudes.calibration import (
    MagnitudeCalibration,
    Magnitudes,
    assign_magnitudes,
    calibrate_magnitudes,
)
from core.sources._magnitudes.event_windows import responses_by_channel as responses_by_channel
from core.sources._magnitudes.moment_magnitudes import MomentMagnitudes, moment_magnitudes
from core.sources._mechanism import faulting_style, kagan_angle, principal_axes
from core.sources._simulation.array import ARRAY_CREDIT as ARRAY_CREDIT
from core.sources._simulation.array import SimulatedArray, simulate_array
from core.sources._simulation.event import SimulatedEvent, simulate_aegean, simulate_event
from core.sources._tensors import moment_tensor
from core.waveforms import Instruments, instruments_from_bytes, read_instruments, read_model, read_model_bytes

__all__ = [
    "BUNDLED_MODELS",
    "WESTERN_HIGH_2011",
    "CentroidSolution",
    "DynamicStress",
    "GreensFunctions",
    "Instruments",
    "MagnitudeCalibration",
    "Magnitudes",
    "MomentMagnitudes",
    "SimulatedArray",
    "SimulatedEvent",
    "Traces",
    "VelocityModel",
    "assign_magnitudes",
    "bundled_model",
    "calibrate_magnitudes",
    "compare_models",
    "dynamic_stress",
    "faulting_style",
    "greens_functions",
    "greens_spectra",
    "instruments_from_bytes",
    "invert_cmt",
    "kagan_angle",
    "local_magnitudes",
    "moment_magnitudes",
    "moment_tensor",
    "peak_amplitudes",
    "prepare_traces",
    "principal_axes",
    "radiation",
    "read_instruments",
    "read_model",
    "read_model_bytes",
    "simulate_aegean",
    "simulate_array",
    "simulate_event",
    "solution_bytes",
    "stress_by_depth",
    "stress_by_magnitude",
]
