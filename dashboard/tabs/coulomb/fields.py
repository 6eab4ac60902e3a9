"""The stress of a scene at any points, summed from each model's cached part, and resolved as the settings say."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from core._base.cache import content_key, remember
from core._base.geometry import Floats
from core._base.smoothing import Area, Grid
from core._base.threads import report
from core.stress import default_regional, map_points, resolve
from dashboard.framework.view import View
from dashboard.plots import mercator
from dashboard.plots.frame import Bounds
from dashboard.tabs.coulomb.options import BAR, COMPONENTS
from dashboard.tabs.coulomb.recipes import on_receivers
from dashboard.tabs.coulomb.scenes import Scene

_CELLS = 420
_WIDTH_TO_HEIGHT = 3.0  # Of the widest card that shows the map.
_PAIRS = 4e7  # Of a patch and a point: a few seconds' work.


def summed(scene: Scene, quantity: str, longitude: Any, latitude: Any, depth_km: Any) -> Floats:
    """The "stress" or "displacement" at the points."""
    places, total = content_key(quantity, longitude, latitude, depth_km), np.zeros(())

    def compute(model: Any) -> Floats:
        return np.asarray(getattr(model, quantity)(longitude, latitude, depth_km), dtype=np.float32)

    for number, part in enumerate(scene.parts):
        report("Summing the ruptures", number / len(scene.parts))
        total = total + part.weight * remember(content_key(part.key, places), partial(compute, part.model))
    return total


def receiver_of(view: View, scene: Scene) -> str:
    receiver: str = view["coulomb.receiver"]
    return receiver if receiver != "auto" else "strike-slip" if scene.is_anatolia else "source"


def resolved(view: View, scene: Scene, longitude: Floats, latitude: Floats, depth_km: Any) -> dict[str, Floats]:
    """Each component in bar on the chosen receivers, and `strike`, with a last axis for conjugate planes."""
    stress, planes = summed(scene, "stress", longitude, latitude, depth_km), planes_of(view, scene, depth_km)
    key = content_key("strike", scene.is_anatolia or scene.parts[0].key, longitude, latitude)
    strike = remember(key, lambda: scene.strike_near(longitude, latitude))
    on = on_receivers(stress, strike, **planes)
    if isinstance(planes["receiver"], str):
        return _in_bar(scene, on.coulomb_pa, on.shear_pa[..., 0], on.normal_pa[..., 0]) | {"strike": on.strike}
    strikes = np.broadcast_to(strike if planes["receiver"][0] is None else planes["receiver"][0], on.shear_pa.shape)
    return _in_bar(scene, on.coulomb_pa, on.shear_pa, on.normal_pa) | {"strike": strikes[..., None]}


def planes_of(view: View, scene: Scene, depth_km: Any) -> dict[str, Any]:
    """The options of `on_receivers`."""
    receiver = receiver_of(view, scene)
    if receiver in ("source", "typed"):
        return {"receiver": _plane(view, scene), "friction": view["coulomb.friction"], "regional": None}
    return {"receiver": receiver, "friction": view["coulomb.friction"], "regional": _regional(view, scene, depth_km)}


def on_own_planes(view: View, scene: Scene, points: pd.DataFrame, *, plane: str = "") -> dict[str, Floats]:
    """Each component in bar on receivers that have their own place, strike, dip and rake."""
    stress = summed(scene, "stress", *(points[name].to_numpy() for name in ("longitude", "latitude", "depth_km")))
    angles = {name: points[name + plane].to_numpy(dtype=float) for name in ("strike", "dip", "rake")}
    on = resolve(stress, **angles, friction=view["coulomb.friction"])
    return _in_bar(scene, on.coulomb_pa, on.shear_pa, on.normal_pa)


def field(view: View, scene: Scene, area: Area, component: str) -> Grid:
    longitude, latitude = grid_points(scene, area)
    return Grid(area, resolved(view, scene, longitude, latitude, view["coulomb.depth_km"])[component])


def grid_points(scene: Scene, area: Area) -> tuple[Floats, Floats]:
    """Fewer for a model of very many patches."""
    most = math.sqrt(2 * _PAIRS / max(len(scene.model.patches), 1))
    return map_points(area, cells=int(np.clip(most, 40, _CELLS)))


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


def label_of(view: View) -> str:
    return f"{COMPONENTS[view['coulomb.component']]} (bar)"


def described(view: View, scene: Scene) -> str:
    """The receivers in words."""
    receiver = receiver_of(view, scene)
    if receiver == "source" and scene.is_anatolia:
        return "right-lateral planes along the fault"
    if receiver in ("source", "typed"):
        strike, dip, rake = _plane(view, scene)
        return f"planes of strike {strike:.0f}°, dip {dip:.0f}°, rake {rake:.0f}°".replace("-", "−")
    return f"optimal {receiver} planes"


def _in_bar(scene: Scene, coulomb: Floats, shear: Floats, normal: Floats) -> dict[str, Floats]:
    return {"coulomb": (coulomb + scene.uniform_pa) / BAR, "shear": shear / BAR, "normal": normal / BAR}


def _plane(view: View, scene: Scene) -> tuple[Any, ...]:
    if view["coulomb.receiver"] == "typed":
        return view["coulomb.receiver_strike"], view["coulomb.receiver_dip"], view["coulomb.receiver_rake"]
    return (None, 90, 180) if scene.is_anatolia else tuple(scene.model.mechanism)


def _regional(view: View, scene: Scene, depth_km: Any) -> Any:
    if (rule := view["coulomb.regional"]) != "auto":
        sizes = {f"{name}_pa": BAR * view[f"coulomb.{name}_bar"] for name in ("compression", "across", "vertical")}
        return sizes | {"azimuth": view["coulomb.azimuth"], "turning": rule == "turning"}
    if scene.is_anatolia:
        return {"azimuth": 55, "turning": True}  # Stein et al. (1997).
    return default_regional(scene.model, depth_km, view["coulomb.friction"])
