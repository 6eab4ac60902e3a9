"""The stress that the North Anatolian model brings to its segments, and their inputs for a probability."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core.stress._anatolia import RUPTURE_NAMES, Reach, north_anatolian, reach_points, rupture_points
from core.stress._published import LONG_CYCLE, TABLE_2, TABLE_4
from core.stress._sequence import RuptureSequence, coulomb_on, positions

BAR = 1e5
END_OF_PAPER = pd.Timestamp("1996-01-01", tz="UTC")

# Those of the paper's Table 3 that can be told on the GEM traces.
UNRUPTURED = {
    "Yalova": (Reach("014", west=29.05),),
    "Sapanca": (Reach("012", 29.68, 30.42),),
    "Geyve": (Reach("022", west=30.11),),
    "Düzce": (Reach("010"),),
    "Alaca": (Reach("004", 34.7, 35.9),),
    "Esençay": (Reach("427"),),
    "Ovacık": (Reach("160", rake=0),),
    "Northeast Anatolian": (Reach("115", rake=0),),
    "Yedisu": (Reach("002", west=39.85),),
    "Göynük": (Reach("045", rake=0), Reach("046", west=40.83, rake=0)),
}

# The reaches, the last earthquake that counts, and a step in bar that we found by trial to give the paper's forecast
# for 1996–2026. The paper does not print it.
_WAITING = {
    "Yedisu": (UNRUPTURED["Yedisu"], "1992 Erzincan", 2.3),
    "Geyve–Sapanca": (UNRUPTURED["Geyve"] + UNRUPTURED["Sapanca"], "1967 Mudurnu", 2.5),
    "Princes' Islands": ((Reach("013", west=28.79),), "1999 İzmit", None),
    "Central Marmara": ((Reach("013", east=28.79), Reach("996", west=27.5)), "1999 İzmit", None),
}
SEGMENT_NAMES = (*_WAITING, *RUPTURE_NAMES[1:])
_WAITING_CYCLE = LONG_CYCLE | {"elapsed_years": 450.0, "window_years": 30.0}
_PAPER_RATE_BAR = 0.15


@dataclass(frozen=True)
class Segment:
    """A fault segment, ready for `rupture_probability(**inputs)` and `probability_curve(**inputs)`.

    `inputs` has our model's mean step along the segment, from the earthquakes up to the one named `step_from`,
    and all of it is placed at that earthquake's `step_time`. `peak_step_pa` is the largest along the segment, and
    `rate_pa_per_year` the secular rate. `paper_inputs` has the step of the paper's Table 2 instead, for the
    ruptures of 1942 to 1992. For Yedisu and Geyve–Sapanca it has a step that is not the paper's: it was found by
    trial, to give the paper's forecast. For the others it is None.
    `rupture_time` is when the segment broke, for those that are ruptures of the model.
    """

    name: str
    inputs: dict[str, Any]
    paper_inputs: dict[str, Any] | None
    step_from: str
    step_time: pd.Timestamp
    peak_step_pa: float
    rate_pa_per_year: float
    rupture_time: pd.Timestamp | None
    note: str


def anatolian_segments(*, friction: float = 0.4, depth_km: float = 8.0, taper: float = 0.2) -> dict[str, Segment]:
    """Yedisu, Geyve–Sapanca, two segments in the Sea of Marmara and the twelve ruptures after 1939, by name.

    Parameters
    ----------
    friction
        The effective coefficient of friction μ′, from 0 to 2.
    depth_km
        The depth in km at which the stress on each segment is computed, from 0.5 to 12.
    taper
        The share of a rupture's length at each end over which slip falls to zero, from 0 (uniform) to 0.5.
    """
    sequence, depth_km = north_anatolian(taper=taper), checked_depth(depth_km)
    names = [rupture.name for rupture in sequence.ruptures]
    segments = {}
    for name, (reaches, last, trial_bar) in _WAITING.items():
        parts = coulomb_parts(sequence, reach_points(reaches, depth_km), friction)
        step, rate = parts[: names.index(last) + 1].sum(axis=0), float(parts[-1].mean())
        note = "The recurrence and elapsed times are the paper's for the fault as a whole, not this segment's own."
        if trial_bar is not None:
            note += (
                f" The paper prints no step for its forecast. We found {trial_bar} bar by trial, to match that "
                "forecast, so the match checks nothing."
            )
        if name == "Geyve–Sapanca":
            note += " The Sapanca part broke in the İzmit earthquake of 1999."
        segments[name] = Segment(
            name=name,
            inputs=_inputs(_WAITING_CYCLE, float(step.mean()), float(step.mean()) / rate),
            paper_inputs=_inputs(_WAITING_CYCLE, trial_bar * BAR, trial_bar / _PAPER_RATE_BAR) if trial_bar else None,
            step_from=last,
            step_time=sequence.ruptures[names.index(last)].time,
            peak_step_pa=float(step.max()),
            rate_pa_per_year=rate,
            rupture_time=None,
            note=note,
        )
    for place, name in enumerate(names[1:], start=1):
        points = rupture_points(name, depth_km)
        parts = coulomb_parts(sequence, points, friction)
        step, rate = parts[:place].sum(axis=0), clock_rate_pa(sequence, name, depth_km, friction)
        source = sequence.ruptures[int(np.abs(parts[:place].mean(axis=1)).argmax())]
        paper_inputs = None
        if name in TABLE_4.index:
            paper_inputs = _inputs(LONG_CYCLE, TABLE_2.at[name, "mean_bar"] * BAR, TABLE_4.at[name, "advance_years"])
        segments[name] = Segment(
            name=name,
            inputs=_inputs(LONG_CYCLE, float(step.mean()), float(step.mean()) / rate),
            paper_inputs=paper_inputs,
            step_from=source.name,
            step_time=source.time,
            peak_step_pa=float(step.max()),
            rate_pa_per_year=rate,
            rupture_time=sequence.ruptures[place].time,
            note="The step is that of all earlier ruptures, dated to the one that gave the most.",
        )
    return segments


def checked_depth(depth_km: float) -> float:
    if not 0.5 <= checked_number("depth_km", depth_km) <= 12:
        raise InputError(
            f"depth_km must be from 0.5 to 12, not {depth_km:g}: the segments are sampled between the edges of "
            "the ruptures, which reach from the ground to 12.5 km."
        )
    return float(depth_km)


def coulomb_parts(sequence: RuptureSequence, points: pd.DataFrame, friction: float) -> Floats:
    """ΔCFF at the points from each rupture, and last from a year of loading with its uniform part."""
    parts = coulomb_on(points, sequence.parts(*positions(points)), friction)
    parts[-1] += sequence.uniform_pa_per_year
    return parts


def clock_rate_pa(sequence: RuptureSequence, name: str, depth_km: float, friction: float) -> float:
    """The secular rate that turns a rupture's stress step into a time advance.

    Deep strike slip hardly loads the thrust of 1951, so it takes the rate of the main fault beside it, as the
    paper's figures imply. No rate is less than the uniform one, so a push always advances the clock.
    """
    thrust = name == "1951 Kurşunlu"
    points = reach_points((Reach("007", 32.7, 33.2),), depth_km) if thrust else rupture_points(name, depth_km)
    rate = coulomb_on(points, sequence.models[-1].stress(*positions(points)), friction)
    return max(float(rate.mean()), 0.0) + sequence.uniform_pa_per_year


def _inputs(cycle: dict[str, float], step_pa: float, advance_years: float) -> dict[str, Any]:
    method = "recurrence" if advance_years < cycle["median_years"] else "elapsed"
    return {**cycle, "advance_years": float(advance_years), "stress_step_pa": float(step_pa), "method": method}
