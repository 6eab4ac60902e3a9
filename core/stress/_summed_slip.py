"""All that has slipped by a date, whether it was given as one model, several, or a sequence of ruptures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.cache import content_key, remember
from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.smoothing import Area
from core._base.threads import report
from core._base.times import checked_time
from core.stress._anatolia import ANATOLIAN_AREA, AnatolianSequence, anatolian_strike
from core.stress._model import SlipModel
from core.stress._sequence import Rupture, RuptureSequence

SlipSource = SlipModel | RuptureSequence | Sequence[SlipModel]


@dataclass(frozen=True, eq=False)
class SummedSlip:
    """`parts` pairs each model with how many times it counts. `uniform_pa` adds to every Coulomb stress.

    `model` slipped last, and its settings are the defaults. Of a sequence, the ruptures `broken` came before
    `time`, and the one `coming` is next.
    """

    source: SlipSource
    parts: tuple[tuple[SlipModel, float], ...]
    model: SlipModel
    time: pd.Timestamp | None = None
    secular: bool = False
    uniform_pa: float = 0.0
    broken: tuple[Rupture, ...] = ()
    coming: Rupture | None = None

    @property
    def is_anatolia(self) -> bool:
        return isinstance(self.source, AnatolianSequence)

    @property
    def faults(self) -> list[SlipModel]:
        """The models that have slipped, without a sequence's steady loading."""
        if isinstance(self.source, RuptureSequence):
            return [rupture.model for rupture in self.broken]
        return [model for model, _ in self.parts]

    @cached_property
    def area(self) -> Area:
        """Of a sequence it holds every rupture, so that maps of different dates can be subtracted."""
        if self.is_anatolia:
            return ANATOLIAN_AREA
        source = self.source
        models = [rupture.model for rupture in source.ruptures] if isinstance(source, RuptureSequence) else self.faults
        if len(models) == 1:
            return self.model.area
        patches, receivers = (pd.concat(getattr(each, name) for each in models) for name in ("patches", "receivers"))
        return SlipModel(patches, receivers=receivers).area

    def strike_near(self, longitude: Floats, latitude: Floats, *, cache: bool = False) -> Floats | float:
        """The strike of the North Anatolian Fault near each point, or for any other source that of `model`."""
        if not self.is_anatolia:
            return self.model.mechanism.strike
        compute = partial(anatolian_strike, longitude, latitude)
        return remember(content_key("anatolian strike", longitude, latitude), compute) if cache else compute()

    def stress(self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike, *, cache: bool = False) -> Floats:
        return self._total("stress", (longitude, latitude, depth_km), cache)

    def displacement(
        self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike, *, cache: bool = False
    ) -> Floats:
        return self._total("displacement", (longitude, latitude, depth_km), cache)

    def _total(self, quantity: str, points: tuple[ArrayLike, ...], cache: bool) -> Floats:
        places = content_key(quantity, *points) if cache else ""

        def part_of(model: SlipModel) -> Floats:
            compute = partial(getattr(model, quantity), *points)
            if not cache:
                return np.asarray(compute())
            key = content_key(model.patches, model.shear_modulus_pa, model.poisson_ratio, places)
            return np.asarray(remember(key, lambda: compute().astype(np.float32)))  # Twice as many then fit in memory.

        if not self.parts:
            return np.zeros(part_of(self.model).shape)
        total = np.zeros(())
        for number, (model, weight) in enumerate(self.parts):
            if len(self.parts) > 1:
                report("Summing the ruptures", number / len(self.parts))
            total = total + (part_of(model) if weight == 1 else weight * part_of(model))
        return total


def summed_slip(source: SlipSource, *, time: Any = None, secular: bool = True) -> SummedSlip:
    """A sequence is taken at `time`, by default a second after its last rupture."""
    if isinstance(source, RuptureSequence):
        time = source.ruptures[-1].time + pd.Timedelta(seconds=1) if time is None else checked_time("time", time)
        broken = tuple(rupture for rupture in source.ruptures if rupture.time < time)
        weighted = zip(source.models, source.weights(time, secular=secular).tolist(), strict=True)
        return SummedSlip(
            source,
            tuple((model, weight) for model, weight in weighted if weight),
            (broken[-1] if broken else source.ruptures[0]).model,
            time=time,
            secular=bool(secular),
            uniform_pa=source.uniform_pa(time, secular=secular),
            broken=broken,
            coming=next(iter(source.ruptures[len(broken) :]), None),
        )
    models = tuple(source) if isinstance(source, list | tuple) else (source,)
    if not models or not all(isinstance(model, SlipModel) for model in models):
        raise InputError(
            f"model must be a SlipModel, a list of them or a RuptureSequence, not this {type(source).__name__}. "
            "Make one with read_slip, from_mechanism or north_anatolian."
        )
    if time is not None:
        raise InputError(f"A SlipModel has no date, so time={time!r} means nothing. Date it in a RuptureSequence.")
    if len({model.settings.located for model in models}) > 1:
        raise InputError("Some of these models have no place on Earth. Give each one with its method moved_to.")
    return SummedSlip(source, tuple((model, 1.0) for model in models), models[-1])
