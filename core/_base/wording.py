"""Phrases that notes and error messages share."""

from collections.abc import Iterable


def first_few(names: Iterable[object], most: int = 5) -> str:
    """The first distinct names, and a count of the rest, as in "ISK, KCT and 12 more"."""
    distinct = list(dict.fromkeys(map(str, names)))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most:,} more" if len(distinct) > most else "")
