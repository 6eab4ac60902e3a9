"""One folder per tab. None imports another."""

from dashboard.framework.tab import Tab
from dashboard.tabs.builder import BuilderTab
from dashboard.tabs.catalog import CatalogTab
from dashboard.tabs.coulomb import CoulombTab
from dashboard.tabs.detection import DetectionTab
from dashboard.tabs.proximity import ProximityTab
from dashboard.tabs.regions import RegionsTab
from dashboard.tabs.sources import SourcesTab
from dashboard.tabs.statistics import StatisticsTab
from dashboard.tabs.trees import TreesTab

TABS: tuple[type[Tab], ...] = (
    CatalogTab,
    ProximityTab,
    TreesTab,
    RegionsTab,
    StatisticsTab,
    DetectionTab,
    CoulombTab,
    SourcesTab,
    BuilderTab,
)
