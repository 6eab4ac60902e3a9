"""Earthquake catalogs: reading, downloading, simulating and writing them."""

from core.catalogs import *
from core.catalogs import __all__ as __all__
