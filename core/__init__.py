"""The computations of QuakeLens. Nothing here imports a plotting or dashboard library."""

from core._base.errors import InputError
from core._version import __version__

__all__ = ["InputError", "__version__"]
