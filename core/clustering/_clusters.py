"""From a catalog to its clusters: neighbours, then thresholds, then families."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from core._base.cache import content_key, stored
from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core._base.threads import report
from core._version import __version__
from core.catalogs import Catalog
from core.clustering._families import ROLES, SWARM_DEPTH, SWARM_SLOPE, build_families
from core.clustering._local_thresholds import local_thresholds
from core.clustering._mixture import MIN_LINKS, Mixture, fit_mixture
from core.clustering._neighbors import nearest_neighbors

FEW_LINKS = 200


def _role_shares(clusters: "Clusters") -> dict[str, str]:
    counts = clusters.events["role"].value_counts()
    return {f"{role}s": f"{count:,} ({count / counts.sum():.1%})" for role, count in counts.items()}


@summarised(facts=_role_shares)
@dataclass(frozen=True, eq=False, repr=False)
class Clusters:
    """The result of `find_clusters`.

    `events` has the catalog's columns and:

    - parent, log_t, log_r, log_eta: as from `nearest_neighbors`, whether the link is short or long;
    - log_t_over_r: log10 T/R, which is high for repeaters;
    - threshold: the link is short if log_eta is below it;
    - fallback: whether the global threshold stands in for a local one;
    - cluster: numbered from 0 in the order of their first events;
    - generation: the number of short links back to the cluster's first event;
    - role: "single", "mainshock", "foreshock" or "aftershock".

    A column of the catalog's own that has one of these names is kept, as original_cluster, original_role and so on.
    Only the labels of an earlier `find_clusters` are replaced.

    `families` has these columns:

    - cluster, mainshock (its row in `events`), and that event's time, latitude, longitude, depth_km, magnitude;
    - size, foreshocks, aftershocks: numbers of events;
    - leaf_depth: the mean generation of the events that have no children;
    - kind: "small" up to 10 events, else "burst" or "swarm";
    - duration_days: from the first event to the last;
    - foreshock_hours: from the first foreshock to the mainshock, NaN if there is none.

    Attributes
    ----------
    events
        A row per event of the catalog, in time order.
    families
        A row for each cluster of two or more events.
    mixture
        The fit to the whole catalog, or None if there was too little to fit and the threshold was typed.
    fallbacks
        The number of events with `fallback`.
    notes
        Sentences on what a reader of the result should know.
    settings
        The arguments that made the result.
    version
        The QuakeLens that made the result.
    """

    events: pd.DataFrame
    families: pd.DataFrame
    mixture: Mixture | None
    fallbacks: int
    notes: tuple[str, ...]
    settings: dict[str, Any]
    version: str = __version__

    def __repr__(self) -> str:
        return f"<Clusters of {len(self.events):,} events, with {len(self.families):,} families>"


def find_clusters(
    catalog: Catalog,
    *,
    threshold: str | float = "local",
    b: float = 1.0,
    d: float = 1.0,
    q: float = 0.5,
    min_distance_km: float = 0.1,
    hypocentral: bool = False,
    local_share: float = 0.05,
    swarm_depth: float = SWARM_DEPTH,
    swarm_slope: float = SWARM_SLOPE,
    cache: bool = False,
) -> Clusters:
    """Singles and families, by the nearest-neighbour method of Martínez-Garzón et al. (2019, section 3.2).

    Each event is linked to its parent, as in `nearest_neighbors`, and the links with log10 η below the threshold
    join events into clusters. Fitting a threshold raises InputError if fewer than 20 events have a parent or η has
    no spread. A number works on any catalog.

    Parameters
    ----------
    catalog
        The events. Cut it at the magnitude of completeness first.
    threshold
        A log10 η, with times in years and distances in km. Or "global" for the point where two Gaussians fitted to all
        of log10 η are equally dense, or "local" for that point refitted around each event.
    b
        The b-value that weights the earlier event's magnitude. With 0, magnitude plays no part.
    d
        The fractal dimension of the locations, which is the power of distance in η.
    q
        The share of the magnitude's weight that goes to T, from 0 to 1. It moves T and R, but not η.
    min_distance_km
        Shorter distances count as this many km, since real catalogs repeat epicentres.
    hypocentral
        Whether distance includes the difference in depth.
    local_share
        A local threshold is fitted in the smallest circle of 2, 3, 4, … km that holds more than this share of the
        catalog, from 0 to 1.
    swarm_depth, swarm_slope
        A family of more than 10 is a swarm if its leaf depth in generations exceeds `swarm_depth` × (size / 10) **
        `swarm_slope`, and otherwise a burst.
    cache
        Whether to keep the neighbours and local thresholds in memory and on disk, so that a call that changes only the
        threshold or the swarm line is quick.
    """
    if not isinstance(catalog, Catalog):
        raise InputError(f"find_clusters needs a Catalog, not a {type(catalog).__name__}. Use Catalog(events).")
    if not isinstance(threshold, str):
        threshold = checked_number("threshold", threshold)
    elif threshold not in ("local", "global"):
        raise InputError(f"threshold must be 'local', 'global' or a number such as -5.0, not {threshold!r}.")
    local_share = checked_number("local_share", local_share, above=0, high=1)
    line = {
        "swarm_depth": checked_number("swarm_depth", swarm_depth, above=0),
        "swarm_slope": checked_number("swarm_slope", swarm_slope, low=-2, high=2),
    }
    proximity: dict[str, Any] = {
        "b": checked_number("b", b),
        "d": checked_number("d", d),
        "q": checked_number("q", q),
        "min_distance_km": checked_number("min_distance_km", min_distance_km),
        "hypocentral": bool(hypocentral),
    }
    events = catalog.events
    inputs = events[["time", "latitude", "longitude", "depth_km", "magnitude"]]
    key = content_key(inputs, proximity) if cache else None

    def reused(step: tuple[Any, ...], compute: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        return stored(content_key(key, step), compute) if cache else compute()

    neighbors = reused(("neighbors",), lambda: nearest_neighbors(catalog, **proximity))
    notes: list[str] = list(map(Caution, neighbors.attrs.get("notes", ())))  # The cache keeps only their words.
    log_eta = neighbors["log_eta"].to_numpy()
    mixture = _global_fit(log_eta, required=isinstance(threshold, str), notes=notes)

    if mixture and threshold == "local":
        place = events["longitude"].to_numpy(), events["latitude"].to_numpy()
        local = reused(("local", local_share), lambda: local_thresholds(*place, log_eta, mixture, share=local_share))
        thresholds, fallback = local["threshold"].to_numpy(), local["fallback"].to_numpy()
        notes += [*_fallback_notes(int(fallback.sum()), len(events), local_share), *local.attrs["notes"]]
    else:
        thresholds = np.full(len(events), mixture.threshold if mixture and threshold == "global" else threshold)
        fallback = np.zeros(len(events), dtype=bool)

    report("Building families", 0.0)
    link = np.where(log_eta < thresholds, neighbors["parent"].to_numpy(dtype=np.int64), -1)
    members, families = build_families(events, link, **line)
    added = {
        **{name: neighbors[name] for name in ("parent", "log_t", "log_r", "log_eta")},
        "log_t_over_r": neighbors["log_t"] - neighbors["log_r"],
        "threshold": thresholds,
        "fallback": fallback,
        **dict(members.items()),
    }
    return Clusters(
        events=_with_room_for(list(added), events, notes).assign(**added),
        families=families,
        mixture=mixture,
        fallbacks=int(fallback.sum()),
        notes=tuple(notes),
        settings={"threshold": threshold, **proximity, "local_share": local_share, **line},
    )


def _with_room_for(labels: list[str], events: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The events without columns of these names: earlier labels of ours are dropped, and all others renamed."""
    taken = [name for name in labels if name in events]
    # An export of the background alone has no parent. A role that is none of ours was written in by hand.
    if set(labels) - set(taken) <= {"parent"}:
        earlier = [name for name in taken if name != "role" or events["role"].isin(ROLES).all()]
        notes.append(f"The catalog was clustered before. New results replace these columns: {', '.join(earlier)}.")
        events, taken = events.drop(columns=earlier), [name for name in taken if name not in earlier]
    renamed = {}
    for name in taken:
        candidates = (f"original_{name}" + f"_{number}" * (number > 1) for number in count(1))
        renamed[name] = next(candidate for candidate in candidates if candidate not in events)
    if renamed:
        kept = ", ".join(f"{name} as {new}" for name, new in renamed.items())
        notes.append(f"The catalog's own columns are kept beside the cluster labels: {kept}.")
    return events.rename(columns=renamed)


def _global_fit(log_eta: Floats, *, required: bool, notes: list[str]) -> Mixture | None:
    try:
        mixture = fit_mixture(log_eta)
    except InputError:
        if required:
            raise
        return None
    links = int(np.isfinite(log_eta).sum())
    if required and links < FEW_LINKS:
        notes.append(Caution(f"The fitted threshold rests on only {links} events, and could move far with a few more."))
    if not mixture.bimodal:
        advice = " Look at the histogram of η, and consider typing a threshold." if required else ""
        notes.append(
            "The proximities show one mode rather than two, so a fitted threshold may not separate clustered "
            f"events from background.{advice}"
        )
    return mixture


def _fallback_notes(fallbacks: int, events: int, share: float) -> list[str]:
    if not fallbacks:
        return []
    if share * events < MIN_LINKS:
        reason = f"a local fit needs {MIN_LINKS} events, and {share * 100:g}% of this catalog is fewer"
    else:
        reason = "the events around them do not show both a clustered and a background mode"
    note = f"The global threshold stands in for {fallbacks:,} of {events:,} events, because {reason}."
    return [Caution(note) if fallbacks > events / 2 else note]
