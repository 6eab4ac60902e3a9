"""The small tables of the b-value & fractal tab."""

import math
from dataclasses import replace
from functools import partial

import pandas as pd

from core import InputError
from core.statistics import BValue, gutenberg_richter
from dashboard.framework import markup
from dashboard.framework.markup import Cell
from dashboard.framework.outputs import Table
from dashboard.framework.view import View
from dashboard.plots.populations import poisson_range
from dashboard.plots.words import decimal, plus_minus, shortened
from dashboard.state.filters import MC_TITLES
from dashboard.tabs.statistics import results
from dashboard.tabs.statistics.comparison import verdict
from dashboard.tabs.statistics.results import ALL_MAGNITUDES, if_possible


def populations(view: View) -> Table:
    """b and D of the whole selection, of A and of B."""
    whole = view.ignoring(*ALL_MAGNITUDES)
    chosen = results.populations(whole, partial(results.statistics_map, whole))
    timed = {each.name: each for each in results.populations(view, partial(results.statistics_map, view))}
    records, rows = [], []
    for each in chosen:
        fit = if_possible(results.law, whole, each)
        fractal = if_possible(results.dimension, view, timed[each.name]) if each.name in timed else None
        record = {"population": each.name, "description": each.description, "events": len(each.rows)} | _numbers(fit)
        if fractal:
            low, high = fractal.poisson_range
            record |= {"dimension": fractal.dimension, "poisson_low": low, "poisson_high": high}
        records.append(record)
        row = [f"{each.name}: {shortened(each.description, 50)}", f"{len(each.rows):,}"]
        if fit:
            row += [_mc(fit), f"{fit.above:,}", _b(fit), _range(fit.bootstrap_interval), decimal(fit.a)]
        else:
            row += ["–", "–", "too few events", "–", "–"]
        rows.append(
            row + ([decimal(fractal.dimension), poisson_range(fractal.poisson_range)] if fractal else ["–", "–"])
        )
    header = ("", "Events", "Mc (95%)", "Above Mc", "b ± σ", "b by bootstrap (95%)", "a", "D", "Poisson D (95%)")
    caption = verdict(whole, chosen, with_notes=True) or "Click a map to add a circle or a region."
    return Table(pd.DataFrame(records), markup.table(header, rows), caption)


def methods(view: View) -> Table:
    magnitudes, options = view.catalog.events["magnitude"], results.options_of(view)

    def fit_by(method: str) -> BValue | InputError:
        try:
            return gutenberg_richter(magnitudes, options=replace(options, mc=method, correction=None))
        except InputError as error:
            return InputError(str(error))

    fits = {method: view.shared(partial(fit_by, method), "method", method, options) for method in MC_TITLES}
    found = {method: fit for method, fit in fits.items() if isinstance(fit, BValue)}
    if not found:
        raise InputError(str(fits["max_curvature"]))
    rows: list[list[str | Cell]] = []
    for method, title in MC_TITLES.items():
        name = Cell(title + " + 0.2" * (method == "max_curvature"), strong=method == options.mc)
        fit = found.get(method)
        rows.append([name, *([_mc(fit), f"{fit.above:,}", _b(fit)] if fit else ["none passes", "–", "–"])])
    frame = pd.DataFrame([{"method": method} | _numbers(found.get(method)) for method in MC_TITLES])
    caption = "For the whole selection. If b climbs with Mc, the lower Mc is too low."
    return Table(frame, markup.table(("Method", "Mc (95%)", "Above Mc", "b ± σ"), rows), caption)


def _numbers(fit: BValue | None) -> dict[str, float]:
    names = ("mc", "mc_low", "mc_high", "above", "b", "sigma", "b_low", "b_high", "a")
    if fit is None:
        return dict.fromkeys(names, math.nan)
    values = (fit.mc, *fit.mc_interval, fit.above, fit.b, fit.sigma, *fit.bootstrap_interval, fit.a)
    return dict(zip(names, values, strict=True))


def _range(ends: tuple[float, float], digits: int = 2) -> str:
    return " to ".join(decimal(end, digits) for end in ends)


def _mc(fit: BValue) -> str:
    digits = 1 if all(math.isnan(end) or round(end, 6) == round(end, 1) for end in (fit.mc, *fit.mc_interval)) else 2
    is_known = not isinstance(fit.options.mc, str) or math.isnan(fit.mc_interval[0])
    return decimal(fit.mc, digits) + ("" if is_known else f" ({_range(fit.mc_interval, digits)})")


def _b(fit: BValue) -> str:
    return plus_minus(fit.b, fit.sigma)
