"""The focal mechanisms that the tabs offer: those of the open catalog if it has any, and else Global CMT's."""

import pandas as pd

from core.catalogs import Catalog
from dashboard.framework.view import View
from dashboard.state.catalog_sources import open_source

PLANES = [f"{angle}{plane}" for plane in (1, 2) for angle in ("strike", "dip", "rake")]


def has_mechanisms(catalog: Catalog) -> bool:
    events = catalog.events
    if not all(name in events and pd.api.types.is_numeric_dtype(events[name]) for name in PLANES):
        return False
    return bool(events[[*PLANES, "magnitude", "depth_km"]].notna().all(axis=1).any())


def with_mechanisms(catalog: Catalog) -> pd.DataFrame:
    """The events that have both nodal planes, a magnitude and a depth, each with an ID."""
    events = catalog.events.dropna(subset=[*PLANES, "magnitude", "depth_km"])
    if "event_id" in events and events["event_id"].is_unique and events["event_id"].notna().all():
        return events.assign(event_id=events["event_id"].astype(str))
    return events.assign(event_id=events["time"].dt.strftime("%Y%m%dT%H%M%S.%f"))


def of_mechanisms(view: View) -> View:
    """The view, or the same limits and filters on Global CMT's catalog."""
    return view if has_mechanisms(view.source.catalog) else view.supposing({"source": open_source("gcmt")})


def every_mechanism(view: View) -> pd.DataFrame:
    view = of_mechanisms(view)
    return view.steps.run("mechanisms", with_mechanisms, view.whole)


def listed(events: pd.DataFrame, more: dict[str, str] | None = None) -> pd.DataFrame:
    """A list of events, the largest first, with `more` columns by their titles: by default, the planes."""
    planes = {
        "depth_km": "Depth km",
        **{name: f"{name[:-1].capitalize()} {name[-1]}" for name in PLANES},
        "event_id": "ID",
    }
    titles = {"time": "Date", "magnitude": "Mw", "latitude": "Lat °", "longitude": "Lon °"} | (more or planes)
    shown = events[list(titles)].assign(time=events["time"].dt.tz_localize(None)).rename(columns=titles)
    shown = shown.sort_values("Mw", ascending=False, kind="stable")
    shown.attrs["time_format"] = "%Y-%m-%d"
    return shown
