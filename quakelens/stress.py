"""Static stress transfer between faults, and what it does to the chance of a rupture."""

from core.stress import *
from core.stress import __all__ as __all__
