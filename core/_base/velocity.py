"""Velocity models of flat, uniform layers, and the bundled ones."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from core._base.bundled import bundled_path
from core._base.errors import InputError

BUNDLED_MODELS = ("ak135", "wus", "basin")
COLUMNS = ("top_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
MAX_LAYERS = 1000

_DEFAULT_QS = 300.0
_NAFE_DRAKE = (0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0.0)  # Brocher (2005), eq. 1, for Vp of 1.5–8.5 km/s.
_RANGES = {
    "top_km": (-10, 6371, "Give depths in km below sea level."),
    "vp_km_s": (0.02, 15, "Give speeds in km/s."),
    "vs_km_s": (0.01, 15, "Give speeds in km/s, and leave out water, since every layer must be solid."),
    "density_g_cm3": (0.1, 15, "Give densities in g/cm³, or leave the cell empty."),
    "qp": (2, math.inf, "Give Q itself, inf for no attenuation, or leave the cell empty."),
    "qs": (2, math.inf, "Give Q itself, inf for no attenuation, or leave the cell empty."),
}


@dataclass(frozen=True, eq=False, init=False)
class VelocityModel:
    """Uniform layers, from the top down. The first top is the free surface, and the last layer has no bottom.

    Depths are below sea level, so a top may be negative. Speeds hold at 1 Hz. Density and Q may be one
    number, or be left out or NaN: `notes` then says what was assumed. A Q of infinity is elastic.

    Parameters
    ----------
    top_km
        Depth of each layer's top in km below sea level, increasing.
    vp_km_s, vs_km_s
        Speeds of P and S waves in each layer, in km/s.
    density_g_cm3
        Density in g/cm³. By default from Vp, by the Nafe–Drake curve of Brocher (2005).
    qp, qs
        Quality factors of P and S waves. By default Qp is twice Qs, and Qs is 300 where both are missing.
    name
        What to call the model in titles and messages.
    source
        The paper or file that it comes from.
    notes
        Sentences on what was assumed. Those on missing densities and Q are added.
    """

    top_km: NDArray[np.float64]
    vp_km_s: NDArray[np.float64]
    vs_km_s: NDArray[np.float64]
    density_g_cm3: NDArray[np.float64]
    qp: NDArray[np.float64]
    qs: NDArray[np.float64]
    name: str
    source: str
    notes: tuple[str, ...]

    def __init__(
        self,
        *,
        top_km: ArrayLike,
        vp_km_s: ArrayLike,
        vs_km_s: ArrayLike,
        density_g_cm3: ArrayLike = math.nan,
        qp: ArrayLike = math.nan,
        qs: ArrayLike = math.nan,
        name: str = "Velocity model",
        source: str = "",
        notes: tuple[str, ...] = (),
    ) -> None:
        columns = _as_columns(name, (top_km, vp_km_s, vs_km_s, density_g_cm3, qp, qs))
        check_layers(columns, [f"{name}, layer {number + 1}" for number in range(len(columns["top_km"]))])
        notes = (*notes, *_fill(columns))
        for values in columns.values():
            values.flags.writeable = False
        self.__dict__.update(columns, name=name, source=source, notes=notes)

    @property
    def layers(self) -> pd.DataFrame:
        """A row per layer, with the columns of the CSV file."""
        return pd.DataFrame({column: getattr(self, column) for column in COLUMNS})

    def layer_at(self, depth_km: ArrayLike) -> NDArray[np.intp]:
        """The layer of each depth. An interface belongs to the layer below, and what is above the top to the first.

        Parameters
        ----------
        depth_km
            Depths in km below sea level. The layers count from 0.
        """
        return np.maximum(np.searchsorted(self.top_km, np.asarray(depth_km, dtype=float), side="right") - 1, 0)


def bundled_model(name: str) -> VelocityModel:
    """A velocity model that comes with QuakeLens.

    Parameters
    ----------
    name
        One of `BUNDLED_MODELS`: the global "ak135", the crustal "wus", or QuakeLens's invented "basin".
    """
    if name not in BUNDLED_MODELS:
        raise InputError(f"There is no bundled velocity model {name!r}. Choose from {', '.join(BUNDLED_MODELS)}.")
    credit = json.loads(bundled_path("data/credits.json").read_text(encoding="utf-8"))[name]
    layers = pd.read_parquet(bundled_path(f"data/{name}.parquet"))
    return VelocityModel(**dict(layers.items()), name=credit["title"], source=credit["citation"])


def _as_columns(name: str, given: tuple[ArrayLike, ...]) -> dict[str, Any]:
    try:
        tops = np.atleast_1d(np.asarray(given[0], dtype=float))
        arrays = [np.broadcast_to(np.asarray(values, dtype=float), tops.shape).copy() for values in given]
    except (TypeError, ValueError):
        raise InputError(f"{name}: each property must be one number, or a number for each layer.") from None
    if tops.ndim != 1 or not tops.size:
        raise InputError(f"{name}: top_km must list the top of at least one layer.")
    return dict(zip(COLUMNS, arrays, strict=True))


def check_layers(columns: dict[str, Any], places: list[str]) -> None:
    """Raise an InputError for the first layer that cannot be. `places` names each layer in the message."""
    if len(places) > MAX_LAYERS:
        raise InputError(f"{places[MAX_LAYERS]}: a model has at most {MAX_LAYERS:,} layers. Merge thin ones.")
    for row, place in enumerate(places):
        for column, (low, high, remedy) in _RANGES.items():
            value = columns[column][row]
            if math.isnan(value) and column in COLUMNS[:3]:
                raise InputError(f"{place}: {column} is missing. Every layer needs its top, Vp and Vs.")
            if value < low or value > high:
                raise InputError(f"{place}: {column} {value:g} is outside {low:g} to {high:g}. {remedy}")
        top, vp, vs = (columns[column][row] for column in COLUMNS[:3])
        if vs >= vp:
            raise InputError(
                f"{place}: Vs {vs:g} km/s is {'above' if vs > vp else 'equal to'} Vp {vp:g} km/s. "
                "S waves are the slower, so check whether the columns are swapped."
            )
        if 3 * vp**2 <= 4 * vs**2:
            raise InputError(f"{place}: Vp/Vs is {vp:g}/{vs:g}, but no solid has a ratio under 1.155. Mend the speeds.")
        if row and top <= (previous := columns["top_km"][row - 1]):
            raise InputError(
                f"{place}: top_km {top:g} is not below the top before it, {previous:g}. "
                "List each layer once, from the surface down, by its top and not its thickness."
            )


def _fill(columns: dict[str, Any]) -> list[str]:
    """Fills in missing densities and Q, and says what it assumed."""
    vp, density, qp, qs = (columns[column] for column in ("vp_km_s", "density_g_cm3", "qp", "qs"))
    notes = []
    if (missing := np.isnan(density)).any():
        held = np.clip(vp[missing], 1.5, 8.5)
        density[missing] = np.polyval(_NAFE_DRAKE, held)
        notes.append(
            f"Density in {missing.sum()} of {len(vp)} layers comes from Vp, by the Nafe–Drake curve of Brocher (2005)."
        )
        if (held != vp[missing]).any():
            notes.append("That curve holds for Vp from 1.5 to 8.5 km/s. Layers beyond take the density at its end.")
    if (missing := np.isnan(qp) | np.isnan(qs)).any():
        qs[np.isnan(qs)] = np.where(np.isnan(qp), _DEFAULT_QS, np.maximum(qp / 2, 2))[np.isnan(qs)]
        qp[np.isnan(qp)] = 2 * qs[np.isnan(qp)]
        notes.append(
            f"Q is missing in {missing.sum()} of {len(vp)} layers. "
            f"Qp is taken as twice Qs, and Qs as {_DEFAULT_QS:g} where both are missing."
        )
    return notes
