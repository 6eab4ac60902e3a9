"""The catalogs that ship with QuakeLens. data/README.md gives their sources and limits."""

from functools import cache

import pandas as pd

from core._base.bundled import bundled_path
from core._base.errors import InputError
from core.catalogs._catalog import Catalog
from core.catalogs._simulate import SIMULATED_NOTES

_NOTES = {
    "isc": (
        "The ISC Bulletin for 35–43°N, 24–45°E, from M 3.5.",
        "It is far from complete at M 3.5 before the mid-1990s, and holds only large events before 1964.",
        "Magnitudes are of mixed types. Duration magnitudes prevail from 1993 to 2009, and ML and Mw after.",
        "Many depths are fixed at 5 or 10 km, and some are missing.",
        "Events after August 2024 are agencies' reports that ISC has not relocated.",
        "The M 6.9 of 18 July 2026 is one of them. It has no aftershocks, and its magnitude is probably wrong.",
        "Where two agencies report one event within 10 s and 50 km, one report was left out.",
    ),
    "gcmt": (
        "Global CMT solutions for 35–43°N, 24–45°E, with moment magnitudes.",
        "Times and places are centroids, which can lie tens of kilometres from the hypocentre.",
    ),
    "simulated": SIMULATED_NOTES,
}


def load_bundled(name: str) -> Catalog:
    """A catalog that ships with QuakeLens. Its notes give its limits.

    Parameters
    ----------
    name
        "isc" (the ISC Bulletin for Anatolia and the Aegean), "gcmt" (Global CMT solutions there) or "simulated".
    """
    if not isinstance(name, str) or name not in _NOTES:
        raise InputError(f"There is no bundled catalog called {name!r}. The names are: {', '.join(_NOTES)}.")
    return Catalog(_events(name), notes=_NOTES[name])


@cache
def _events(name: str) -> pd.DataFrame:
    return pd.read_parquet(bundled_path(f"data/{name}.parquet"))
