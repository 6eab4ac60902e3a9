"""Clusters and families by nearest-neighbour proximity, and their comparison between regions."""

from core.clustering import *
from core.clustering import __all__ as __all__
