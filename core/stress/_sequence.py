"""Dated ruptures and steady loading, summed to the stress at any date."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core._base.times import checked_time
from core.stress._coulomb import resolve
from core.stress._model import SlipModel

_YEAR_US = 365.25 * 86400e6


@summarised("name")
@dataclass(frozen=True, eq=False)
class Rupture:
    """A slip model and its time.

    Parameters
    ----------
    model
        The slip, whose name is also that of the rupture.
    time
        When it happened. Text, a datetime or a year; UTC unless it names a zone.
    longitude, latitude
        The epicentre in degrees, for display.
    magnitude
        For display. The stress follows from `model` alone.
    trace
        Rows of longitude and latitude in degrees along the surface trace, for display.
    """

    model: SlipModel
    time: pd.Timestamp
    longitude: float | None = None
    latitude: float | None = None
    magnitude: float | None = None
    trace: Floats | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.model, SlipModel):
            raise InputError(f"A Rupture is made from a SlipModel, not from a {type(self.model).__name__}.")
        object.__setattr__(self, "time", checked_time(f"The time of {self.name!r}", self.time))

    @property
    def name(self) -> str:
        return self.model.name


@summarised("name", "events", table="events")
class RuptureSequence:
    """Ruptures in time order, with secular loading.

    The state at a `time` takes in the ruptures strictly before it: at a rupture's own time it is the stress
    that the rupture met.

    Parameters
    ----------
    ruptures
        One or more, in any order.
    loading
        One year of steady slip, as from `deep_slip`.
    uniform_pa_per_year
        Coulomb stress in Pa that every fault gains in a year, whatever its orientation. It is no tensor, so only
        `coulomb` and `uniform_pa` include it.
    start
        When the loading begins; by default, at the first rupture. Text, a datetime or a year; UTC unless it names a
        zone.
    name
        What messages and plots call the sequence.
    notes
        Sentences on its sources and assumptions.
    """

    def __init__(
        self,
        ruptures: Iterable[Rupture],
        *,
        loading: SlipModel | None = None,
        uniform_pa_per_year: float = 0.0,
        start: Any = None,
        name: str = "Sequence",
        notes: Iterable[str] = (),
    ) -> None:
        given = list(ruptures)
        if not given or not all(isinstance(rupture, Rupture) for rupture in given):
            raise InputError("A sequence needs one or more ruptures, each made as Rupture(model, time).")
        if loading is not None and not isinstance(loading, SlipModel):
            raise InputError(f"loading must be a SlipModel, as from deep_slip, not a {type(loading).__name__}.")
        self.ruptures = tuple(sorted(given, key=lambda rupture: rupture.time))
        self.loading = loading
        self.uniform_pa_per_year = checked_number("uniform_pa_per_year", uniform_pa_per_year)
        self.start = self.ruptures[0].time if start is None else checked_time("start", start)
        self.name = name
        self.notes = tuple(notes)

    def __repr__(self) -> str:
        return f"<RuptureSequence {self.name!r} of {len(self.ruptures)} ruptures>"

    @property
    def models(self) -> tuple[SlipModel, ...]:
        """Each rupture's model, then the loading if there is any. `parts` and `weights` are in this order."""
        return (*(rupture.model for rupture in self.ruptures), *([] if self.loading is None else [self.loading]))

    @property
    def events(self) -> pd.DataFrame:
        """A row per rupture: name, time, longitude, latitude, magnitude and moment_nm."""
        columns = ["name", "time", "longitude", "latitude", "magnitude"]
        table = pd.DataFrame(
            [[getattr(rupture, name) for name in columns] for rupture in self.ruptures], columns=columns
        )
        table = table.astype(dict.fromkeys(columns[2:], float))
        return table.assign(moment_nm=[rupture.model.moment_nm for rupture in self.ruptures])

    def years(self, time: Any) -> float:
        """The years of loading, of 365.25 days, up to `time`. It is 0 before `start`.

        Parameters
        ----------
        time
            Text, a datetime or a year; UTC unless it names a zone.
        """
        elapsed = checked_time("time", time).asm8 - self.start.asm8
        return max(float(elapsed / np.timedelta64(1, "us")) / _YEAR_US, 0.0)

    def uniform_pa(self, time: Any, *, secular: bool = True) -> float:
        """The stress in Pa to add to a Coulomb stress that was resolved from `stress` or `combine`.

        Parameters
        ----------
        time
            The end of the loading. Text, a datetime or a year; UTC unless it names a zone.
        secular
            Whether the steady loading counts.
        """
        return self.uniform_pa_per_year * self.years(time) * bool(secular)

    def weights(self, time: Any, *, secular: bool = True) -> Floats:
        """How many times each of `models` counts at `time`.

        Parameters
        ----------
        time
            Ruptures strictly before it count. Text, a datetime or a year; UTC unless it names a zone.
        secular
            Whether the steady loading counts.
        """
        moment = checked_time("time", time)
        happened = [float(rupture.time < moment) for rupture in self.ruptures]
        return np.array(happened if self.loading is None else [*happened, self.years(moment) * bool(secular)])

    def parts(self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike) -> Floats:
        """The stress in Pa of each of `models`, shape (models, n, 3, 3), to keep and `combine` for any date.

        Parameters
        ----------
        longitude, latitude
            The points, in degrees.
        depth_km
            Their depth in km, positive down.
        """
        return np.stack([model.stress(longitude, latitude, depth_km) for model in self.models])

    def combine(self, parts: Floats | list[Floats], time: Any, *, secular: bool = True) -> Floats:
        """The sum at `time` of anything linear in slip, given for each of `models`: tensors, displacements or ΔCFF.

        Parameters
        ----------
        parts
            An array for each of `models`, all of one shape and unit, as from `parts`.
        time
            Ruptures strictly before it count. Text, a datetime or a year; UTC unless it names a zone.
        secular
            Whether the steady loading counts.
        """
        weights = self.weights(time, secular=secular)
        if len(parts) != len(weights):
            raise InputError(f"There are {len(parts)} parts for the {len(weights)} models of {self.name!r}.")
        total = np.zeros_like(parts[0])
        # Skipping is not the same as multiplying by zero: a rupture yet to come is NaN along its edges.
        for part, weight in zip(parts, weights.tolist(), strict=True):
            if weight:
                total += part if weight == 1 else weight * part
        return total

    def stress(
        self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike, *, time: Any, secular: bool = True
    ) -> Floats:
        """The stress change up to `time`: (n, 3, 3) in Pa, east-north-up, tension positive.

        Parameters
        ----------
        longitude, latitude
            The points, in degrees.
        depth_km
            Their depth in km, positive down.
        time
            Ruptures strictly before it count. Text, a datetime or a year; UTC unless it names a zone.
        secular
            Whether the steady loading counts.
        """
        return self._summed("stress", (longitude, latitude, depth_km), time, secular)

    def displacement(
        self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike = 0.0, *, time: Any, secular: bool = True
    ) -> Floats:
        """The displacement up to `time`: (n, 3) in m, east-north-up.

        Parameters
        ----------
        longitude, latitude
            The points, in degrees.
        depth_km
            Their depth in km, positive down.
        time
            Ruptures strictly before it count. Text, a datetime or a year; UTC unless it names a zone.
        secular
            Whether the steady loading counts.
        """
        return self._summed("displacement", (longitude, latitude, depth_km), time, secular)

    def coulomb(self, receivers: pd.DataFrame, *, time: Any, friction: float = 0.4, secular: bool = True) -> Floats:
        """ΔCFF in Pa up to `time` on each receiver. Positive brings it closer to failure.

        Parameters
        ----------
        receivers
            A row per fault: longitude and latitude in degrees, depth_km, and strike, dip and rake in degrees, after Aki
            and Richards.
        time
            Ruptures strictly before it count. Text, a datetime or a year; UTC unless it names a zone.
        friction
            The effective coefficient of friction, which has no unit.
        secular
            Whether the steady loading counts.
        """
        stress = self.stress(*positions(receivers), time=time, secular=secular)
        return coulomb_on(receivers, stress, friction) + self.uniform_pa(time, secular=secular)

    def _summed(self, quantity: str, points: tuple[ArrayLike, ...], time: Any, secular: bool) -> Floats:
        active = [pair for pair in zip(self.models, self.weights(time, secular=secular), strict=True) if pair[1]]
        if not active:
            return np.zeros_like(getattr(self.models[0], quantity)(*points))
        return np.asarray(sum(weight * getattr(model, quantity)(*points) for model, weight in active))


def positions(receivers: pd.DataFrame) -> Floats:
    """Rows of longitude, latitude and depth_km."""
    needed = ["longitude", "latitude", "depth_km", "strike", "dip", "rake"]
    if missing := [name for name in needed if name not in getattr(receivers, "columns", ())]:
        raise InputError(f"The receivers have no {' or '.join(missing)}. Give a DataFrame of {', '.join(needed)}.")
    return np.asarray(receivers[needed[:3]].to_numpy().T)


def coulomb_on(receivers: pd.DataFrame, stress: Floats, friction: float) -> Floats:
    planes = {name: receivers[name].to_numpy() for name in ("strike", "dip", "rake")}
    return np.asarray(resolve(stress, **planes, friction=friction).coulomb_pa)
