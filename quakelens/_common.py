"""The names of `core` itself."""

from core import InputError, __version__

__all__ = ["InputError", "__version__"]
