"""Writes a slip model as an input file of Coulomb 3."""

import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import cosdg, sindg

from core._base.errors import InputError
from core._base.geometry import KM_PER_DEGREE
from core._base.globe import offset
from core.sections import Point
from core.stress._dates import time_text
from core.stress._inp import BAR_PA, GRID, MAP, SECTION, TIME_LABEL
from core.stress._model import SlipModel, mean_plane, to_plane
from core.stress._patches import POTENCIES
from core.stress._settings import NodeGrid, PrincipalStress, SectionLine

_SIZES = ("Plot size", "Shade/Color increment", "Exaggeration for disp.& dist.")
_NO_REGIONAL = (PrincipalStress(0, 0, 0), PrincipalStress(90, 0, 0), PrincipalStress(0, 90, 0))


def coulomb_text(model: SlipModel, *, by_rake: bool) -> str:
    """The file's text. `by_rake` asks for rake and net slip in place of right-lateral and reverse slip."""
    settings = model.settings
    origin = settings.origin or (round(model.centre[0], 4), round(model.centre[1], 4))
    patches, receivers = to_plane(model.patches, origin), to_plane(model.receivers, origin)
    plain = not patches.reindex(columns=["opening_m", *POTENCIES], fill_value=0).to_numpy().any()
    if by_rake and not plain:
        raise InputError("An .inr file cannot hold opening or point sources. Write .inp or .csv.")
    if plain and len(receivers):  # Only this form keeps a rake of the receivers' own.
        by_rake = by_rake or patches.empty or not np.allclose(receivers["rake"], mean_plane(patches).rake, atol=1e-3)
    elements = [line for table in (patches, receivers) for line in _elements(table, by_rake=by_rake)]

    grid = settings.grid or _grid(model, origin)
    (x1, y1), (x2, y2) = grid.start_km, grid.finish_km
    section = settings.section or SectionLine((x1, (y1 + y2) / 2), (x2, (y1 + y2) / 2), grid.step_km[0], 30, 1)
    ratio, young = _field(model.poisson_ratio), f"{2 * model.shear_modulus_pa * (1 + model.poisson_ratio) / BAR_PA:.7e}"
    slips = "      rake    netslip" if by_rake else "    rt.lat    reverse"
    lines = [
        _plain(model.name, words=14) or "Slip model",
        "Written by QuakeLens" + ("" if model.time is None else f". {TIME_LABEL} {time_text(model.time)}"),
        f"#reg1=  0  #reg2=  0  #fixed= {len(elements):3d}  sym=  1",
        f" PR1=  {ratio}     PR2=  {ratio}   DEPTH=  {_field(settings.depth_km)}",
        f"  E1=  {young}   E2=  {young}",
        "XSYM=       .000     YSYM=       .000",
        f"FRIC=     {_field(settings.friction)}",
        *(
            f"S{at}DR=     {_field(axis.azimuth)} S{at}DP=     {_field(axis.plunge)} "
            f"S{at}IN=     {_field(axis.compression_pa / BAR_PA)} S{at}GD=     {_field(axis.gradient_pa_km / BAR_PA)}"
            for at, axis in enumerate((*settings.regional, *_NO_REGIONAL[len(settings.regional) :]), 1)
        ),
        "",
        f"  #    X-start    Y-start      X-fin      Y-fin Kode{slips}  dip angle        top        bot",
        " ".join("x" * width for width in (3, 10, 10, 10, 10, 3, 10, 10, 10, 10, 10)),
        *elements,
        "",
        *_block("Grid Parameters", GRID, (x1, y1, x2, y2, *grid.step_km)),
        *_block("Size Parameters", _SIZES, (2, 1, 10_000)),
        *_block(
            "Cross section default",
            SECTION,
            (*section.start_km, *section.finish_km, section.step_km, section.bottom_km, section.depth_step_km),
        ),
    ]
    if settings.located:  # Coulomb spreads its grid evenly between these limits.
        west, east = origin[0] + np.array([x1, x2]) / (KM_PER_DEGREE * max(cosdg(origin[1]), 1e-3))
        south, north = origin[1] + np.array([y1, y2]) / KM_PER_DEGREE
        lines += _block("Map info", MAP, (west, east, origin[0], south, north, origin[1]))
    return "\n".join(lines) + "\n"


