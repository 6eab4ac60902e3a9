"""Continuous records, with their stations and picks."""

from core.waveforms import *
from core.waveforms import __all__ as __all__
