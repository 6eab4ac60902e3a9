"""The tables of the Regions tab, with the paper's values beside ours when the regions are the paper's."""

import math
from collections.abc import Sequence
from functools import cache

import pandas as pd

from core._base.regions import Region
from core.clustering import (
    PAPER_COEFFICIENTS,
    PAPER_COUNTS,
    PAPER_DURATION_P_VALUE,
    PAPER_MEDIAN_HOURS,
    PAPER_PAIRS,
    RegionComparison,
    compare_proportions,
)
from dashboard.framework import markup
from dashboard.framework.markup import Cell
from dashboard.framework.outputs import Table
from dashboard.plots import words

STATISTICS = {"families": "families", "foreshocks": "with_foreshocks"}  # And their columns in `counts`.
_NAME_LENGTH = 14


@cache
def paper_proportions() -> dict[str, pd.DataFrame]:
    counts = PAPER_COUNTS
    return {
        statistic: compare_proportions(
            {name: (row[column], row["clusters"]) for name, row in counts.iterrows()}
        ).proportions
        for statistic, column in STATISTICS.items()
    }


def proportions(comparison: RegionComparison) -> Table:
    frame = comparison.counts
    for statistic in STATISTICS:
        shares = getattr(comparison, statistic).proportions[["proportion", "low", "high"]]
        frame = frame.join(shares.add_prefix(f"{statistic}_"))
    return Table(frame.reset_index())


def pairs(comparison: RegionComparison, *, with_paper: bool) -> Table:
    """The paper's Table 1, but with every odds ratio as the row's over the column's."""
    frame = _stacked(comparison, "pairs")
    keys = ["statistic", "first", "second"]
    if with_paper:
        frame = frame.merge(PAPER_PAIRS.set_index(keys).add_prefix("paper_").reset_index(), how="left", on=keys)
    names = list(comparison.counts.index)
    if len(names) < 2:
        return Table(frame, markup.paragraph("There is one region, and a comparison needs two.", "empty"))

    cells: dict[tuple[str, str], Cell] = {}
    for pair in frame.itertuples():
        below = pair.statistic == "foreshocks"
        is_shared = (pair.first, pair.second) in comparison.shared
        small = "they overlap: not tested" if is_shared else words.p_value(pair.p_value)
        if with_paper and not math.isnan(pair.paper_odds_ratio):
            theirs = _inverse(pair.paper_odds_ratio) if below else pair.paper_odds_ratio
            small += f"\npaper {theirs:.2f} (p {'<' if pair.paper_p_is_bound else '='} {pair.paper_p_value:.2f})"
        ratio = _inverse(pair.odds_ratio) if below else pair.odds_ratio
        place = (pair.second, pair.first) if below else (pair.first, pair.second)
        cells[place] = Cell(words.decimal(ratio), small, strong=pair.p_value < 0.05, shaded=below)
    short = [words.shortened(name, _NAME_LENGTH) for name in names]
    rows = [
        [title, *(cells.get((name, other), "") for other in names)] for name, title in zip(names, short, strict=True)
    ]
    caption = (
        "The row's odds over the column's, of a family (unshaded) and of foreshocks (shaded). Bold: Fisher's p < 0.05."
    )
    return Table(frame, markup.table(["", *short], rows), caption)


def coefficients(comparison: RegionComparison, regions: Sequence[Region], *, with_paper: bool) -> Table:
    frame = _stacked(comparison, "coefficients")
    if with_paper:
        frame = frame.merge(PAPER_COEFFICIENTS.rename(columns={"beta": "paper_beta"}), how="left")

    def cell(fit: pd.Series) -> Cell:
        theirs = fit.get("paper_beta", math.nan)
        beside = "" if math.isnan(theirs) else f"; paper {theirs:.2f}"
        if math.isnan(fit["low"]):
            return Cell(words.decimal(fit["beta"]), fit["note"] + beside)
        interval = f"{words.decimal(fit['low'])} to {words.decimal(fit['high'])}, {words.p_value(fit['p_value'])}"
        return Cell(words.decimal(fit["beta"]), interval + beside, strong=fit["p_value"] < 0.05)

    rows = [
        [
            Cell(words.shortened(region.name, 24), words.shortened(region.description, 40)),
            *(cell(fit) for _, fit in frame[frame["region"] == region.name].iterrows()),
        ]
        for region in regions
    ]
    caption = "β is the log odds ratio against the reference region, with its 95% interval."
    return Table(frame, markup.table(["Region", "β, with a family", "β, with foreshocks"], rows), caption)


def duration_model(comparison: RegionComparison, *, with_paper: bool) -> Table:
    model = comparison.duration_model.rename(columns={"low": "beta_low", "high": "beta_high"})
    frame = comparison.duration_summary.join(model)
    rows = []
    for side, fit in frame.iterrows():
        difference = Cell("–", fit["note"])
        if not math.isnan(fit["beta_low"]):
            low, high = words.duration(fit["beta_low"]), words.duration(fit["beta_high"])
            small = f"{low} to {high}, {words.p_value(fit['p_value'])}"
            small += f"; paper p = {PAPER_DURATION_P_VALUE:g}" * with_paper
            difference = Cell(words.duration(fit["beta_hours"]), small, strong=fit["p_value"] < 0.05)
        median = Cell(words.duration(fit["median_hours"]), f"paper {PAPER_MEDIAN_HOURS[side]:.1f} h" * with_paper)
        rows.append([side.title(), f"{fit['count']:,}", median, words.duration(fit["mean_hours"]), difference])
    html = markup.table(["Side", "Families", "Median", "Mean", "β: mean less the west's"], rows)
    return Table(frame.reset_index(), html, "A few long sequences can carry the mean; compare the medians too.")


def _stacked(comparison: RegionComparison, part: str) -> pd.DataFrame:
    parts = {name: getattr(getattr(comparison, name), part) for name in STATISTICS}
    stacked = pd.concat(parts, names=["statistic"])
    return stacked.reset_index(level=0).reset_index(drop=part == "pairs")


def _inverse(ratio: float) -> float:
    return math.inf if ratio == 0 else 1 / ratio
