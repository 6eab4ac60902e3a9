"""The T–R proximity tab."""

from dashboard.tabs.proximity.tab import ProximityTab

__all__ = ["ProximityTab"]
