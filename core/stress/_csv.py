"""Reads tables of patches or points, as programs and spreadsheets write them."""

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.geometry import Floats
from core._io import PLACE_HEADINGS, TEXT_HEADINGS, Table, TableKind, Vocabulary, lengths_in, read_table
from core.stress._fields import MOST_PATCHES
from core.stress._halfspace import POISSON_RATIO, SHEAR_MODULUS_PA
from core.stress._inp import UNLOCATED
from core.stress._model import SlipModel, to_globe
from core.stress._patches import ON_GLOBE, ON_PLANE, POTENCIES, checked_patches
from core.stress._settings import CoulombSettings

ELASTIC = {"shear_modulus_pa": SHEAR_MODULUS_PA, "poisson_ratio": POISSON_RATIO}

_HEADINGS = {
    "east_km": "east x topcentreeast topcentereast",
    "north_km": "north y topcentrenorth topcenternorth",
    "depth_km": "depth top topdepth depthtop ztop",
    "strike": "strike strk",
    "dip": "dip",
    "rake": "rake",
    "length_km": "length len",
    "width_km": "width wid",
    "slip_m": "slip netslip",
    "opening_m": "opening tensile",
    "opening_m3": "openingm3 tensilem3",
    "potency_m3": "potency",
    "inflation_m3": "inflation",
    "shear_modulus_pa": "shearmoduluspa",
    "poisson_ratio": "poissonratio",
}
_ANGLE = dict.fromkeys(("degrees", "degree", "deg"), 1.0)
_UNITS = {
    **dict.fromkeys(("east_km", "north_km", "depth_km", "length_km", "width_km"), lengths_in("km")),
    **dict.fromkeys(("slip_m", "opening_m"), {"m": 1.0} | lengths_in("m")),
    **dict.fromkeys(("strike", "dip", "rake"), _ANGLE),
    "potency_m3": {"m3": 1.0},
    "inflation_m3": {"m3": 1.0},
    "latitude": _ANGLE | {angle + side: 1.0 for angle in ("", *_ANGLE) for side in ("n", "s", "north", "south")},
    "longitude": _ANGLE | {angle + side: 1.0 for angle in ("", *_ANGLE) for side in ("e", "w", "east", "west")},
}
_PLACED = TableKind(
    Vocabulary(_HEADINGS, PLACE_HEADINGS, TEXT_HEADINGS, units=_UNITS),
    keys=(ON_GLOBE, ON_PLANE),
    large=(*POTENCIES, "shear_modulus_pa"),
    least_values=2,
    names_may_be_marked=True,
)
_MAY_BE_EMPTY = ("opening_m", *POTENCIES)
_WANTED = (
    "It is not a Coulomb or .fsp file either. A table of patches needs the headings longitude and latitude (or east_km "
    "and north_km), depth_km, strike, dip, rake, length_km, width_km and slip_m."
)


def read_patch_table(content: bytes, *, name: str, notes: list[str]) -> SlipModel:
    table, row_lines = read_placed_rows(content, name, notes, wanted=_WANTED, most_rows=MOST_PATCHES)
    position = ON_GLOBE if set(ON_GLOBE) <= set(table) else ON_PLANE
    table = checked_patches(table, position, where=lambda row: f"Line {row_lines[row]}")
    settings = CoulombSettings()
    if position == ON_PLANE:
        table = to_globe(table.drop(columns=list(ON_GLOBE), errors="ignore"), (0.0, 0.0))
        settings = CoulombSettings(origin=(0.0, 0.0), located=False)
        notes.append(UNLOCATED)
    receiving = pd.Series(False, index=table.index)
    if "role" in table:
        roles = table["role"].str.lower()
        receiving = roles == "receiver"
        if (slipping := receiving & (table[["slip_m", "opening_m"]] != 0).any(axis=1)).any():
            raise InputError(f"Line {row_lines[slipping.idxmax()]}: a receiver cannot slip. Set its slip to 0.")
        if roles.isin(["source", "receiver", ""]).all():
            table = table.drop(columns="role")
    elastic = {}
    for column in ELASTIC.keys() & set(table):
        values = table.pop(column).tolist()
        if odd := [line for value, line in zip(values, row_lines, strict=True) if value != values[0]]:
            raise InputError(f"Line {odd[0]}: {column} differs from the first row's. A half-space has one value.")
        elastic[column] = values[0]
    return SlipModel(table[~receiving], name, tuple(notes), receivers=table[receiving], settings=settings, **elastic)


def read_placed_rows(
    content: bytes, name: str, notes: list[str], *, wanted: str, most_rows: int
) -> tuple[pd.DataFrame, list[int]]:
    """Known columns as numbers under our names and units, others as text; and the line of each row."""
    table = read_table(content, name, _PLACED, notes, wanted=wanted)
    table.refuse_twins()
    table.reject(np.arange(len(table.grid)) >= most_rows, f"There are over {most_rows:,} rows. Use fewer.")
    known = {
        table.roles[role]: (role, _numbers(table, role)) for role in (*ON_GLOBE, *_HEADINGS) if role in table.roles
    }
    spent = [at for role, at in table.roles.items() if role.endswith(("_minutes", "_seconds"))]
    columns: dict[str, Floats | pd.Series] = {}
    for at, heading in enumerate(table.grid.headings):
        column, values = known.get(at) or (heading or f"column_{at + 1}", table.text(at))
        if column in columns:
            raise InputError(f"{name}: two columns both give {column}. Remove or rename {heading!r}.")
        if at not in spent and (heading or (values != "").any()):
            columns[column] = values
    return pd.DataFrame(columns), table.grid.lines.tolist()


def _numbers(table: Table, role: str) -> Floats:
    values = table.degrees(role) if role in ON_GLOBE else table.numbers(role)
    if (unit := role.partition("_")[2]) and role in _UNITS and not table.heading(role).unit:
        label = table.grid.label(table.roles[role])
        table.notes.append(f"The column {label} has no unit, and was taken to be in {unit}.")
    if np.isnan(values).any():
        empty = (table.text(role) == "").to_numpy()
        table.refuse(np.isnan(values) & ~empty, role, "is not a number")
        table.reject(empty & (role not in _MAY_BE_EMPTY), f"{role} is empty. Give a number.")
    return np.nan_to_num(values)
