"""The centroid moment tensor by inversion in the frequency domain (Nakano et al. 2015)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Floats, bearing, distance_km, wrap_longitude
from core._base.velocity import VelocityModel
from core._base.wording import first_few
from core.sources._cmt.moment_function import MomentFunction, fit_moment_function
from core.sources._cmt.rejection import OUTLIER_RATIO, Problem, check_enough, outliers
from core.sources._cmt.solution import CentroidSolution
from core.sources._cmt.stability import Restraint, axis_residuals, leave_out_each, reversed_rake
from core.sources._cmt.synthetics import Trials
from core.sources._cmt.traces import Traces
from core.sources._mechanism import azimuthal_gap, kagan_angle
from core.stress import Plane, auxiliary_plane

_DEPTH_STEP_KM, _DEPTHS, _MORE_DEPTHS, _EXTENSIONS = 5.0, 6, 3, 4
_MOST_KERNELS = 2**25  # Complex numbers: half a gigabyte.


def invert_cmt(
    traces: Traces,
    model: VelocityModel,
    *,
    off: Iterable[str] = (),
    horizontal_weight: float = 0.1,
    weights: Mapping[str, float] | None = None,
    min_correlation: float = 0.5,
    depth_km: float | None = None,
    depths_km: Sequence[float] | None = None,
    spacing_deg: float = 0.1,
    reach_deg: float = 0.4,
    duration_s: float | None = None,
    damping: float = 0.1,
    pull_per_km: float = 0.02,
) -> CentroidSolution:
    """The double couple and centroid with the least residual Σ w²|observed − synthetic|² / Σ w²|observed|² (eq. 1).

    `damping` and `pull_per_km` decide among near ties. Both fade as the fit becomes perfect, and with both at 0 the
    method is the paper's.

    Parameters
    ----------
    traces
        What `prepare_traces` gave.
    model
        The flat layers, with their density and Q.
    off
        The stations ("ISK"), components ("T") or traces ("ISK.T") to leave out.
    horizontal_weight
        The factor on the amplitudes of horizontal traces. Verticals have 1.
    weights
        Further factors on amplitudes, by station, component or trace.
    min_correlation
        A trace that correlates less with its synthetic, from −1 to 1, is rejected.
    depth_km
        The hypocentre's depth in km. Centroids are tried every 5 km around it, or by default from 5 to 30 km, and
        further for as long as the best lies at an end.
    depths_km
        The only depths to try, in km, in place of that search.
    spacing_deg
        The step between trial centroids, in degrees of latitude and of longitude.
    reach_deg
        How far they reach from the epicentre, in degrees. 0 keeps the centroid under it.
    duration_s
        The seconds for which the moment rate may last. By default the shortest time that fits.
    damping
        How much a mechanism that needs less moment is preferred, from 0 to 10.
    pull_per_km
        How much a centroid nearer the epicentre is preferred, per km of distance.
    """
    table, window = traces.table, traces.window
    off, weights = sorted(set([off] if isinstance(off, str) else off)), dict(weights or {})
    given = _weights(table, off, checked_number("horizontal_weight", horizontal_weight, low=0, high=1e3), weights)
    least = checked_number("min_correlation", min_correlation, low=-1, high=1)
    damping = checked_number("damping", damping, low=0, high=10)
    pull = checked_number("pull_per_km", pull_per_km, low=0, high=10)
    if duration_s is not None:
        longest = min(window.length_s / 3, 10 * window.band_s[0])
        duration_s = checked_number("duration_s", duration_s, above=0, high=longest)
    spacing = checked_number("spacing_deg", spacing_deg, low=0.001, high=2)
    steps = math.floor(checked_number("reach_deg", reach_deg, low=0, high=20 * spacing) / spacing + 1e-6)
    depths, places = _depths(depth_km, depths_km), _places(traces, spacing, steps)
    if len(places) * len(depths) * len(window.bins) * len(table) * 5 > _MOST_KERNELS:
        raise InputError(
            f"{len(places) * len(depths):,} centroids for {len(table)} traces do not fit in memory. "
            "Search fewer places or depths, narrow the band, or select fewer channels."
        )
    status = np.where(given > 0, "used", "off").astype(object)
    status[outliers(traces, given > 0)] = "outlier"
    check_enough(table, status, least)

    trials, spectra = Trials(traces, model, places), window.spectra(traces.data)
    for _ in range(_EXTENSIONS + 1):
        centroids = pd.concat([places.assign(depth_km=depth) for depth in depths], ignore_index=True)
        kernels = np.concatenate([trials.in_band(depth) for depth in depths])
        offsets = distance_km(traces.origin.longitude, traces.origin.latitude, places["longitude"], places["latitude"])
        restraint = Restraint(damping, np.tile(1 + pull * offsets, len(depths)))
        last = Problem(traces, trials, depths, kernels, restraint).solve(given, status, least)
        searched, found = depths, float(centroids["depth_km"].iloc[last.fit.best])
        if depths_km is not None or (depths := _extended(depths, found)) == searched:
            break

    fit, used, inside = last.fit, np.where(last.status == "used", given, 0.0), window.in_band
    centroid, residual = centroids.iloc[fit.best], float(fit.residuals[fit.best])
    function, sign, time_notes = fit_moment_function(window, last.source, last.power, residual, duration_s)
    strike, dip, rake = fit.angles[fit.best]
    plane = Plane(float(strike), float(dip), float(rake if sign > 0 else reversed_rake(rake)))
    other = Plane(*(round(float(angle), 1) + 0.0 for angle in auxiliary_plane(**plane._asdict())))
    source = sign * last.source[inside]
    grid = fit.table(centroids, plane, source)

    apart = (
        np.maximum(
            np.abs(centroids["latitude"] - centroid["latitude"]),
            np.abs(wrap_longitude(centroids["longitude"] - centroid["longitude"])),
        ).to_numpy()
        / spacing
    )
    levels = np.abs(np.searchsorted(searched, centroids["depth_km"]) - searched.index(found))
    near, stations = (apart < 1.5) & (levels <= 1), table["station"].to_numpy(dtype=str)
    held = Restraint(last.restraint.damping, last.restraint.factors[near])
    left_out = leave_out_each(stations, centroids[near], kernels[near], spectra[:, inside], used, held, plane, source)
    path = centroid["longitude"], centroid["latitude"], table["longitude"].to_numpy(), table["latitude"].to_numpy()
    shown = table.drop(columns="direction").assign(distance_km=distance_km(*path), azimuth=bearing(*path))
    shown = shown.assign(weight=given, correlation=last.correlation, status=last.status.astype(str))
    gap = azimuthal_gap(shown["azimuth"][used > 0])
    neighbours = grid[(apart > 0.5) & (apart < 1.5) & (levels == 0)].reset_index(drop=True)

    notes = [*time_notes, *traces.notes, *_trace_notes(shown, gap, least), *_source_notes(function, residual, left_out)]
    if (rival := grid.iloc[int(fit.residuals.argmin())])["kagan_angle"] > 30:
        notes.append(
            Caution(
                f"{rival['strike']:.0f}/{rival['dip']:.0f}/{rival['rake']:.0f} at {rival['depth_km']:g} km fits better "
                f"(residual {rival['residual']:.3f}), but lies further from the epicentre."
            )
        )
    if steps and len(neighbours) < 8:
        notes.append(
            Caution("The centroid lies at the edge of the area searched. Check the epicentre, or search further.")
        )
    if len(searched) > 1 and found in (searched[0], searched[-1]):
        end = "shallowest" if found == searched[0] else "deepest"
        notes.append(Caution(f"The centroid lies at the {end} depth that was tried, {found:g} km."))
    settings = {
        "model": model.name,
        "band_s": window.band_s,
        "window_s": window.length_s,
        "interval_s": window.interval_s,
        "off": off,
        "horizontal_weight": float(horizontal_weight),
        "weights": {name: float(weight) for name, weight in weights.items()},
        "min_correlation": least,
        "depths_km": searched,
        "spacing_deg": spacing,
        "reach_deg": float(reach_deg),
        "duration_s": duration_s,
        "damping": damping,
        "pull_per_km": pull,
    }
    return CentroidSolution(
        planes=(plane, other) if plane.strike % 180 <= other.strike % 180 else (other, plane),
        latitude=float(centroid["latitude"]),
        longitude=float(centroid["longitude"]),
        depth_km=found,
        residual=residual,
        azimuthal_gap=gap,
        moment_function=function,
        origin=traces.origin,
        traces=shown,
        times_s=window.times_s,
        observed=traces.data,
        synthetic=last.synthetic,
        grid=grid,
        neighbours=neighbours,
        left_out=left_out,
        axis_residuals=axis_residuals(fit.b[fit.best], fit.a[fit.best], source),
        set_aside=traces.set_aside,
        settings=settings,
        notes=tuple(notes),
    )


def compare_models(traces: Traces, models: Mapping[str, VelocityModel], **options: Any) -> pd.DataFrame:
    """A row per model, the least residual first.

    Rejecting traces lowers a residual, so all models are judged on the same ones: those that any of them keeps.

    Parameters
    ----------
    traces
        What `prepare_traces` gave.
    models
        The velocity models, each under the name that its row will have.
    **options
        Those of `invert_cmt`, the same for every model.
    """
    if not models:
        raise InputError("There is no model to compare. Give them by name, as in {'ak135': model}.")
    kept, errors = np.zeros(len(traces.table), bool), []
    options["off"] = off if isinstance(off := options.get("off", ()), str) else tuple(off)
    for model in models.values():
        try:
            kept |= (invert_cmt(traces, model, **options).traces["status"] == "used").to_numpy()
        except InputError as error:  # A poor model may fit no trace, and still has a residual.
            errors.append(error)
    if not kept.any():
        raise errors[0]
    shared: dict[str, Any] = options | {"off": list(_labels(traces.table)[~kept]), "min_correlation": -1.0}
    solutions = {name: invert_cmt(traces, model, **shared) for name, model in models.items()}
    ranked = sorted(solutions.items(), key=lambda item: item[1].residual)
    return pd.DataFrame(
        {"model": name, "residual": found.residual, "traces": int(kept.sum()), **found.planes[0]._asdict()}
        | {field: getattr(found, field) for field in ("mw", "latitude", "longitude", "depth_km")}
        | {"kagan_angle": float(kagan_angle(found.planes[0], ranked[0][1].planes[0]))}
        for name, found in ranked
    )


def _labels(table: pd.DataFrame) -> "pd.Series[str]":
    return table["station"] + "." + table["component"]


def _weights(table: pd.DataFrame, off: list[str], horizontal: float, weights: dict[str, float]) -> Floats:
    result = np.where(table["component"] == "Z", 1.0, horizontal)
    names = np.array([table["station"], table["component"], _labels(table)])
    for name, weight in [*weights.items(), *((name, 0.0) for name in off)]:
        if not (named := (names == name).any(axis=0)).any():
            raise InputError(
                f"No usable trace is called {name!r}. The stations are {first_few(sorted(set(names[0])), 20)}."
            )
        result[named] *= checked_number(f"The weight of {name}", weight, low=0, high=1e6)
    return result


def _depths(depth_km: float | None, depths_km: Sequence[float] | None) -> list[float]:
    if depths_km is not None:
        if not 1 <= np.size(depths_km) <= 100:
            raise InputError(f"depths_km must hold 1 to 100 depths, not {np.size(depths_km)}.")
        return sorted(
            {checked_number("A trial depth", depth, low=0.5, high=700) for depth in np.ravel(depths_km).tolist()}
        )
    middle = 0.0 if depth_km is None else checked_number("depth_km", depth_km, low=-10, high=700)
    first = max(1, round(middle / _DEPTH_STEP_KM) - _DEPTHS // 2)
    return [_DEPTH_STEP_KM * level for level in range(first, first + _DEPTHS)]


def _extended(depths: list[float], best: float) -> list[float]:
    sense = (best == depths[-1]) - (best == depths[0])
    more = (best + sense * _DEPTH_STEP_KM * (step + 1) for step in range(_MORE_DEPTHS))
    return sorted({*depths, *(depth for depth in more if depth > 0)})


def _places(traces: Traces, spacing: float, steps: int) -> pd.DataFrame:
    east, north = (grid.ravel() for grid in np.meshgrid(*2 * [spacing * np.arange(-steps, steps + 1)]))
    latitude, longitude = traces.origin.latitude + north, wrap_longitude(traces.origin.longitude + east)
    places = pd.DataFrame({"latitude": latitude, "longitude": longitude}).round(8)
    return places[places["latitude"].abs() <= 90].reset_index(drop=True)


def _trace_notes(shown: pd.DataFrame, gap: float, least: float) -> list[str]:
    names = {status: list(_labels(shown)[shown["status"] == status]) for status in ("rejected", "outlier", "used")}
    notes = []
    if names["rejected"]:
        notes.append(f"Rejected for a correlation below {least:g}: {first_few(names['rejected'], 12)}.")
    if names["outlier"]:
        reason = f"Left out for an amplitude over {OUTLIER_RATIO:g} times that of the others; check the response"
        notes.append(Caution(f"{reason}: {first_few(names['outlier'], 12)}."))
    if len(names["rejected"]) > len(names["used"]):
        notes.append(Caution("Most traces were rejected, so the low residual of the rest may be chance."))
    if shown["station"][shown["status"] == "used"].nunique() < 3:
        notes.append(Caution("Two stations are too few to fix both the centroid and the mechanism."))
    if gap > 180:
        notes.append(
            Caution(f"The stations leave a gap of {gap:.0f}° in azimuth, so the centroid's position is weakly fixed.")
        )
    return notes


def _source_notes(function: MomentFunction, residual: float, left_out: pd.DataFrame) -> list[str]:
    notes = []
    if function.duration_s <= function.resolution_s:
        notes.append(
            f"The source is too brief for this band to show its shape, which takes {function.resolution_s:g} s."
        )
    if function.reversed_residual < 1.25 * function.residual:
        notes.append(
            Caution(
                "The opposite sense of slip fits nearly as well. Check it against first motions, or widen the band."
            )
        )
    if function.residual > residual + 0.25:
        notes.append(
            Caution("No short, positive moment rate fits well, so Mw is doubtful. Check the origin time and the model.")
        )
    if len(decisive := left_out["station"][left_out["kagan_angle"] > 30]):
        notes.append(Caution(f"The mechanism turns by over 30° without any one of: {first_few(list(decisive))}."))
    return notes
