"""Matched filter and subspace detectors, after De La Hoz et al. (2021) and Beaucé et al. (2022).

The way runs parents → detectors → scan → detections → picks and magnitudes. docs/detection.md describes it.
"""

from core._base import numba_internals as numba_internals  # Before any kernel is defined.
from core.detection._comparison import DetectorComparison, compare_detectors
from core.detection._detectors import Detectors, build_detectors
from core.detection._export import detections_bytes
from core.detection._families import DUPLICATE_S as DUPLICATE_S
from core.detection._families import MIN_MATCH_STATIONS as MIN_MATCH_STATIONS
from core.detection._families import LocatedEvent as LocatedEvent
from core.detection._families import Template as Template
from core.detection._families import TemplateBank as TemplateBank
from core.detection._families import TemplateMatch as TemplateMatch
from core.detection._families import choose_representatives as choose_representatives
from core.detection._families import find_matches as find_matches
from core.detection._families import matching_rule as matching_rule
from core.detection._measure import Measured, aligned_waveforms, measure, overlay
from core.detection._parents import PARENT_MARGIN_S as PARENT_MARGIN_S
from core.detection._parents import Parent as Parent
from core.detection._parents import Parents, cut_parents, window_parent
from core.detection._parents import as_timedelta as as_timedelta
from core.detection._parents import cut_parent as cut_parent
from core.detection._scan import Scan, scan
from core.detection._similarity import ParentClusters, Subspace, cluster_parents, subspace_of
from core.detection._stacking import Stack, stack_waveforms
from core.detection._statistics import correlate, subspace_statistic
from core.detection._thresholds import Rule, find_detections, overlap_s, threshold_notes, thresholds
from core.detection._thresholds import default_rule as default_rule

__all__ = [
    "DetectorComparison",
    "Detectors",
    "Measured",
    "ParentClusters",
    "Parents",
    "Rule",
    "Scan",
    "Stack",
    "Subspace",
    "aligned_waveforms",
    "build_detectors",
    "cluster_parents",
    "compare_detectors",
    "correlate",
    "cut_parents",
    "detections_bytes",
    "find_detections",
    "measure",
    "overlap_s",
    "overlay",
    "scan",
    "stack_waveforms",
    "subspace_of",
    "subspace_statistic",
    "threshold_notes",
    "thresholds",
    "window_parent",
]
