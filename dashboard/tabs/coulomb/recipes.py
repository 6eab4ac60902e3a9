"""The tab's numbers, from the public interface of `core`. "Copy as Python" hands these functions out."""

from typing import Any

import numpy as np
import pandas as pd

from core.catalogs import Catalog
from core.stress import (
    RuptureSequence,
    SlipModel,
    anatolian_strike,
    optimal_planes,
    raised_share,
    regional_stress,
    resolve,
    rupture_probability,
)

FELT_PA = 1e4  # 0.1 bar, the least change that Stein et al. (1997) count.


def on_receivers(stress: Any, strike: Any, *, receiver: Any, friction: float, regional: Any) -> Any:
    """The stress resolved on planes. `strike` is that of the fault nearby.

    `receiver` is (strike or None, dip, rake), or a kind of optimal plane. `regional` is a tensor,
    or the arguments of `regional_stress`, whose azimuth counts from `strike` if "from_strike".
    """
    if not isinstance(receiver, str):
        own, dip, rake = receiver
        return resolve(stress, strike=strike if own is None else own, dip=dip, rake=rake, friction=friction)
    if isinstance(regional, dict):
        sizes = {name: value for name, value in regional.items() if name.endswith("_pa")}
        regional = regional_stress(azimuth=regional["azimuth"] + strike * regional["from_strike"], **sizes)
    faulting: Any = receiver
    return optimal_planes(stress, regional=regional, faulting=faulting, friction=friction)


def events_in(catalog: Catalog, area: tuple[float, ...], *, most: int) -> Catalog:
    """The events in an area, thinned evenly if there are too many."""
    events = catalog.select(longitude=(area[0], area[1]), latitude=(area[2], area[3])).events
    return Catalog(events.iloc[:: len(events) // most + 1, :5])


def stress_parts(source: SlipModel | RuptureSequence, catalog: Catalog, *, depth_km: float) -> Any:
    """The stress under each epicentre: of a model, or of each model of a sequence."""
    compute = source.stress if isinstance(source, SlipModel) else source.parts
    return compute(catalog.events["longitude"], catalog.events["latitude"], depth_km)


def raised_shares(
    source: SlipModel | RuptureSequence,
    catalog: Catalog,
    parts: Any,
    *,
    time: pd.Timestamp,
    until: pd.Timestamp | None = None,
    date: pd.Timestamp | None = None,
    secular: bool = False,
    **planes: Any,
) -> dict[str, Any]:
    """Of the events where Coulomb stress changed noticeably, the share where it rose, before and after `time`."""
    if isinstance(source, SlipModel):
        change = on_receivers(parts, source.mechanism.strike, **planes).coulomb_pa
    else:
        strike = anatolian_strike(catalog.events["longitude"], catalog.events["latitude"])
        change = on_receivers(source.combine(parts, date, secular=secular), strike, **planes).coulomb_pa
        change = change + source.uniform_pa(date, secular=secular)
    result = raised_share(catalog, np.where(np.abs(change) > FELT_PA, change, np.nan), time=time, until=until)
    periods = {"earlier": result.earlier, "later": result.later}
    shares = {f"{period}_{name}": value for period, share in periods.items() for name, value in vars(share).items()}
    return shares | {"p_value": result.p_value}


def source_numbers(model: SlipModel) -> dict[str, Any]:
    return {
        "magnitude": model.magnitude,
        "moment_nm": model.moment_nm,
        "patches": len(model.patches),
        "greatest_slip_m": model.patches["slip_m"].abs().max(),
    }


def sequence_numbers(tables: Any) -> dict[str, Any]:
    """How many ruptures were brought closer to failure, and the stress that each epicentre had gained."""
    gained = {f"{name}_bar": bars for name, bars in tables.transfer["epicentre_bar"].items()}
    loaded = {f"{name}_secular_bar": bars for name, bars in tables.transfer["epicentre_secular_bar"].items()}
    return (
        gained
        | loaded
        | {
            "promoted": tables.promoted["epicentre_bar"],
            "promoted_paper": tables.promoted_paper["epicentre_bar"],
            "izmit_bar": tables.izmit["epicentre_bar"],
            "izmit_secular_bar": tables.izmit["epicentre_secular_bar"],
        }
    )


def probability_numbers(**inputs: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(rupture_probability(**inputs)).items() if name != "inputs"}
