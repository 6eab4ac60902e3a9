"""The choices that go into a fit of the Gutenberg–Richter law."""

from dataclasses import dataclass, replace

import numpy as np

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core.statistics._completeness import MIN_ABOVE, MIN_EVENTS
from core.statistics._likelihood import Rule
from core.statistics._magnitudes import (
    SLACK,
    USUAL_BIN,
    Bins,
    binned,
    checked_bin_width,
    checked_count,
    checked_mc,
    magnitude_step,
)
from core.statistics._mc_search import checked_method, given, search_by, search_width

B_METHODS = ("classic", "positive")

_CURVATURE_CORRECTION = 0.2


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """How each sample is fitted, whether it is a catalog, a map's cell or a window of time.

    The defaults are those of Beaucé et al. (2022).

    Parameters
    ----------
    mc
        A method of `completeness`, or a magnitude to use everywhere.
    correction
        Units of magnitude added to an Mc that a method finds. By default 0.2 for "max_curvature", which falls short,
        and otherwise 0.
    bin_width
        The step of magnitude, or 0 for continuous magnitudes. By default the catalog's step, but at least 0.1.
    method
        "classic", or "positive" to fit the rises between consecutive events.
    min_events
        The number of magnitudes that a sample needs.
    min_above
        How many of them must reach Mc. For b-positive it counts the differences.
    """

    mc: str | float = "max_curvature"
    correction: float | None = None
    bin_width: float | None = None
    method: str = "classic"
    min_events: int = MIN_EVENTS
    min_above: int = MIN_ABOVE

    def __post_init__(self) -> None:
        if isinstance(self.mc, str):
            checked_method(self.mc)
        else:
            object.__setattr__(self, "mc", round(checked_mc(self.mc), 9))
        if self.correction is not None:
            checked_number("correction", self.correction, low=-2, high=2)
        if self.bin_width is not None:
            object.__setattr__(self, "bin_width", checked_bin_width(self.bin_width))
        if self.method not in B_METHODS:
            raise InputError(f"There is no b-value method called {self.method!r}. Use classic or positive.")
        checked_count("min_events", self.min_events, low=2, high=1e9)
        checked_count("min_above", self.min_above, low=2, high=1e9)


def prepared(values: Floats, options: FitOptions | None) -> tuple[FitOptions, Bins, Rule]:
    """The options with their defaults filled in, and the bins and rule that follow for these magnitudes."""
    options = FitOptions() if options is None else options
    if not isinstance(options, FitOptions):
        raise InputError(f"options must be a FitOptions, not a {type(options).__name__}.")
    width, correction = options.bin_width, options.correction
    if width is None:
        width = USUAL_BIN if np.isnan(values).all() else max(magnitude_step(values), USUAL_BIN)
    if isinstance(options.mc, str):
        if correction is None:
            correction = _CURVATURE_CORRECTION if options.mc == "max_curvature" else 0.0
        bins = binned(values, width, search_width=search_width(options.mc))
        search = search_by(options.mc, width=bins.width, correction=correction, min_above=int(options.min_above))
    else:
        bins = binned(values, width, centre=options.mc)
        search, correction = given(bins.level(options.mc)), 0.0
    min_rise = 0.0 if options.method == "classic" else SLACK / bins.width if bins.continuous else 1.0
    rule = Rule(search, bins.size, int(options.min_events), min_rise)
    return replace(options, bin_width=width, correction=correction), bins, rule
