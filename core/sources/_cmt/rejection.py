"""Inverts again and again, without the traces that the last solution fits poorly."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError
from core._base.geometry import Complexes, Floats
from core.sources._cmt.search import five_of, products_of
from core.sources._cmt.stability import Fit, Restraint
from core.sources._cmt.synthetics import Trials
from core.sources._cmt.traces import FEWEST_STATIONS, FEWEST_TRACES, Traces
from core.sources._mechanism import unit_tensor

OUTLIER_RATIO = 30.0
_SUSPECT_LOSS = 0.2  # Of the traces' weight.


@dataclass(frozen=True, eq=False)
class Round:
    """The best centroid for the traces whose `status` is "used"."""

    status: NDArray[np.object_]
    fit: Fit
    restraint: Restraint
    source: Complexes
    power: Floats
    synthetic: Floats
    correlation: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """`kernels` has the places of `trials` at each of `depths_km` in turn."""

    traces: Traces
    trials: Trials
    depths_km: list[float]
    kernels: Complexes
    restraint: Restraint

    def solve(self, given: Floats, status: NDArray[np.object_], least: float) -> Round:
        """The last round, in which every trace that is used correlates at `least` or better."""
        active = status == "used"
        last = self._rejecting(given, status, least)
        kept = given[last.status == "used"].sum()
        if kept < (1 - _SUSPECT_LOSS) * given[active].sum():
            # One strong trace of reversed polarity can capture the fit. With equal votes, the others expose it.
            size = self.traces.data.std(axis=1)
            equal = self._round(1 / np.where(size > 0, size, np.inf), status, 0.0)
            if (opposed := active & (equal.correlation < min(least, 0))).any():
                fewer = np.where(opposed, "rejected", status)
                if _is_enough(self.traces.table, fewer):
                    other = self._rejecting(given, fewer, least)
                    last = other if given[other.status == "used"].sum() > kept else last
        check_enough(self.traces.table, last.status, least)
        return last

    def _rejecting(self, given: Floats, status: NDArray[np.object_], least: float) -> Round:
        """Stops early if too few traces remain. The damping scales with the residual of the round before."""
        last, status = self._round(given, status, 0.0), status.copy()
        while True:
            last = self._round(given, status, self.restraint.damping * last.fit.residuals[last.fit.best])
            used = status == "used"
            poor = [at for at in np.argsort(last.correlation) if used[at] and last.correlation[at] < least]
            # Bad traces spoil the fit of good ones, so the worst go first.
            status[poor[: max(1, int(used.sum()) // 4)]] = "rejected"
            if not poor or not _is_enough(self.traces.table, status):
                return replace(last, status=status)

    def _round(self, given: Floats, status: NDArray[np.object_], damping: float) -> Round:
        window, data = self.traces.window, self.traces.data
        weights, spectra = np.where(status == "used", given, 0.0), window.spectra(data)
        restraint = replace(self.restraint, damping=damping)
        fit = Fit.of(self.kernels, spectra[:, window.in_band], weights, restraint)
        five = five_of(unit_tensor(*fit.angles[fit.best]))
        level, place = divmod(fit.best, len(self.trials.places))
        unit = self.trials.at(place, self.depths_km[level]) @ five
        norm = np.abs(unit) ** 2 @ weights**2
        source = (unit.conj() * spectra.T) @ weights**2 / np.where(norm > 0, norm, np.inf)
        synthetic = window.series(unit.T * source)
        sizes = np.linalg.norm(data, axis=1) * np.linalg.norm(synthetic, axis=1)
        correlation = np.clip(np.vecdot(data, synthetic) / np.where(sizes > 0, sizes, np.inf), -1, 1)
        power = np.zeros(len(source))
        power[window.in_band] = fit.a[fit.best] @ products_of(five)
        return Round(status, fit, restraint, source, power, synthetic, correlation)


def outliers(traces: Traces, active: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A trace with a wrong gain would draw the fit to itself, and have all the good ones rejected."""
    if not active.any():
        return active
    size = traces.data.std(axis=1) * np.sqrt(np.maximum(traces.table["distance_km"].to_numpy(), 10))
    return np.asarray(active & (size > OUTLIER_RATIO * np.quantile(size[active], 0.6)))


def check_enough(table: pd.DataFrame, status: NDArray[np.object_], least: float) -> None:
    used = status == "used"
    if not _is_enough(table, status):
        remedy = "Switch on more stations."
        if rejected := int((status == "rejected").sum()):
            remedy = f"{rejected} correlate below {least:g}. Check the origin, the band and the model."
        raise InputError(
            f"Too few traces remain: {used.sum()} from {table['station'][used].nunique()} stations, where an "
            f"inversion needs {FEWEST_TRACES} from {FEWEST_STATIONS}. {remedy}"
        )


def _is_enough(table: pd.DataFrame, status: NDArray[np.object_]) -> bool:
    stations = table["station"][status == "used"]
    return len(stations) >= FEWEST_TRACES and stations.nunique() >= FEWEST_STATIONS