def _elements(table: pd.DataFrame, *, by_rake: bool) -> Iterator[str]:
    """A line per patch, and a second one if it both slips and opens."""
    for row, patch in enumerate(table.to_dict("records")):
        length, width, dip, strike = patch["length_km"], patch["width_km"], patch["dip"], patch["strike"]
        east, north, top = patch["east_km"], patch["north_km"], patch["depth_km"]
        if dip < 1e-3:
            raise InputError(f"Patch {row} is level, and Coulomb takes a width from depths and the dip. Write .csv.")
        if length == 0:  # A point source is written as a small rectangle about it.
            length, width = 2.0, min(2.0, 2 * top)
            back = width / 2 * cosdg(dip)
            east, north, top = east - back * cosdg(strike), north + back * sindg(strike), top - width / 2 * sindg(dip)
        dx, dy = length / 2 * sindg(strike), length / 2 * cosdg(strike)
        ends = " ".join(map(_field, (east - dx, north - dy, east + dx, north + dy)))
        for kind, *slips in _slips(patch, by_rake=by_rake):
            rest = " ".join(map(_field, (*slips, dip, top, top + width * sindg(dip))))
            yield f"  1 {ends} {kind} {rest} {_plain(patch.get('label'), words=9)}".rstrip()


def _slips(patch: dict[Any, Any], *, by_rake: bool) -> list[tuple[int, float, float]]:
    if by_rake:
        return [(100, patch["rake"], patch["slip_m"])]
    right, reverse = -cosdg(patch["rake"]), sindg(patch["rake"])
    potency, opening, inflation = (patch.get(name, 0.0) for name in POTENCIES)
    kinds = [
        (100, right * patch["slip_m"], reverse * patch["slip_m"]),
        (200, 0.0, patch["opening_m"]),
        (400, right * potency, reverse * potency),
        (500, opening, inflation),
    ]
    return [kind for kind in kinds if kind[1] or kind[2]] or kinds[:1]


def _field(value: float) -> str:
    """The number as exactly as ten characters allow, which is all that Coulomb reads."""
    if abs(value) >= 1e7 or 1e-12 < abs(value) < 1e-4:
        texts = [np.format_float_scientific(value, places, unique=False, exp_digits=1) for places in range(6, 0, -1)]
    else:
        texts = [f"{round(value, places) + 0.0:.{places}f}" for places in range(7, 0, -1)]
    return next(text for text in (text.replace("+", "") for text in texts) if len(text) <= 10).rjust(10)


def _block(heading: str, labels: Sequence[str], values: Sequence[float]) -> list[str]:
    """Coulomb skips 45 characters to find each value."""
    rows = enumerate(zip(labels, values, strict=True), 1)
    return [f"     {heading}", *(f"{at:3d}  {'  ' + label:->37} = {value:16.7f}" for at, (label, value) in rows)]


def _plain(text: object, *, words: int) -> str:
    """The first words in ASCII, on one line. Coulomb counts the words of its titles and comments."""
    if not isinstance(text, str):
        return ""
    letters = unicodedata.normalize("NFKD", text.replace("ı", "i")).encode("ascii", "ignore").decode()
    return " ".join("".join(c if c.isprintable() and c not in "=%" else " " for c in letters).split()[:words])


def _grid(model: SlipModel, origin: Point) -> NodeGrid:
    west, east, south, north = model.area
    longitude, latitude = np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9))
    x, y, _ = np.clip(offset(origin, longitude, latitude), -9000, 9000)
    step = float(f"{max(np.ptp(x), np.ptp(y)) / 100:.1g}")
    x1, y1, x2, y2 = (step * round(edge / step) for edge in (x.min(), y.min(), x.max(), y.max()))
    return NodeGrid((x1, y1), (max(x2, x1 + step), max(y2, y1 + step)), (step, step))
