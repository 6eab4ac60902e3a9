"""The calls into `core.stress` that the settings stand for."""

import math
from typing import Any

import numpy as np
import pandas as pd

from core._base.geometry import Floats, wrap_longitude
from core._base.smoothing import Area
from core.sections import Section
from core.stress import (
    ANATOLIAN_REGIONAL,
    StressMap,
    StressSection,
    default_regional_stress,
    resolve,
    stress_map,
    stress_section,
)
from dashboard.framework.view import View
from dashboard.plots import mercator
from dashboard.plots.frame import Bounds
from dashboard.plots.stress_maps import BAR, COMPONENTS
from dashboard.tabs.coulomb.scenes import Scene

_CELLS = 420
_SECTION_CELLS = 180
_WIDTH_TO_HEIGHT = 3.0  # Of the widest card that shows the map.
_PAIRS = 4e7  # Of a patch and a point: a few seconds' work.


def mapped(view: View, scene: Scene, area: Area, *, cells: int | None = None, **options: Any) -> StressMap:
    """By default with fewer cells for a model of very many patches."""
    cells = cells or int(np.clip(math.sqrt(2 * _PAIRS / max(len(scene.model.patches), 1)), 40, _CELLS))
    return stress_map(
        scene.slip.source, area=area, depth_km=scene.depth_km, cells=cells, **_options(view, scene), **options
    )


def sectioned(view: View, scene: Scene, line: Section, **options: Any) -> StressSection:
    patches, own = scene.model.patches, scene.model.settings.section
    deepest = (patches["depth_km"] + patches["width_km"] * np.sin(np.radians(patches["dip"]))).max()
    bottom = own.bottom_km if own else max(2.2 * deepest, 1.2 * scene.depth_km, 1)
    options |= _options(view, scene)
    return stress_section(scene.slip.source, line, bottom_km=bottom, cells=_SECTION_CELLS, **options)


def cell_table(result: StressMap | StressSection, **more: Floats) -> pd.DataFrame:
    """A row per cell: its place, `more` columns, and each component in bar."""
    columns = {"longitude": wrap_longitude(result.longitude), "latitude": result.latitude, **more}
    columns |= {f"{name}_bar": getattr(result, f"{name}_pa") / BAR for name in COMPONENTS}
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def receiver_of(view: View, scene: Scene) -> str:
    receiver: str = view["coulomb.receiver"]
    return receiver if receiver != "auto" else "strike-slip" if scene.is_anatolia else "source"


def planes_of(view: View, scene: Scene, depth_km: Any) -> dict[str, Any]:
    """The options of the recipe `on_receivers`, which has no defaults of its own."""
    planes = _planes(view, scene)
    if isinstance(planes["receiver"], str) and planes["regional"] is None:
        own = (
            ANATOLIAN_REGIONAL
            if scene.is_anatolia
            else default_regional_stress(scene.model, depth_km, planes["friction"])
        )
        planes["regional"] = own
    return planes


def on_own_planes(scene: Scene, points: pd.DataFrame, *, plane: str = "") -> dict[str, Floats]:
    """Each component in bar on receivers that have their own place, strike, dip and rake."""
    stress = scene.slip.stress(*(points[name].to_numpy() for name in ("longitude", "latitude", "depth_km")), cache=True)
    angles = {name: points[name + plane].to_numpy(dtype=float) for name in ("strike", "dip", "rake")}
    on = resolve(stress, **angles, friction=scene.friction)
    return {
        "coulomb": (on.coulomb_pa + scene.slip.uniform_pa) / BAR,
        "shear": on.shear_pa / BAR,
        "normal": on.normal_pa / BAR,
    }


def sheet(scene: Scene, window: Bounds | None) -> Area:
    """The area to compute for what is in sight. It moves in steps, so that a small pan or zoom finds it cached."""
    left, right, bottom, top = mercator.to_bounds(scene.area)
    width = max(right - left, _WIDTH_TO_HEIGHT * (top - bottom))
    x, y, height = (left + right) / 2, (bottom + top) / 2, top - bottom
    if window is not None:
        seen = max(window[1] - window[0], (window[3] - window[2]) * 2)
        width *= 1.5 ** math.ceil(math.log(1.25 * max(seen, 100) / width, 1.5))
        step, height = width / 6, width / 1.8
        x, y = (round((window[at] + window[at + 1]) / 2 / step) * step for at in (0, 2))
    west, east, south, north = mercator.to_area((x - width / 2, x + width / 2, y - height / 2, y + height / 2))
    middle = (west + east) / 2 - 360 * round((west + east) / 720)
    half = min((east - west) / 2, 180)
    return middle - half, middle + half, min(south, 88.0), max(north, -88.0)


def _options(view: View, scene: Scene) -> dict[str, Any]:
    """With each rupture's part cached, the date and the friction are quick to change."""
    return _planes(view, scene) | {"time": scene.slip.time, "secular": scene.slip.secular, "cache": True}


def _planes(view: View, scene: Scene) -> dict[str, Any]:
    receiver = receiver_of(view, scene)
    if receiver in ("source", "typed"):
        return {"receiver": _plane(view, scene), "friction": scene.friction, "regional": None}
    return {"receiver": receiver, "friction": scene.friction, "regional": _regional(view)}


def _plane(view: View, scene: Scene) -> tuple[Any, ...]:
    if view["coulomb.receiver"] == "typed":
        return view["coulomb.receiver_strike"], view["coulomb.receiver_dip"], view["coulomb.receiver_rake"]
    return (None, 90, 180) if scene.is_anatolia else tuple(scene.model.mechanism)


def _regional(view: View) -> dict[str, Any] | None:
    if (rule := view["coulomb.regional"]) == "auto":
        return None
    sizes = {f"{name}_pa": BAR * view[f"coulomb.{name}_bar"] for name in ("compression", "across", "vertical")}
    return sizes | {"azimuth": view["coulomb.azimuth"], "from_strike": rule == "turning"}
