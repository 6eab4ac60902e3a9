"""What slips, as the settings say: the North Anatolian sequence up to a date, or one source of the visitor's."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from core import InputError
from core._base.globe import travel
from core._base.smoothing import Area
from core.sections import Section
from core.stress import (
    Rupture,
    SlipModel,
    SummedSlip,
    from_cmt,
    from_mechanism,
    from_trace,
    north_anatolian,
    read_slip,
    read_slip_bytes,
    summed_slip,
)
from dashboard.framework.view import View
from dashboard.state.settings import points_of
from dashboard.tabs.common.mechanisms import PLANES, every_mechanism
from dashboard.tabs.coulomb.options import LAST_DATE, OF_THE_PAPER

_OF_A_TENSOR = ("event_id", "longitude", "latitude", "depth_km", "magnitude", "scalar_moment_nm", *PLANES)
DEFAULT_PLACE = "28.2,40.83"


@dataclass(frozen=True, eq=False)
class Scene:
    """What has slipped, the `area` that its map opens on, and the `time` of the last slip if that is known.

    `friction` and `depth_km` are those in use: the typed ones, or else the source's own.
    """

    slip: SummedSlip
    area: Area
    time: pd.Timestamp | None
    notes: tuple[str, ...]
    friction: float
    depth_km: float

    @property
    def model(self) -> SlipModel:
        """What slipped last."""
        return self.slip.model

    @property
    def is_anatolia(self) -> bool:
        return self.slip.is_anatolia

    @property
    def coming(self) -> Rupture | None:
        return self.slip.coming


def scene_of(view: View) -> Scene:
    if (source := view["coulomb.source"]) == "anatolia":
        return _anatolia(view)
    time = view["coulomb.time"] if source != "cmt" else ""
    own = OF_THE_PAPER
    if source == "drawn":
        if not view["coulomb.trace"]:
            raise InputError("Type the longitude and latitude of two or more points along the fault.")
        if view["coulomb.bottom_km"] <= (top := view["coulomb.top_km"]):
            raise InputError(f"The fault's bottom must be deeper than its top, which is at {top:g} km.")
        names = ("dip", "rake", "top_km", "bottom_km", "magnitude", "taper")
        model = view.steps.run(
            "model", from_trace, points_of(view["coulomb.trace"]), **{name: view[f"coulomb.{name}"] for name in names}
        )
    elif source == "mechanism":
        ((longitude, latitude),) = points_of(view["coulomb.place"] or DEFAULT_PLACE)
        given = {name: view[f"coulomb.{name}"] for name in ("strike", "dip", "rake", "magnitude", "law")}
        model = view.steps.run(
            "model",
            from_mechanism,
            longitude=longitude,
            latitude=latitude,
            depth_km=view["coulomb.source_depth_km"],
            **given,
        )
    elif source == "cmt":
        event = chosen_solution(view)
        given = {name: event[name] for name in _OF_A_TENSOR if name in event and pd.notna(event[name])}
        model = view.steps.run("model", from_cmt, given, plane=view["coulomb.plane"], law=view["coulomb.law"])
        time = event["time"]
    else:
        if not (files := view["coulomb.file"]):
            raise InputError("Upload a slip file: Coulomb's .inp or .inr, an .fsp, or a CSV of patches.")
        model = view.read("model", files[0], read_slip_bytes, read_slip)
        time = time or model.time
        own = {"friction": model.settings.friction, "depth_km": model.settings.depth_km}
        if not model.settings.located and view["coulomb.place"]:
            model = view.steps.run("moved", SlipModel.moved_to, model, *points_of(view["coulomb.place"])[0])
    around = replace(model, settings=replace(model.settings, grid=None)).area
    area = min(model.area, around, key=lambda ends: ends[3] - ends[2])  # A file's grid may be far wider than its lobes.
    when = pd.to_datetime(time, utc=True) if time else None
    return Scene(summed_slip(model), area, when, model.notes, **typed_or(view, own))


def typed_or(view: View, own: dict[str, float]) -> dict[str, float]:
    """The settings of these names, with the `own` value for each that is empty."""
    return {name: value if (typed := view[f"coulomb.{name}"]) is None else typed for name, value in own.items()}


def chosen_solution(view: View) -> pd.Series:
    events, wanted = every_mechanism(view), view["coulomb.event"]
    if not wanted:
        return events.loc[events["magnitude"].idxmax()]
    if (found := events[events["event_id"] == wanted]).empty:
        raise InputError(f"No moment tensor has the ID “{wanted}”. Choose one from the list.")
    return found.iloc[0]


def section_of(view: View, scene: Scene) -> Section:
    """The visitor's line, or the file's, or else one across the fault."""
    if ends := points_of(view["coulomb.section"]):
        return Section(ends[0], ends[1], 1)
    if own := scene.model.settings.section_on_map():
        return own
    longitude, latitude = scene.model.centre
    deepest = (scene.model.patches["depth_km"] + scene.model.patches["width_km"]).max()
    across = np.radians(scene.slip.strike_near(np.array(longitude), np.array(latitude)) + 90)
    reach = np.array([-1, 1]) * max(3 * min(deepest, 100), 5)
    x, y, _ = travel(longitude, latitude, east_km=reach * np.sin(across), north_km=reach * np.cos(across))
    return Section((float(x[0]), float(y[0])), (float(x[1]), float(y[1])), 1)


def _anatolia(view: View) -> Scene:
    sequence = north_anatolian()
    date = pd.Timestamp(view["coulomb.date"] or LAST_DATE, tz="UTC")
    slip = summed_slip(sequence, time=date, secular=view["coulomb.secular"])
    if not slip.broken:
        raise InputError("The sequence begins on 1939-12-27. Choose a later date.")
    return Scene(slip, slip.area, slip.broken[-1].time, sequence.notes, **typed_or(view, OF_THE_PAPER))
