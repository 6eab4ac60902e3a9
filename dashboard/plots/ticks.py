"""Ticks for axes that show log10 of a quantity."""

import math

from dashboard.plots.frame import Ticks
from dashboard.plots.words import power_of_ten

SECONDS = {"1 min": 60, "1 h": 3600, "1 d": 86_400, "1 mo": 2_629_800, "1 yr": 31_557_600, "30 yr": 946_728_000}


def decades(low: float, high: float) -> Ticks:
    """Powers of ten, with 2 and 5 between them on a short axis, and only every other one on a long one."""
    steps = (1, 2, 5) if high - low < 3.2 else (1,)
    powers = range(math.floor(low), math.floor(high) + 1, 1 + int((high - low) / 8))
    return [(power + math.log10(step), _label(step, power)) for power in powers for step in steps]


def durations(low: float, high: float) -> Ticks:
    """Usual lengths of time on an axis of log10 seconds, more of them on a short one."""
    lengths = (
        {"1 s": 1} | SECONDS | ({"10 s": 10, "10 min": 600, "6 h": 21_600, "1 wk": 604_800} if high - low < 5 else {})
    )
    return sorted((math.log10(value), name) for name, value in lengths.items())


def _label(step: int, power: int) -> str:
    if -4 < power < 6:
        return f"{step * 10.0**power:,g}"
    return f"{step}×" * (step > 1) + power_of_ten(power)
