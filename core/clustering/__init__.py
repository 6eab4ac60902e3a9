"""Earthquake clusters by nearest-neighbour proximity, and their comparison between regions.

The method is that of Martínez-Garzón et al. (2019). docs/clustering.md gives the equations and rules.
"""

from core._base import numba_internals as numba_internals  # Before any kernel is defined.
from core._base.regions import MARMARA_REGIONS, Region
from core.clustering._clusters import Clusters, find_clusters
from core.clustering._comparison import RegionComparison, compare_regions
from core.clustering._families import SWARM_DEPTH as SWARM_DEPTH
from core.clustering._families import SWARM_SLOPE as SWARM_SLOPE
from core.clustering._mixture import Mixture
from core.clustering._neighbors import nearest_neighbors
from core.clustering._paper import PAPER_COEFFICIENTS as PAPER_COEFFICIENTS
from core.clustering._paper import PAPER_COUNTS as PAPER_COUNTS
from core.clustering._paper import PAPER_DURATION_P_VALUE as PAPER_DURATION_P_VALUE
from core.clustering._paper import PAPER_MEDIAN_HOURS as PAPER_MEDIAN_HOURS
from core.clustering._paper import PAPER_PAIRS as PAPER_PAIRS
from core.clustering._paper import PAPER_SHARES as PAPER_SHARES
from core.clustering._proportions import ProportionComparison, compare_proportions
from core.clustering._region_files import read_regions, write_regions
from core.clustering._region_files import regions_from_geojson as regions_from_geojson
from core.clustering._region_files import regions_to_geojson as regions_to_geojson

__all__ = [
    "MARMARA_REGIONS",
    "Clusters",
    "Mixture",
    "ProportionComparison",
    "Region",
    "RegionComparison",
    "compare_proportions",
    "compare_regions",
    "find_clusters",
    "nearest_neighbors",
    "read_regions",
    "write_regions",
]
