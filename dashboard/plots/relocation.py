"""Plots of relocated events, before and after, on the same axes and colours."""

from dataclasses import dataclass, replace

import holoviews as hv
import numpy as np
import pandas as pd

from core._base.smoothing import Area
from dashboard.plots import colors, words
from dashboard.plots.areas import area_around
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Bounds, Drawing, links
from dashboard.plots.locations import MOST_ELLIPSES, Plane, by_depth, dot_size, ring, section, section_bounds


@dataclass(frozen=True)
class Relocated:
    """The same events `before` and `after`, and their `group` if they are of just one."""

    before: pd.DataFrame
    after: pd.DataFrame
    group: int | None = None

    @property
    def area(self) -> Area:
        return area_around(self.before, self.after)

    def events(self, is_after: bool) -> pd.DataFrame:
        return self.after if is_after else self.before

    def cloud(self, is_after: bool) -> Cloud:
        return replace(by_depth(self.events(is_after)), scale=by_depth(pd.concat([self.before, self.after])).scale)


def relocated_map(chart: Map, pair: Relocated, chosen: pd.DataFrame, *, is_after: bool) -> Drawing:
    cloud, events = pair.cloud(is_after), pair.events(is_after)
    chart.add_events(cloud, size=dot_size(cloud))
    chart.layers.append(ring(*chart.project(chosen["longitude"], chosen["latitude"])))
    stacked = len(events) - len(events.drop_duplicates(["longitude", "latitude", "depth_km"]))
    caption = f"{words.counted(len(events), 'event')}{'' if pair.group is None else f' of group {pair.group}'}."
    under = "their templates" if "template" in events else "others"
    return chart.drawing(caption=caption + f" {stacked:,} lie under {under}." * bool(stacked), subject=pair.group)


def relocated_section(pair: Relocated, chosen: pd.DataFrame, window: Bounds | None, *, is_after: bool) -> Drawing:
    plane = Plane.through(pair.after)
    return section(
        pair.cloud(is_after),
        plane,
        chosen,
        home=section_bounds(plane, pd.concat([pair.before, pair.after]), least_km=0.2, pad=0.08),
        window=window,
        under=[_error_crosses(plane, pair.after)] * is_after,
        caption="Bars: bootstrap errors." * is_after,
        subject=pair.group,
    )


def _error_crosses(plane: Plane, events: pd.DataFrame) -> hv.Segments:
    events = events.head(MOST_ELLIPSES)
    x, y = plane.along_km(events), events["depth_km"].to_numpy()
    across, down = events[["bootstrap_horizontal_km", "bootstrap_depth_km"]].fillna(0).to_numpy().T
    ends = np.r_[x - across, x], np.r_[y, y - down], np.r_[x + across, x], np.r_[y, y + down]
    return links(*ends, color=colors.MUTED, line_width=0.9)
