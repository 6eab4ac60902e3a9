"""Reads a velocity model from a table of layers."""

import numpy as np

from core._base.velocity import COLUMNS, VelocityModel, check_layers
from core._io import Columns, Options, Source, TableKind, Vocabulary, content_of, lengths_in, opened, read_table

_MOST_BYTES = 2**20
_HEADINGS = {
    "top_km": "top topdepth depthtop depth",
    "vp_km_s": "vp",
    "vs_km_s": "vs",
    "density_g_cm3": "density rho",
    "qp": "qp",
    "qs": "qs",
}
_SPEEDS = {"kms": 1.0, "kmsec": 1.0, "ms": 0.001, "msec": 0.001}
_UNITS = {
    "top_km": lengths_in("km"),
    "vp_km_s": _SPEEDS,
    "vs_km_s": _SPEEDS,
    "density_g_cm3": {"gcm3": 1.0, "gcc": 1.0, "kgm3": 0.001},
}
_LAYERS = TableKind(
    Vocabulary(_HEADINGS, units=_UNITS),
    keys=(("vp_km_s", "vs_km_s"), ("vp_km_s", "top_km"), ("vs_km_s", "top_km")),
    required=COLUMNS[:3],
    large=("qp", "qs"),
    unbounded=("qp", "qs"),
    least_values=2,
)
_WANTED = "A velocity model needs the headings top_km, vp_km_s and vs_km_s, and a row for each layer."


def read_model(path: Source, *, depth_unit: str | None = None, columns: Columns | None = None) -> VelocityModel:
    """The velocity model in a table with a row for each layer, from the top down.

    Parameters
    ----------
    path
        A path or an open file. The columns are top_km (below sea level), vp_km_s, vs_km_s and, if known,
        density_g_cm3, qp and qs. Headings may name other units: m, m/s and kg/m³.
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
    table = read_table(
        opened(content, name, notes, most_bytes=_MOST_BYTES), name, _LAYERS, notes, wanted=_WANTED, options=options
    )
    for rivals in table.candidates.values():  # A column that repeats another in other units is only left unused.
        rivals[1:] = [at for at in rivals[1:] if table.factor(at) == table.factor(rivals[0])]
    table.refuse_twins()
    grid = table.grid
    layers = {role: table.numbers(role) if role in table.roles else np.full(len(grid), np.nan) for role in COLUMNS}
    check_layers(layers, [f"{name}, line {line}" for line in grid.lines])
    if unused := [title[:40] for at, title in enumerate(grid.headings) if title and at not in table.roles.values()]:
        notes.append(f"These columns were not used: {', '.join(unused[:20])}.")
    return VelocityModel(**layers, name=name, source=name, notes=tuple(notes))
