"""The files of a finished build that other programs read: QuakeML, and those of hypoDD and GrowClust."""

from core.catalogs import OUR_IDS, event_tree, quakeml_bytes
from core.location import Relocation, ellipses, relocation_files
from core.workflows._build_result import BuildJob


def exported(job: BuildJob, relocation: Relocation | None) -> dict[str, bytes]:
    """Contents by their paths in the folder."""
    files = {"catalog.xml": _quakeml(job)}
    for program in ("hypodd", "growclust") if relocation else ():
        assert relocation is not None
        written = relocation_files(relocation, program, picks=job.picks)
        files |= {f"{program}/{name}": content for name, content in written.items()}
    return files


def _quakeml(job: BuildJob) -> bytes:
    """The catalog, with each event's picks, arrivals and 68% ellipse."""
    catalog, networks = job.catalog, job.stations.set_index("station")["network"].to_dict()
    events, picks = catalog.events, job.picks[["event_id", "station", "phase", "time"]]
    picks = picks.assign(network=picks["station"].map(networks).astype("str"), evaluation_mode="automatic")
    picks = picks.assign(**{code: picks[code].str[:8] for code in ("network", "station")})  # QuakeML's limit.
    picks = picks.join(job.picks[["error_s", "residual_s", "weight"]].round(4))
    ids = {kind: f"{OUR_IDS}{kind}/" + events["event_id"] for kind in ("pick", "arrival")}
    tree, ellipse = event_tree(events, picks, ids=ids), ellipses(events)
    known = ellipse["major_km"].notna()
    tree["origin"]["originUncertainty"] |= {
        "minHorizontalUncertainty": (1000 * ellipse["minor_km"]).round(4).where(known),
        "maxHorizontalUncertainty": (1000 * ellipse["major_km"]).round(4),
        "azimuthMaxHorizontalUncertainty": ellipse["azimuth"].round(4).where(known),
        "preferredDescription": known.map({True: "uncertainty ellipse"}),
        "confidenceLevel": known.map({True: 68.0}),
    }
    return quakeml_bytes(events, tree, notes=catalog.notes)
