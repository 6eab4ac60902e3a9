"""The figures of `stress_map` and `stress_section`, for the page and for notebooks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely

from core._base.cache import content_key, remember
from core._base.geometry import Floats
from core._base.smoothing import Grid
from core.sections import Point
from core.stress import SlipModel, StressMap, StressSection, SummedSlip, nearest_to_epicentre
from dashboard.plots import colors, words
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing, Key
from dashboard.plots.grids import grid_layers
from dashboard.plots.regions import add_draft
from dashboard.plots.sections import section_frame
from dashboard.plots.stress import add_epicentre, add_faults, stress_scale

BAR = 1e5
COMPONENTS = {"coulomb": "Coulomb stress", "shear": "Shear stress", "normal": "Unclamping"}

_MOST_OUTLINES = 40


def map_drawing(
    result: StressMap,
    *,
    chart: Map | None = None,
    scale: colors.Scale | None = None,
    key: Key = (),
    note: str = "",
    draft: Sequence[Point] = (),
) -> Drawing:
    """The stress under the faults that caused it.

    `chart` may already hold an overlay, which `key` and `note` explain. `draft` is a line that is being drawn.
    """
    chart, slip = chart or Map(result.area), result.slip
    if not slip.model.settings.located:
        note += " The model has no place on Earth, so it is drawn about 0°, 0°."
    chart.add_grid(Grid(result.area, result.values / BAR), scale or _scale(result, clear=True))
    add_sources(chart, slip, depth_km=result.depth_km)
    add_draft(chart, draft, closed=False)
    caption = f"At {result.depth_km:g} km, on {receivers_in_words(result)}.{diamond_in_words(slip)}{note}"
    if slip.coming and slip.time is not None:
        circled = " (circled)" * (slip.coming.longitude is not None and slip.coming.latitude is not None)
        caption = f"{words.day(slip.time)}, before {slip.coming.name or 'the next rupture'}{circled}. {caption}"
    return chart.drawing(caption=caption, key=(("last rupture", colors.ROLES["mainshock"]),) * bool(slip.broken) + key)


def section_drawing(result: StressSection, *, scale: colors.Scale | None = None) -> Drawing:
    layers = grid_layers(result.values / BAR, result.area, scale or _scale(result, clear=False))
    caption = f"On {receivers_in_words(result)}. Not to scale."
    return section_frame(layers, result.area, caption=caption, subject=result.section)


def add_sources(chart: Map, slip: SummedSlip, *, depth_km: float = 0.0) -> None:
    """What has slipped, the receivers of its files, and the epicentre of the next rupture.

    Of an Anatolian rupture it also marks the point, at `depth_km`, whose stress the tables give.
    """
    if slip.time is None:
        earlier = []
        latest, receivers = (
            [ring for model in slip.faults for ring in _rings(model, wanted)] for wanted in (False, True)
        )
    else:
        drawn = [_rings(each.model, False) if each.trace is None else [each.trace] for each in slip.broken]
        earlier, latest, receivers = [line for lines in drawn[:-1] for line in lines], drawn[-1] if drawn else [], []
    add_faults(chart, earlier, latest, receivers)
    coming: list[Any] = [each for each in [slip.coming] if each and None not in (each.longitude, each.latitude)]
    points = [nearest_to_epicentre(each, depth_km) for each in coming if slip.is_anatolia]
    quoted = [(point["longitude"], point["latitude"]) for point in points]
    add_epicentre(chart, [(each.longitude, each.latitude) for each in coming], [each.name for each in coming], quoted)


def diamond_in_words(slip: SummedSlip) -> str:
    return " ◇ is the point of the next rupture nearest its epicentre." * bool(slip.is_anatolia and slip.coming)


def label_of(component: str) -> str:
    return f"{COMPONENTS[component]} (bar)"


def receivers_in_words(result: StressMap | StressSection) -> str:
    if isinstance(result.receiver, str):
        return "optimal planes" if result.receiver == "any" else f"optimal {result.receiver} planes"
    strike, dip, rake = result.receiver or ()
    if any(np.ndim(angle) for angle in (strike, dip, rake)):
        return "planes that vary from cell to cell"
    if strike is None and result.slip.is_anatolia:
        kind = "right-lateral planes" if (dip, rake) == (90, 180) else f"planes of dip {dip:.0f}° and rake {rake:.0f}°"
        return f"{kind} along the fault".replace("rake -", "rake −")
    return f"planes of strike {result.strike.flat[0]:.0f}°, dip {dip:.0f}°, rake {rake:.0f}°".replace("-", "−")


def _scale(result: StressMap | StressSection, *, clear: bool) -> colors.Scale:
    """From the Coulomb stress whatever is shown, so that the three components compare."""
    return stress_scale(result.coulomb_pa / BAR, "auto", label_of(result.component), clear=clear)


def _rings(model: SlipModel, of_receivers: bool) -> list[Floats]:
    key = content_key("outline", model.patches, model.receivers, model.settings, of_receivers)
    return remember(key, partial(_outline, model, of_receivers))


def _outline(model: SlipModel, of_receivers: bool) -> list[Floats]:
    """Each patch, or if they are so many as to hide the stress, the edge of what they cover."""
    outlines = model.outlines(receivers=of_receivers)
    if len(outlines) <= _MOST_OUTLINES:
        return list(outlines)
    margin = np.ptp(outlines.reshape(-1, 2), axis=0).max() / 400
    shapes = shapely.buffer(
        shapely.convex_hull(shapely.multipoints(outlines[:: len(outlines) // 20_000 + 1])), margin, quad_segs=1
    )
    return [
        shapely.get_coordinates(part.exterior)
        for part in shapely.get_parts(shapely.union_all(shapes).simplify(margin / 2))
    ]
