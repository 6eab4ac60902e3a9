"""How much of a simulation's truth the clustering recovers, and what the anchor points cost in accuracy.

Run `python benchmarks/recovery.py`. It prints the tables of docs/clustering.md.
"""

import numpy as np
import pandas as pd

from core.catalogs import Catalog, load_bundled, simulate
from core.clustering import Clusters, find_clusters
from core.clustering._local_thresholds import local_thresholds

OTHER_SEEDS = range(10, 20)


def true_roles(events: pd.DataFrame) -> pd.Series:
    """The role of each event in its true cluster."""
    members = events.groupby("true_cluster")["magnitude"]
    mainshock = members.transform("idxmax")
    roles = [members.transform("size") == 1, events.index == mainshock, events.index < mainshock]
    return pd.Series(np.select(roles, ["single", "mainshock", "foreshock"], "aftershock"))


def recovery(clusters: Clusters) -> dict[str, float]:
    """Shares of the true labels that are recovered. An event is truly triggered if it has a true parent."""
    events, families = clusters.events, clusters.families
    triggered, linked = events["true_parent"].notna(), events["generation"] > 0
    parent = events.take(events["parent"].clip(lower=0)).reset_index(drop=True)
    roles = true_roles(events)
    right_role = events["role"].astype(str) == roles

    # A family is truly a swarm if most of its events descend from a simulated swarm.
    from_swarm = (events["true_kind"] == "swarm").groupby(events["true_cluster"]).transform("any")
    large = families[families["kind"] != "small"]
    swarm = from_swarm.groupby(events["cluster"]).mean()[large["cluster"]].to_numpy() > 0.5
    right_parent = parent["event_id"] == events["true_parent"]
    repeater = events["true_kind"] == "repeater"
    ratio_rank = events["log_t_over_r"].rank(pct=True)[repeater]
    same_site = parent["true_site"] == events["true_site"]
    return {
        "Background or triggered, all events": (linked == triggered).mean(),
        "Background events found as background": (~linked[~triggered]).mean(),
        "Triggered events found as triggered": linked[triggered].mean(),
        "Role, all events": right_role.mean(),
        **{f"Role of true {role}s": share for role, share in right_role.groupby(roles).mean().items()},
        "Triggered events whose neighbour is the true parent": right_parent[triggered].mean(),
        "Short links within one true cluster": (parent["true_cluster"] == events["true_cluster"])[linked].mean(),
        "Bursts found as bursts": (large["kind"][~swarm] == "burst").mean(),
        "Swarms found as swarms": (large["kind"][swarm] == "swarm").mean(),
        "Repeaters whose neighbour is an earlier repeat": same_site[repeater].mean(),
        "Repeaters in the top half of T/R": (ratio_rank > 0.5).mean(),
        "Repeaters in the top tenth of T/R": (ratio_rank > 0.9).mean(),
    }


def anchor_error(catalog: Catalog) -> dict[str, str]:
    """Local thresholds from anchor points, against a fit at every epicentre."""
    clusters = find_clusters(catalog)
    events = clusters.events
    columns = (events[name].to_numpy() for name in ("longitude", "latitude", "log_eta"))
    exact = local_thresholds(*columns, clusters.mixture, share=0.05, max_anchors=len(events))["threshold"]
    error = (events["threshold"] - exact).abs()
    changed = (events["log_eta"] < exact) != (events["generation"] > 0)
    return {
        "Events": f"{len(events):,}",
        "Fallbacks": f"{clusters.fallbacks / len(events):.1%}",
        "Median error": f"{error.median():.3f}",
        "95% within": f"{error.quantile(0.95):.3f}",
        "Largest": f"{error.max():.2f}",
        "Links changed": f"{changed.mean():.2%}",
    }


def print_table(title: str, table: pd.DataFrame) -> None:
    print(f"| {' | '.join([title, *table.columns])} |\n{'|---' * (table.shape[1] + 1)}|")
    for row in table.itertuples():
        print(f"| {' | '.join(row)} |")
    print()


def main() -> None:
    simulated = load_bundled("simulated")
    shares = pd.DataFrame(
        {name.title(): recovery(find_clusters(simulated, threshold=name)) for name in ("global", "local")}
    ).map("{:.1%}".format)
    for title, options in (
        (f"{len(OTHER_SEEDS)} other seeds", {}),
        ("Those, located to 50 m", {"location_error_km": 0.05}),
    ):
        others = pd.DataFrame([recovery(find_clusters(simulate(seed=seed, **options))) for seed in OTHER_SEEDS])
        shares[title] = [f"{100 * column.min():.0f}–{column.max():.0%}" for _, column in others.items()]
    print_table(f"Recovered, of {len(simulated):,} events", shares)

    catalogs = {"ISC": load_bundled("isc"), "Simulated": simulated, "Simulated, 40 years": simulate(seed=1, years=40)}
    print_table("Catalog", pd.DataFrame({name: anchor_error(catalog) for name, catalog in catalogs.items()}).T)


if __name__ == "__main__":
    main()
