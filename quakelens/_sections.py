"""The line of a depth section, which catalogs, statistics and stress all take."""

from core.sections import Section

__all__ = ["Section"]
