"""Matched filter and subspace detectors."""

from core.detection import *
from core.detection import __all__ as __all__
