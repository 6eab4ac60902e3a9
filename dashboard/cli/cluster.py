"""`quakelens cluster`."""

import argparse
from pathlib import Path
from typing import Any

from dashboard.cli.common import add_input, add_limits, progress_bar, put, say, selected_events

_NUMBERS = {
    "b": "b-value (1)",
    "d": "fractal dimension (1)",
    "q": "share of the magnitude term that goes to time (0.5)",
    "min_distance_km": "shorter distances count as this (0.1)",
    "local_share": "share of the events in each local fit (0.05)",
    "swarm_depth": "leaf depth of the line between bursts and swarms, at size 10",
    "swarm_slope": "slope of that line on logarithmic axes",
}


def add_commands(commands: Any) -> None:
    cluster = commands.add_parser("cluster", help="label each event as a single, mainshock, foreshock or aftershock")
    cluster.set_defaults(run=_cluster)
    add_input(cluster)
    cluster.add_argument("--out", type=Path, metavar="FILE", help="default: CSV on standard output")
    cluster.add_argument("--families", type=Path, metavar="FILE", help="also write a CSV with a row per family")
    add_limits(cluster)
    method = cluster.add_argument_group("method (the defaults are the paper's)")
    method.add_argument("--threshold", type=_threshold, help="local (the default), global, or a log10 eta")
    for name, meaning in _NUMBERS.items():
        method.add_argument("--" + name.replace("_", "-"), type=float, metavar="X", help=meaning)
    method.add_argument("--hypocentral", action="store_true", help="measure between hypocentres")


def _threshold(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _cluster(options: argparse.Namespace) -> None:
    from core._io.writing import csv_bytes
    from core.clustering import find_clusters

    given = {name: value for name in ("threshold", *_NUMBERS) if (value := getattr(options, name)) is not None}
    with progress_bar():
        catalog = selected_events(options)
        clusters = find_clusters(catalog, hypocentral=options.hypocentral, cache=True, **given)
    put(csv_bytes(clusters.events), options.out)
    if options.families:
        put(csv_bytes(clusters.families), options.families)
    roles = clusters.events["role"].value_counts(normalize=True)
    say(
        f"{len(catalog):,} events, {len(clusters.families):,} families: {roles['single'] + roles['mainshock']:.1%} "
        f"background, {roles['aftershock']:.1%} aftershocks, {roles['foreshock']:.1%} foreshocks.",
        *catalog.notes,
        *clusters.notes,
    )
