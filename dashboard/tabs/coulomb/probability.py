"""The part "Probability": what a stress step does to the chance that a segment ruptures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.cache import content_key, remember
from core._base.cautions import Caution
from core.stress import RuptureProbability, Segment, anatolian_segments, probability_curve, rupture_probability
from dashboard.framework import controls, markup
from dashboard.framework.markup import Headline
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.tab import Tab
from dashboard.framework.view import View
from dashboard.plots import stress as plots
from dashboard.plots import words
from dashboard.plots.frame import Drawing
from dashboard.plots.stress_maps import BAR
from dashboard.tabs.common.leftovers import replace_settings, switching_menu
from dashboard.tabs.coulomb.paper import model_options
from dashboard.tabs.coulomb.recipes import probability_numbers

NO_FORECAST = "This is a model for study, not a forecast. Do not use it to judge the hazard at any place."
INPUTS = (
    *("step_bar", "rate_bar_per_year", "median_years", "sigma", "elapsed_years"),
    *("window_years", "opens", "a_sigma_bar", "transient_years"),
)
_EFFECTS = {
    "poisson": "Poisson (eq. 2)",
    "before": "Without the step (eq. 4)",
    "permanent": "Permanent effect alone",
    "transient": "Transient alone",
    "net": "With the step",
}


@dataclass(frozen=True)
class Case:
    """A segment, the `defaults` of its inputs, and the `values` in use."""

    segment: Segment
    step_year: float
    defaults: dict[str, float]
    values: dict[str, float]
    method: str

    @property
    def opens_before_the_step(self) -> bool:
        return self.values["opens"] < self.step_year

    def arguments(self, **changes: float) -> dict[str, Any]:
        given = self.values | changes
        advance = given["step_bar"] / given["rate_bar_per_year"]
        if self.method == "recurrence" and advance >= given["median_years"]:
            raise InputError(
                f"This step is worth {advance:,.0f} years of loading, which leaves nothing of the median repeat of "
                f"{given['median_years']:g} years. Lessen it, or set “The clock's advance” to “Adds elapsed time”."
            )
        same = ("median_years", "sigma", "elapsed_years", "window_years", "transient_years")
        return {name: given[name] for name in same} | {
            "stress_step_pa": given["step_bar"] * BAR,
            "advance_years": advance,
            "a_sigma_pa": given["a_sigma_bar"] * BAR,
            "method": self.method,
        }

    def for_the_window(self, **changes: float) -> dict[str, Any]:
        delay = self.values["opens"] - self.step_year
        if self.opens_before_the_step:  # It knows nothing of the step.
            changes |= {"step_bar": 0, "elapsed_years": max(self.values["elapsed_years"] + delay, 0)}
        return self.arguments(**changes) | {"delay_years": max(delay, 0)}

    def chances(self, **changes: float) -> RuptureProbability:
        return rupture_probability(**self.for_the_window(**changes))


class ProbabilityPart(Tab):
    @figure("Chance of a rupture", data="curve_values")
    def curve(self, view: View) -> Drawing:
        case, years = case_of(view), self.curve_values(view).frame
        window, opens = case.values["window_years"], case.values["opens"]
        return plots.probabilities(years, window_years=window, opens=opens, step_year=case.step_year)

    @table("Chance of a rupture through time")
    def curve_values(self, view: View) -> Table:
        case = case_of(view)
        delay, elapsed = case.values["opens"] - case.step_year, case.values["elapsed_years"]
        before = np.linspace(-min(max(20, -delay), elapsed), -1e-6, 20) if elapsed else np.zeros(0)
        years = np.concatenate([before, max(80, 1.2 * delay) * np.linspace(0, 1, 120) ** 2])
        curve = probability_curve(years, **case.arguments())
        return Table(curve.assign(year=case.step_year + curve["years"]))

    @table("The effects, one by one")
    def effects(self, view: View) -> Table:
        case = case_of(view)
        columns = {"These inputs": case.chances()}
        if (paper := case.segment.paper_inputs) and not case.opens_before_the_step:
            step = paper["stress_step_pa"] / BAR
            rate = step / paper["advance_years"] if step and paper["advance_years"] else 0.15
            whose = "The paper's step" if case.segment.rupture_time else "Found by trial"
            columns[f"{whose}, {words.decimal(step, 1)} bar"] = case.chances(step_bar=step, rate_bar_per_year=rate)
        rows = [
            [title, *(words.percent(getattr(each, name)) for each in columns.values())]
            for name, title in _EFFECTS.items()
        ]
        rows.append(["Gain", *(words.decimal(each.gain) for each in columns.values())])
        if case.opens_before_the_step:
            rows = rows[:2]
        frame = pd.DataFrame([{"case": title} | vars(each) for title, each in columns.items()]).drop(columns="inputs")
        frame = frame.assign(**{name: value for name, value in case.values.items() if name not in INPUTS[:2]})
        frame["includes_step"] = not case.opens_before_the_step
        caption = f"The step is dated to {case.segment.step_from}. {case.segment.note}"
        return Table(frame, markup.table(("", *columns), rows), caption)

    def probability_cards(self) -> Sequence[Any]:
        options = self.options

        def switch(segment: str) -> None:
            replace_settings(self, {"segment": segment}, clearing=INPUTS, of=options.segment)

        inputs = controls.toolbar(
            switching_menu(self, "segment", switch, width=185),
            controls.control(options, "method", width=235),
            *(self.hinted(options, name, width=140) for name in INPUTS),
            margin=(4, 0),
        )
        return inputs, controls.row(
            self.card("curve", width=640, height=350), self.card("effects", width=430, height=200)
        )


def case_of(view: View) -> Case:
    options = model_options(view)
    segments = remember(content_key("anatolian segments", options), lambda: anatolian_segments(**options))
    segment = segments[view["coulomb.segment"]]
    year = segment.step_time.year + (segment.step_time.day_of_year - 1) / 365.25
    defaults = {name: segment.inputs[name] for name in ("median_years", "sigma", "elapsed_years", "window_years")} | {
        "step_bar": segment.inputs["stress_step_pa"] / BAR,
        "rate_bar_per_year": segment.rate_pa_per_year / BAR,
        "opens": 1996.0 if segment.paper_inputs and not segment.rupture_time else year,  # As in the paper's forecast.
        "a_sigma_bar": 1.0,
        "transient_years": 10.2,
    }
    typed = {name: value for name in INPUTS if (value := view[f"coulomb.{name}"]) is not None}
    return Case(segment, year, defaults, defaults | typed, view["coulomb.method"])


def chance_numbers(view: View) -> dict[str, Any]:
    return view.steps.report(probability_numbers, **case_of(view).for_the_window())


def probability_headlines(view: View) -> Sequence[Headline]:
    case = case_of(view)
    chances, opens = chance_numbers(view), case.values["opens"]
    period = f"{_day(opens)} to {_day(opens + case.values['window_years'])}"
    without = Headline("Without the step", words.percent(chances["before"]), period)
    if case.opens_before_the_step:
        return without, Headline("With it", "–", "the window opens before it"), Headline("Gain", "–")
    step = f"{words.decimal(case.values['step_bar'])} bar on {case.segment.name}"
    return (
        without,
        Headline("With it", words.percent(chances["net"]), step),
        Headline("Gain", f"× {words.decimal(chances['gain'])}", "a model, not a forecast"),
    )


def probability_notes(view: View) -> list[str]:
    case, notes = case_of(view), [NO_FORECAST]
    if case.opens_before_the_step:
        notes.append(
            f"The window opens before the step of {words.day(case.segment.step_time)}, and so knows nothing of it. "
            f"Open it in {_rounded_up(case.step_year):g} or later to include the step."
        )
    if (broke := case.segment.rupture_time) and _day(case.values["opens"]) > broke.date():
        notes.append(f"This segment broke on {words.day(broke)}. The chances suppose that it had not.")
    return list(map(Caution, notes))


def probability_stand_ins(view: View) -> dict[str, str]:
    defaults = case_of(view).defaults
    return {
        name: f"{round(value, 3):g}" for name, value in (defaults | {"opens": _rounded_up(defaults["opens"])}).items()
    }


def _rounded_up(year: float) -> float:
    """As it can be typed. Rounded down, the year of a step would open the window before that step."""
    return math.ceil(100 * year) / 100


def _day(year: float) -> date:
    return date(int(year), 1, 1) + timedelta(days=int(year % 1 * 365.25 + 1e-6))
