"""Green's functions, moment tensors, dynamic stress and magnitudes."""

from core.sources import *
from core.sources import __all__ as __all__
