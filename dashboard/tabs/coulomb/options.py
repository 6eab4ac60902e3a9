"""The settings of the Coulomb stress tab."""

import param

from core import InputError
from core.stress import SEGMENT_NAMES, read_slip_bytes
from dashboard.plots.stress_maps import COMPONENTS
from dashboard.state.settings import (
    Files,
    Settings,
    Text,
    checked_id,
    checked_place,
    choice,
    number,
    points_of,
    points_text,
)
from dashboard.state.visitor import checked_date, checked_ends

LAST_DATE = "2026-01-01"
OF_THE_PAPER = {"friction": 0.4, "depth_km": 8.0}
OF_ONE_SOURCE = ("time", "place", "section", "depth_km", "friction")  # These would make no sense for the next.


def _checked_trace(text: str) -> str:
    if not 2 <= len(set(points := points_of(text))) <= len(points) <= 200:
        raise InputError("Give the longitude and latitude of 2 to 200 points along the fault.")
    return points_text(points)


class CoulombOptions(Settings):
    prefix = "coulomb."

    part = choice(
        {
            "Stress map": "map",
            "Faults and depth": "faults",
            "The paper's tables": "tables",
            "Probability": "probability",
        },
        label="Part",
        doc="The part of the tab that is open.",
    )
    source = choice(
        {
            "North Anatolian sequence": "anatolia",
            "A fault that I draw": "drawn",
            "A moment tensor": "cmt",
            "A typed mechanism": "mechanism",
            "A slip file": "file",
        },
        label="Source",
        doc="What slips.",
    )

    date = Text("1999-08-17 00:01", check=checked_date, label="Date (UTC)", doc="Ruptures before it count.")
    secular = param.Boolean(default=False, label="Secular loading", doc="From deep slip since 1939.")
    trace = Text("27.95,40.83,28.3,40.87,28.8,40.88", check=_checked_trace, label="Trace: lon, lat of each point")
    top_km = number(0.0, 0, 700, 0.1, label="Top km")
    bottom_km = number(15.0, 0.1, 700, 0.1, label="Bottom km")
    taper = number(0.2, 0, 0.5, 0.01, label="Taper", doc="The share of the length at each end over which slip dies.")
    event = Text(check=checked_id, label="Event ID", doc="Of a moment tensor. By default, the largest.")
    plane = choice({"First": 1, "Second": 2}, label="Nodal plane", doc="Which of the two slipped.")
    law = choice(
        {"Blaser et al.": "blaser", "Wells, Coppersmith": "wells_coppersmith"}, label="Size by", doc="The law."
    )
    place = Text(check=checked_place, label="Place: lon, lat", doc="Of a mechanism, or of a file that gives none.")
    source_depth_km = number(10.0, 0, 700, 0.1, label="Centre km")
    strike = number(270.0, 0, 360, 0.1, label="Strike °")
    dip = number(90.0, 1, 90, 0.1, label="Dip °")
    rake = number(180.0, -180, 180, 0.1, label="Rake °")
    magnitude = number(7.0, 0, 9.8, 0.01, label="Mw")
    time = Text(check=checked_date, label="Its date (UTC)", doc="What parts the earlier events from the later.")
    file = Files(label="Slip file", reader=read_slip_bytes)

    depth_km = number(None, 0, 700, 0.1, label="Depth km", doc="Of the map. By default a slip file's own, or 8.")
    friction = number(None, 0, 1, 0.01, label="Friction μ′", doc="Effective. By default a slip file's own, or 0.4.")
    receiver = choice(
        {
            "Automatic": "auto",
            "Like the source": "source",
            "Optimal strike-slip": "strike-slip",
            "Optimal thrust": "thrust",
            "Optimal normal": "normal",
            "Typed in": "typed",
        },
        label="Receiver faults",
        doc="The planes on which stress is resolved.",
    )
    receiver_strike = number(90.0, 0, 360, 0.1, label="Strike °")
    receiver_dip = number(90.0, 0, 90, 0.1, label="Dip °")
    receiver_rake = number(180.0, -180, 180, 0.1, label="Rake °")
    regional = choice(
        {"Automatic": "auto", "From the fault's strike": "turning", "From north": "fixed"},
        label="Regional stress",
        doc="What orients optimal planes.",
    )
    azimuth = number(55.0, -360, 360, 0.1, label="Clockwise °")
    compression_bar = number(100.0, -1e4, 1e4, 0.1, label="Along it, bar")
    across_bar = number(0.0, -1e4, 1e4, 0.1, label="Across, bar")
    vertical_bar = number(0.0, -1e4, 1e4, 0.1, label="Vertical, bar")

    component = choice({title: name for name, title in COMPONENTS.items()}, label="Show", doc="The part of the stress.")
    limit_bar = choice(
        {"Automatic": "auto"} | {f"±{bar:g} bar": bar for bar in (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)},
        label="Colour range",
        doc="Greater changes take the end colours.",
    )
    overlay = choice(
        {"Catalog": "catalog", "Plane ticks": "ticks", "Displacement": "arrows", "Nothing": "none"},
        label="Over the map",
        doc="What is drawn over the stress.",
    )
    section = Text(check=checked_ends, label="Section: lon, lat of A and B", doc="By default, across the fault.")

    segment = choice({name: name for name in SEGMENT_NAMES}, label="Segment", doc="Whose probability is shown.")
    median_years = number(None, 1, 1e5, 0.1, label="Median repeat (yr)")
    sigma = number(None, 0.01, 3, 0.001, label="Lognormal σ")
    elapsed_years = number(None, 0, 1e5, 0.1, label="Elapsed at step (yr)")
    window_years = number(None, 0.1, 1000, 0.1, label="Window (yr)")
    opens = number(None, 1900, 2500, 0.01, label="Window opens in")
    step_bar = number(None, -100, 100, 0.01, label="Stress step (bar)")
    rate_bar_per_year = number(None, 0.001, 10, 0.001, label="Loading (bar/yr)")
    a_sigma_bar = number(None, 0.01, 100, 0.01, label="Aσ (bar)")
    transient_years = number(None, 0.1, 1000, 0.1, label="Transient lasts (yr)")
    method = choice(
        {"Shortens the repeat (eq. 7)": "recurrence", "Adds elapsed time (eq. 6)": "elapsed"},
        label="The clock's advance",
        doc="How the permanent effect is counted.",
    )
