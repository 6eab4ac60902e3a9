"""Reads a velocity model from a table of layers, or from another program's file."""

import numpy as np

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.velocity import COLUMNS, VelocityModel, check_layers
from core._io import (
    Columns,
    Options,
    Source,
    Table,
    TableKind,
    Unsettled,
    Vocabulary,
    content_of,
    is_binary_table,
    is_text,
    lengths_in,
    opened,
    read_table,
    text_lines,
)
from core._io.grid import Grid
from core.waveforms._velocity_programs import Layers, bare_columns, program_layers, tops_of

_MOST_BYTES = 2**20
_SPEED = "v{0} {0}velocity {0}wavevelocity {0}speed {0}wavespeed {0}vel vel{0} velocity{0}"
_SPEED += " v{0}velocity {0}wave {0}hizi {0}dalgahizi"
_HEADINGS = {
    "top_km": "top topdepth depthtop layertop topoflayer depthtotop depthoftop depthoflayertop depthtotopoflayer ztop "
    "depth depths dep z derinlik",
    "thickness_km": "thickness layerthickness thick thk h kalinlik",
    "bottom_km": "bottom bottomdepth depthbottom depthtobottom layerbottom base zbottom",
    "vp_km_s": _SPEED.format("p") + " alpha",
    "vs_km_s": _SPEED.format("s") + " shearvelocity shearwavevelocity beta",
    "vp_vs": "vpvs vpvsratio vptovs ratio",
    "density_g_cm3": "density rho dens den yogunluk",
    "qp": "qp qa qalpha",
    "qs": "qs qb qbeta qmu",
}
_DEPTHS = ("top_km", "thickness_km", "bottom_km")
_SPEEDS = {"kms": 1.0, "kmsec": 1.0, "kms1": 1.0, "kmsn": 1.0, "kmps": 1.0}
_SPEEDS |= {unit[1:]: 0.001 for unit in _SPEEDS}
_DENSITIES = dict.fromkeys(("gcm3", "gcc", "gmcc", "gmcm3", "grcm3", "tm3"), 1.0) | {"kgm3": 0.001}
_UNITS = dict.fromkeys(_DEPTHS, lengths_in("km")) | dict.fromkeys(COLUMNS[1:3], _SPEEDS) | {"density_g_cm3": _DENSITIES}
_LAYERS = TableKind(
    Vocabulary(_HEADINGS, units=_UNITS),
    keys=(("vp_km_s", "vs_km_s"), *((speed, other) for speed in COLUMNS[1:3] for other in (*_DEPTHS, "vp_vs"))),
    large=("qp", "qs"),
    unbounded=("qp", "qs", "thickness_km", "bottom_km"),
    least_values=2,
)
_WANTED = (
    "A velocity model needs the headings top_km or thickness_km, and two of vp_km_s, vs_km_s and vp_vs, "
    "with a row for each layer."
)
# Above these, a number with no unit can only be in metres per second or kg/m³.
_LARGE = {"vp_km_s": ("Vp", 20, "m/s"), "vs_km_s": ("Vs", 20, "m/s"), "density_g_cm3": ("The density", 100, "kg/m³")}


def read_model(path: Source, *, depth_unit: str | None = None, columns: Columns | None = None) -> VelocityModel:
    """The velocity model in a table with a row for each layer, or in a file of hypoDD, ISOLA, FK or CPS.

    Parameters
    ----------
    path
        A path or an open file. The columns are top_km (below sea level), vp_km_s, vs_km_s and, if known,
        density_g_cm3, qp and qs. Headings may name other units: m, m/s and kg/m³. thickness_km or bottom_km may
        stand for top_km, and vp_vs for one of the speeds.
    depth_unit
        "km" or "m", for depths or thicknesses whose heading names no unit.
    columns
        The heading, or number from 1, of each column that is not found, as in {"thickness_km": 1, "vp_km_s": 2}.
        None says that the table has no such column.
    """
    content, name = content_of(path, most_bytes=_MOST_BYTES)
    return read_model_bytes(content, name=name, depth_unit=depth_unit, columns=columns)


def read_model_bytes(
    content: bytes, *, name: str = "model.csv", depth_unit: str | None = None, columns: Columns | None = None
) -> VelocityModel:
    """`read_model` for the content of a file.

    Parameters
    ----------
    content
        The bytes of the file, which may be compressed.
    name
        What to call the file in messages, and the name of the model.
    depth_unit, columns
        As in `read_model`.
    """
    notes: list[str] = []
    options = Options(columns=columns or {}, depth_unit=depth_unit)
    content = opened(content, name, notes, most_bytes=_MOST_BYTES)
    is_plain = is_text(content) and not is_binary_table(content)
    found = program_layers(text_lines(content, []), name, notes) if is_plain else None
    if found and (columns or depth_unit == "m"):
        notes.append("The file's format fixes its columns and units, so those that were given were not used.")
    layers, places = found or _from_table(content, name, options, notes)
    layers = {column: layers.get(column, np.full(len(places), np.nan)) for column in COLUMNS}
    check_layers(layers, places)
    return VelocityModel(**layers, name=name, source=name, notes=(*notes, *_doubts(layers)))


