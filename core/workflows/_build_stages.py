"""The summary of each stage of a build."""

import pandas as pd

from core.location import Relocation
from core.workflows._build_plan import BuildPlan
from core.workflows._folder import Tables
from core.workflows._matching import Families

_PARTS = {  # Of the work, as the chunks time it.
    "Backprojection": ("reading", "backprojection"),
    "Picking": ("picking",),
    "Location": ("location",),
    "Template matching": ("cut", "thin", "match_reading", "match"),
    "Stacking": ("stack", "rethin", "rematch_reading", "rematch"),
    "Relocation": ("windows", "relocate"),
    "Magnitudes": ("measure",),
    "Mining": (),
}
_OFF = "Switched off."


def stages_table(
    plan: BuildPlan, seconds: dict[str, float], tables: Tables, families: Families, relocation: Relocation | None
) -> pd.DataFrame:
    search, events, outcome = plan.search, tables["events"], tables["detections"]["outcome"]
    weights = tables["picks"]["weight"][tables["picks"]["correlation"].isna()]
    results = [
        (
            len(outcome),
            f"{len(search.stations):,} stations from {search.band_hz[0]:g} to {search.band_hz[1]:g} Hz, on "
            f"{search.grid.size:,} grid points {search.grid.spacing_km:g} km apart.",
        ),
        ((outcome != "too few picks").sum(), f"An event needs {search.min_picks} picks."),
        ((outcome == "located").sum(), f"Picks: {len(weights):,}. Outliers among them: {(weights == 0).sum():,}."),
        (families.counts[0], _matching(plan)),
        (families.counts[-1], _stacking(plan, families)),
        (events["relocated"].sum(), _relocation(plan, relocation)),
        (events["magnitude"].count(), f"With Mw: {events['mw'].count():,}. With ML: {events['ml'].count():,}."),
        (
            (~events["mining"]).sum(),
            f"Flagged templates: {families.templates['mining'].sum():,}. Their events: {events['mining'].sum():,}.",
        ),
    ]
    rows = [
        (stage, count, round(sum(seconds.get(part, 0) for part in parts), 2), summary)
        for (stage, parts), (count, summary) in zip(_PARTS.items(), results, strict=True)
    ]
    return pd.DataFrame(rows, columns=["stage", "events", "seconds", "summary"])


def _matching(plan: BuildPlan) -> str:
    return f"Windows of {plan.length_s:g} s, at {plan.settings.template_rms:g} RMS." if plan.settings.matching else _OFF


def _stacking(plan: BuildPlan, families: Families) -> str:
    if not (plan.settings.matching and plan.settings.stacking):
        return _OFF
    counts, stacked = families.matches["outcome"].value_counts(), families.templates["stacked"] > 1
    return (
        f"Stacks: {stacked.sum():,} of {len(stacked):,} templates. Set aside: {counts.get('duplicate', 0):,} as "
        f"duplicates, {counts.get('few channels', 0):,} on few channels, {counts.get('part of another event', 0):,} "
        "as parts of other events."
    )


def _relocation(plan: BuildPlan, relocation: Relocation | None) -> str:
    if relocation is None or not relocation.differences["used"].any():
        return "No pair of events is alike enough." if plan.settings.relocation else _OFF
    return (
        f"{relocation.differences['used'].sum():,} differential times, whose RMS residual went from "
        f"{1000 * relocation.rms_before_s:.0f} to {1000 * relocation.rms_after_s:.0f} ms."
    )
