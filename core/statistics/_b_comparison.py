"""Whether two populations differ in b: Utsu's test, at one Mc for both."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.summaries import summarised
from core.statistics._b_value import BValue, gutenberg_richter
from core.statistics._completeness import completeness
from core.statistics._likelihood import utsu_p_value
from core.statistics._magnitudes import USUAL_BIN, checked_magnitudes
from core.statistics._options import FitOptions, prepared

SIGNIFICANCE = 0.05
# Every method tends to find too low an Mc, and a bootstrap cannot show that. So an Mc is doubted by at least this much.
_LEAST_DOUBT = 0.2


@summarised()
@dataclass(frozen=True)
class UtsuTest:
    """The result of `compare_b_values` or `utsu_test`.

    Attributes
    ----------
    difference
        The first b less the second.
    p_value
        Of Utsu's two-sided F test that they are equal. From `compare_b_values` it is the largest in `by_mc`.
    delta_aic
        The gain in Akaike's criterion from two b-values over one. Over 2 is taken as significant.
    notes
        Sentences on what a reader of the result should know.
    by_mc
        From `compare_b_values`, a row for each Mc tried: mc, first_b, first_count, second_b, second_count and p_value.
        `difference` and `delta_aic` are those of its first row.
    """

    difference: float
    p_value: float
    delta_aic: float
    notes: tuple[str, ...] = ()
    by_mc: pd.DataFrame | None = field(default=None, repr=False, compare=False)


def compare_b_values(
    first: ArrayLike, second: ArrayLike, *, options: FitOptions | None = None, seed: int = 0
) -> UtsuTest:
    """Whether two populations with no events in common differ in b, allowing for the doubt about Mc.

    Both are fitted from the higher of their two Mc, since missing events lower b. The test is repeated at each higher
    Mc that is plausible, and `p_value` is the largest found. So it is small only if the b-values differ at all of them.
    An Mc that `options` give as a number is taken as known.

    Parameters
    ----------
    first, second
        The magnitudes of each population, with those below Mc. For b-positive they must be in time order.
    options
        How Mc is found and b is fitted. By default `FitOptions()`.
    seed
        Starts the bootstrap of Mc, so that a call can be repeated exactly.
    """
    samples = checked_magnitudes(first), checked_magnitudes(second)
    options = prepared(np.concatenate(samples), options)[0]
    own = [gutenberg_richter(sample, options=options, seed=seed) for sample in samples]
    cuts = _plausible_mc(samples, own, options)
    pairs: list[tuple[BValue, BValue]] = []
    for mc in cuts:
        try:
            one, other = (gutenberg_richter(each, options=replace(options, mc=mc), bootstrap=0) for each in samples)
        except InputError as error:
            if not pairs:
                raise InputError(f"The two cannot be compared at their common Mc of {mc:g}. {error}") from None
            break
        pairs.append((one, other))
    by_mc = pd.DataFrame([_row(*pair) for pair in pairs])
    notes = [note for fit in pairs[0] for note in fit.notes]
    if len(pairs) < len(cuts):
        notes.append(f"Mc may be as high as {cuts[-1]:g}, but above {pairs[-1][0].mc:g} there are too few events.")
    p_value = float(by_mc["p_value"].max())
    if by_mc["p_value"].min() < SIGNIFICANCE <= p_value:
        notes.append("The b-values differ significantly at some plausible values of Mc, but not at others.")
    return replace(utsu_test(*pairs[0]), p_value=p_value, notes=tuple(dict.fromkeys(notes)), by_mc=by_mc)


def utsu_test(first: BValue, second: BValue) -> UtsuTest:
    """Whether two fits, to populations with no events in common, differ in b.

    Each Mc is taken as right. One that is too low lowers its b, and so can make a difference where there is none.
    The notes warn of that, and `compare_b_values` allows for it.

    Parameters
    ----------
    first, second
        Results of `b_value` or `gutenberg_richter`.
    """
    if not isinstance(first, BValue) or not isinstance(second, BValue):
        raise InputError("Utsu's test compares two results of b_value or gutenberg_richter.")
    pooled = (first.count + second.count) / (first.count / first.b + second.count / second.b)
    gain = 2 * sum(fit.count * math.log(fit.b / pooled) for fit in (first, second))
    notes = []
    if not math.isclose(first.mc, second.mc, abs_tol=1e-6):
        notes.append(
            f"The fits start at different Mc, {first.mc:g} and {second.mc:g}, which alone can make b differ. "
            "compare_b_values tests at a common Mc."
        )
    elif any(isinstance(fit.options.mc, str) for fit in (first, second)):
        notes.append("Mc was estimated, but this test takes it as known. compare_b_values allows for its error.")
    return UtsuTest(first.b - second.b, _row(first, second)["p_value"], gain - 2, tuple(notes))


def _plausible_mc(samples: tuple[Floats, Floats], fits: list[BValue], options: FitOptions) -> list[float]:
    """From the higher Mc to the top of the 95% interval of either, or to where both b-values stop climbing."""
    lowest = max(fit.mc for fit in fits)
    if not isinstance(options.mc, str):
        return [lowest]
    highest = np.nanmax([lowest + _LEAST_DOUBT, *(fit.mc_interval[1] for fit in fits)])
    width = options.bin_width or USUAL_BIN
    for sample in samples:
        with suppress(InputError):  # A small sample may show no stable b.
            highest = max(highest, completeness(sample, bin_width=width, method="b_stability", bootstrap=0).mc)
    step = width * math.ceil(USUAL_BIN / width - 1e-6)
    return [round(lowest + step * count, 9) for count in range(math.ceil((highest - lowest) / step - 1e-6) + 1)]


def _row(first: BValue, second: BValue) -> dict[str, Any]:
    return {
        "mc": first.mc,
        "first_b": first.b,
        "first_count": first.count,
        "second_b": second.b,
        "second_count": second.count,
        "p_value": float(utsu_p_value(first.b, first.count, second.b, second.count)),
    }
