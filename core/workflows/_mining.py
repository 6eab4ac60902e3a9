"""Templates that detect by day, and so are mines or quarries (Beaucé et al. 2022, section 3.1.6)."""

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core.catalogs import Catalog
from core.location import require_columns
from core.statistics import MICROSECONDS_PER_DAY, MICROSECONDS_PER_HOUR, find_blasts, local_microseconds
from core.workflows._build_result import POSITION, shaped

_LEAST_DATES = 7  # On fewer, even all detections by day are not significant at 1%.


def with_mining(
    events: pd.DataFrame, templates: pd.DataFrame, matches: pd.DataFrame, timezone: str | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The events and the table of templates, with the flags of `flag_mining`."""
    templates = templates.assign(template=templates["event_id"])
    own = matches.merge(templates[["template", *POSITION]])
    flags, notes = flag_mining(own, timezone=timezone)
    flags = flags.set_index("template").reindex(templates["template"]).set_axis(templates.index)
    counts = templates["template"].map(events["template"].value_counts())
    table = templates.assign(events=counts, **{name: flags[name] for name in ("detections", "day_share", "mining")})
    table = shaped("templates", table.sort_values("time", kind="stable"))
    mining = events["template"].isin(table["template"][table["mining"]])
    kinds = pd.array(np.where(mining, "mining explosion", "earthquake"), dtype="str")
    return events.assign(mining=mining, event_type=kinds), table, notes


def flag_mining(detections: pd.DataFrame, *, timezone: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """A row for each template (detections, day_share, mining), and notes.

    A template is mining if over 80% of its detections fall from 6 to 18 local time (Beaucé et al. 2022, 3.1.6), and
    that is no chance, as `find_blasts` tests it: it takes 10 detections, and at least 7 dates.

    Parameters
    ----------
    detections
        A table of time, latitude and longitude in degrees, and template.
    timezone
        The zone of local time, such as "Europe/Istanbul". By default that of most detections.
    """
    require_columns(detections, ("time", "latitude", "longitude", "template"), "detections")
    catalog = Catalog(detections[["time", "latitude", "longitude", "template"]])
    local, timezone = local_microseconds(catalog, timezone)
    by_day = pd.Series((local - 6 * MICROSECONDS_PER_HOUR) % MICROSECONDS_PER_DAY < 12 * MICROSECONDS_PER_HOUR).groupby(
        catalog.events["template"]
    )
    table = by_day.agg(detections="size", day_share="mean").round(4).reset_index().assign(mining=False)
    if (dates := len(np.unique(local // MICROSECONDS_PER_DAY))) < _LEAST_DATES:
        return table, [
            f"No template was tested for mining: that takes detections on {_LEAST_DATES} dates, not {dates}."
        ]
    blasts = find_blasts(catalog, by="template", timezone=timezone)
    table["mining"] = table["template"].isin(blasts.sites["template"])
    unsure = int(((table["day_share"] > 0.8) & ~table["mining"]).sum())
    told = Caution(
        f"Templates with over 80% of their detections by day, but too few to tell mining from chance: {unsure:,}."
    )
    return table, [*blasts.notes, *[told] * bool(unsure)]
