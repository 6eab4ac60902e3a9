"""The Cluster trees tab."""

from dashboard.tabs.trees.tab import TreesTab

__all__ = ["TreesTab"]