def _from_table(content: bytes, name: str, options: Options, notes: list[str]) -> tuple[Layers, list[str]]:
    table = read_table(content, name, _LAYERS, notes, wanted=_WANTED, options=options, guess=_guess)
    for rivals in table.candidates.values():  # A column that repeats another in other units is only left unused.
        rivals[1:] = [at for at in rivals[1:] if table.factor(at) == table.factor(rivals[0])]
    table.refuse_twins()
    depth = next((role for role in _DEPTHS if role in table.roles), None)
    speeds = [role for role in ("vp_km_s", "vs_km_s", "vp_vs") if role in table.roles][:2]
    if depth is None or len(speeds) < 2:
        missing = next(role for role in COLUMNS if role not in table.roles and (role != "top_km" or depth is None))
        raise InputError(f"{name} has no column for {missing}. {_WANTED}")
    table.roles = {role: at for role, at in table.roles.items() if role in (depth, *speeds, *COLUMNS[3:])}
    layers = {role: _numbers(table, role) for role in table.roles}
    if "vp_vs" in layers:
        table.refuse(~(layers["vp_vs"] > 0), "vp_vs", "is not a ratio of speeds")
        if "vp_km_s" in layers:
            layers["vs_km_s"] = layers["vp_km_s"] / layers["vp_vs"]
        else:
            layers["vp_km_s"] = layers["vs_km_s"] * layers["vp_vs"]
    places = [f"{name}, line {line}" for line in table.grid.lines]
    if depth == "thickness_km":
        layers["top_km"] = tops_of(layers[depth], places, notes)
    elif depth == "bottom_km":
        layers["top_km"] = np.concatenate([[0.0], layers[depth][:-1]])
        notes.append("The layers are given by their bottoms. The first starts at sea level, and the last has no end.")
    if not table.has_unit(depth):
        layers["top_km"] = _in_km(layers["top_km"], layers["vp_km_s"], name, notes)
    table.note_unused()
    kept = ~_bottom_rows(layers)
    return {role: values[kept] for role, values in layers.items()}, [places[row] for row in np.flatnonzero(kept)]


def _guess(grid: Grid, name: str, notes: list[str]) -> Columns:
    return {} if any(grid.headings) else bare_columns(grid, name, notes)


def _numbers(table: Table, role: str) -> Floats:
    values = table.numbers(role)
    if role in _LARGE and not table.has_unit(role):
        what, least, unit = _LARGE[role]
        if (values > least).any() and not (values <= least).any():
            table.notes.append(Caution(f"{what} names no unit, and by its size was taken as {unit}."))
            return values / 1000
    return values


def _bottom_rows(layers: Layers) -> np.ndarray:
    """The second of each pair of rows, in a table that lists every layer at its top and again at its bottom."""
    tops = layers["top_km"]
    properties = np.nan_to_num(np.array([layers[role] for role in COLUMNS[1:] if role in layers]))
    is_bottom = np.zeros(len(tops), dtype=bool)
    is_bottom[1:-1] = (np.diff(tops)[1:] == 0) & (properties[:, 1:-1] == properties[:, :-2]).all(axis=0)
    return is_bottom


def _too_slow(top_km: Floats, vp: Floats) -> np.ndarray:
    """The layers that are slower than any rock at their depth: in the crust, the upper mantle or the lower."""
    return ((top_km > 15) & (vp < 4)) | ((top_km > 80) & (vp < 6.5)) | ((top_km > 800) & (vp < 9.5))


def _in_km(tops: Floats, vp: Floats, name: str, notes: list[str]) -> Floats:
    """Depths that name no unit. They are in km, unless no such rock lies so deep."""
    odd = _too_slow(tops, vp) | (tops < -10) | (tops > 6371)
    if not odd.any():
        if tops.any():
            notes.append(
                Caution("The depths name no unit, and were taken as km. If they are in metres, set the depth unit.")
            )
        return tops
    example = f"a layer with Vp {vp[odd][-1]:g} km/s at a depth of {tops[odd][-1]:g}"
    # One depth that is far off may be a slip of the pen, so the others must be too large for a crust as well.
    if np.abs(tops[odd]).max() < 150 or np.median(np.abs(tops[tops != 0])) < 100:
        raise Unsettled(f"{name} has {example}, which is unlikely in km, so give depth_unit as km or m.", "depth_unit")
    notes.append(
        Caution(
            f"The depths name no unit, and were taken as metres, since there is {example}. "
            "If they are in km, set the depth unit."
        )
    )
    return tops / 1000


def _doubts(layers: Layers) -> list[str]:
    """Notes on layers that a solid could have, but that the Earth hardly does."""
    top, vp, vs, density, qp, qs = (layers[column] for column in COLUMNS)
    checks = {
        "is very slow for its depth. Check the unit of the depths": _too_slow(top, vp),
        "has the mantle's speed within 1 km of sea level. Check the unit of the depths": (vp > 7.6)
        & (top > 0)
        & (top < 1),
        "has a Vp/Vs that is unusual for such rock. Check the speeds": (vp < 1.35 * vs) | ((vp > 5) & (vp > 2.5 * vs)),
        "has an unusual density. Check that column": (density < 0.9) | ((density > 4) & (top < 400)),
        "has a Q under 10 in hard rock. Check for a mark between thousands": (np.fmin(qp, qs) < 10) & (vp > 4),
        "has a lower Qp than Qs. Check whether the two are swapped": qp < qs,
    }
    notes: list[str] = [
        Caution(f"The layer at {top[odd][0]:g} km {doubt}.") for doubt, odd in checks.items() if odd.any()
    ]
    if top[0] > 0:
        notes.append(
            Caution(
                f"The first top, and so the surface, is {top[0]:g} km below sea level. "
                "If the depths are the layers' bottoms or thicknesses, head them bottom_km or thickness_km."
            )
        )
    return notes
