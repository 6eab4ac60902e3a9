"""The Catalog tab."""

from dashboard.tabs.catalog.tab import CatalogTab

__all__ = ["CatalogTab"]
