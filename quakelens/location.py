"""Travel times, backprojection, picking, location and relative relocation."""

from core.location import *
from core.location import __all__ as __all__
