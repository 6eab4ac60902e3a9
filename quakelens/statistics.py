"""Completeness, b-values, temporal clustering and quarry blasts, for one sample and on maps."""

from core.statistics import *
from core.statistics import __all__ as __all__
