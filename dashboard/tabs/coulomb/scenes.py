"""What slips, as the settings say: the North Anatolian sequence up to a date, or one source of the visitor's."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from core import InputError
from core._base.cache import content_key, remember
from core._base.geometry import Floats
from core._base.globe import travel
from core._base.smoothing import Area
from core.sections import Section
from core.stress import (
    Rupture,
    SlipModel,
    anatolian_strike,
    from_cmt,
    from_mechanism,
    from_trace,
    north_anatolian,
    read_slip,
    read_slip_bytes,
)
from dashboard.framework.view import View
from dashboard.state.settings import File, points_of
from dashboard.tabs.common.mechanisms import PLANES, every_mechanism
from dashboard.tabs.coulomb.options import LAST_DATE

ANATOLIA: Area = (26.0, 42.6, 37.7, 42.7)
_OF_A_TENSOR = ("event_id", "longitude", "latitude", "depth_km", "magnitude", "scalar_moment_nm", *PLANES)
_DEFAULT_PLACE = "28.2,40.83"


@dataclass(frozen=True, eq=False)
class Part:
    """A model that counts `weight` times. `key` stands for it in the cache."""

    model: SlipModel
    weight: float
    key: str


@dataclass(frozen=True, eq=False)
class Scene:
    """`model` slipped last, at `time` if that is known. `uniform_pa` adds to every Coulomb stress."""

    parts: tuple[Part, ...]
    model: SlipModel
    area: Area
    time: pd.Timestamp | None
    notes: tuple[str, ...]
    uniform_pa: float = 0.0
    is_anatolia: bool = False
    broken: tuple[Rupture, ...] = ()
    coming: Rupture | None = None
    date: pd.Timestamp | None = None

    def strike_near(self, longitude: Floats, latitude: Floats) -> Floats | float:
        return anatolian_strike(longitude, latitude) if self.is_anatolia else self.model.mechanism.strike


def scene_of(view: View) -> Scene:
    if (source := view["coulomb.source"]) == "anatolia":
        return _anatolia(view)
    time = view["coulomb.time"] if source != "cmt" else ""
    if source == "drawn":
        names = ("dip", "rake", "top_km", "bottom_km", "magnitude", "taper")
        model = view.steps.run(
            "model", from_trace, points_of(view["coulomb.trace"]), **{name: view[f"coulomb.{name}"] for name in names}
        )
    elif source == "mechanism":
        ((longitude, latitude),) = points_of(view["coulomb.place"] or _DEFAULT_PLACE)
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
        model = view.steps.given("model", model_in(files[0]), files[0].key, read_slip, files[0].label)
        if not model.settings.located and view["coulomb.place"]:
            model = view.steps.run("moved", SlipModel.moved_to, model, *points_of(view["coulomb.place"])[0])
    notes = model.notes
    if not model.settings.located:
        notes = ("The file gives no place on Earth, so it is drawn about 0°, 0°. Type a place to move it.", *notes)
    around = replace(model, settings=replace(model.settings, grid=None)).area
    area = min(model.area, around, key=lambda ends: ends[3] - ends[2])  # A file's grid may be far wider than its lobes.
    key = content_key(model.patches, model.shear_modulus_pa, model.poisson_ratio)
    return Scene((Part(model, 1, key),), model, area, pd.to_datetime(time, utc=True) if time else None, notes)


def model_in(file: File) -> SlipModel:
    return remember(content_key("slip", file.key), lambda: read_slip_bytes(file.content, name=file.label))


def chosen_solution(view: View) -> pd.Series:
    events, wanted = every_mechanism(view), view["coulomb.event"]
    if not wanted:
        return events.loc[events["magnitude"].idxmax()]
    if (found := events[events["event_id"] == wanted]).empty:
        raise InputError(f"No moment tensor has the ID {wanted!r}. Choose one from the list.")
    return found.iloc[0]


def section_of(view: View, scene: Scene) -> Section:
    """The visitor's line, or the file's, or else one across the fault."""
    if ends := points_of(view["coulomb.section"]):
        return Section(ends[0], ends[1], 1)
    if own := scene.model.settings.section_on_map():
        return own
    longitude, latitude = scene.model.centre
    deepest = (scene.model.patches["depth_km"] + scene.model.patches["width_km"]).max()
    across = np.radians(scene.strike_near(np.array(longitude), np.array(latitude)) + 90)
    reach = np.array([-1, 1]) * max(3 * min(deepest, 100), 5)
    x, y, _ = travel(longitude, latitude, east_km=reach * np.sin(across), north_km=reach * np.cos(across))
    return Section((float(x[0]), float(y[0])), (float(x[1]), float(y[1])), 1)


def _anatolia(view: View) -> Scene:
    sequence, secular = north_anatolian(), view["coulomb.secular"]
    date = pd.Timestamp(view["coulomb.date"] or LAST_DATE, tz="UTC")
    broken = tuple(rupture for rupture in sequence.ruptures if rupture.time < date)
    if not broken:
        raise InputError("The sequence begins on 1939-12-27. Choose a later date.")
    weighted = enumerate(zip(sequence.models, sequence.weights(date, secular=secular), strict=True))
    return Scene(
        tuple(Part(model, float(weight), f"anatolia {number}") for number, (model, weight) in weighted if weight),
        broken[-1].model,
        ANATOLIA,
        broken[-1].time,
        sequence.notes,
        uniform_pa=sequence.uniform_pa(date, secular=secular),
        is_anatolia=True,
        broken=broken,
        date=date,
        coming=next(iter(sequence.ruptures[len(broken) :]), None),
    )
