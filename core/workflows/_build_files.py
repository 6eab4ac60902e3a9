"""The files of a finished build that other programs read: QuakeML, and those of hypoDD and GrowClust."""

from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd

from core._io.writing import iso_times
from core.catalogs import OUR_IDS, quakeml_bytes
from core.location import Relocation, ellipses, relocation_files
from core.workflows._build_result import BuildJob


def exported(job: BuildJob, relocation: Relocation | None) -> dict[str, bytes]:
    """Contents by their paths in the folder."""
    catalog = job.catalog
    files = {"catalog.xml": quakeml_bytes(catalog.events, catalog.notes, _inserts(job))}
    for program in ("hypodd", "growclust") if relocation else ():
        assert relocation is not None
        written = relocation_files(relocation, program, picks=job.picks)
        files |= {f"{program}/{name}": content for name, content in written.items()}
    return files


def _inserts(job: BuildJob) -> pd.DataFrame:
    """Each event's picks, arrivals and 68% ellipse, as QuakeML."""
    events, picks = job.events, job.picks
    codes = {
        station: f"<waveformID networkCode={_code(network)} stationCode={_code(station)}/>"
        for station, network in zip(job.stations["station"], job.stations["network"], strict=True)
    }
    key = picks["event_id"] + "/" + picks.groupby("event_id").cumcount().astype("str")
    # A residual is that of the position before relocation, which the file's origin no longer is.
    residual = picks["residual_s"].mask(picks["event_id"].isin(events["event_id"][events["relocated"]]))
    parts = {
        "event": (f'<pick publicID="{OUR_IDS}pick/' + key + '"><time><value>' + iso_times(picks["time"]) + "</value>")
        + (_leaf("uncertainty", picks["error_s"]) + "</time>" + picks["station"].map(codes).astype("str"))
        + ("<phaseHint>" + picks["phase"] + "</phaseHint><evaluationMode>automatic</evaluationMode></pick>"),
        "origin": (f'<arrival publicID="{OUR_IDS}arrival/' + key + f'"><pickID>{OUR_IDS}pick/' + key + "</pickID>")
        + ("<phase>" + picks["phase"] + "</phase>" + _leaf("timeResidual", residual))
        + (_leaf("timeWeight", picks["weight"]) + "</arrival>"),
    }
    inserts = pd.DataFrame(parts).groupby(picks["event_id"]).agg("".join).reindex(events["event_id"])
    ellipse = ellipses(events)
    described = (
        _leaf("minHorizontalUncertainty", 1000 * ellipse["minor_km"])
        + _leaf("maxHorizontalUncertainty", 1000 * ellipse["major_km"])
        + _leaf("azimuthMaxHorizontalUncertainty", ellipse["azimuth"])
        + "<preferredDescription>uncertainty ellipse</preferredDescription><confidenceLevel>68</confidenceLevel>"
    )
    inserts = inserts.set_axis(events.index).assign(originUncertainty=described.where(ellipse["major_km"].notna()))
    return inserts.astype("str")


def _code(code: str) -> str:
    return quoteattr("".join(filter(str.isprintable, code))[:8])  # QuakeML's limit.


def _leaf(tag: str, values: pd.Series) -> pd.Series:
    return (f"<{tag}>" + values.round(4).astype("str") + f"</{tag}>").where(np.isfinite(values), "")
