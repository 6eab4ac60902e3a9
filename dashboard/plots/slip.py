"""Maps of the faults themselves: the slip of a model, and the ruptures of a sequence."""

import holoviews as hv
import numpy as np

from core.stress import RuptureSequence, SlipModel, summed_slip
from dashboard.plots import colors, words
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing, color_options, labels_at
from dashboard.plots.stress_maps import add_sources

_MOST_PATCHES = 12_000


def slip_map(chart: Map, model: SlipModel) -> Drawing:
    """The faults from above, with a dot at the centre of each patch, the greatest slip on top."""
    add_sources(chart, summed_slip(model))
    patches = model.patches.reindex(columns=["slip_m", "depth_km", "strike", "dip", "rake"]).fillna({"slip_m": 0})
    order = np.argsort(patches["slip_m"].to_numpy(), kind="stable")[-_MOST_PATCHES:]
    data = {str(name): values.to_numpy(float)[order] for name, values in patches.items()}
    x, y = chart.project(*model.outlines()[order, :4].mean(axis=1).T)
    scale = colors.Scale(colors.MAGNITUDE, 0, float(patches["slip_m"].max()) or 1, "Slip (m)")
    tooltips = [
        ("Slip", "@slip_m{0.00} m"),
        ("Top", "@depth_km{0.0} km"),
        ("Strike, dip, rake", "@strike{0}°, @dip{0}°, @rake{0}°"),
    ]
    size = float(np.interp(np.log10(len(order)), [1, 3.5], [12, 4]))
    dots = hv.Points({"x": x, "y": y, **data}, ["x", "y"], list(data))
    chart.layers.append(dots.opts(color="slip_m", size=size, hover_tooltips=tooltips, **color_options(scale)))
    size_text = f", Mw {words.decimal(model.magnitude)}" * bool(np.isfinite(model.magnitude))
    caption = f"{words.counted(len(patches), 'patch', 'patches')}{size_text}. Each dot is the centre of a patch."
    key = (("faults that slip", colors.ROLES["mainshock"]),)
    return chart.drawing(caption=caption, key=key + (("receivers", colors.THRESHOLD),) * (len(model.receivers) > 0))


def rupture_map(chart: Map, sequence: RuptureSequence) -> Drawing:
    """Each rupture in its own colour, with its year."""
    for number, rupture in enumerate(sequence.ruptures):
        pieces = list(rupture.model.outlines()) if rupture.trace is None else [rupture.trace]
        color = colors.SERIES[number % len(colors.SERIES)]
        chart.add_lines(pieces, color=color, line_width=3)
        x, y = chart.project(*np.transpose([rupture.model.centre]))
        lift = 0.022 * (chart.bounds[1] - chart.bounds[0]) * (1, -1, 2, -2)[number % 4]  # Neighbours would overlap.
        chart.layers.append(labels_at(x, y + lift, [str(rupture.time.year)], text_color=color, text_font_style="bold"))
    first, last = (words.day(sequence.ruptures[end].time) for end in (0, -1))
    return chart.drawing(caption=f"{words.counted(len(sequence.ruptures), 'rupture')}, from {first} to {last}.")
