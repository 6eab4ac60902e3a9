"""Reads tables of patches or points, as programs and spreadsheets write them."""

import re

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.geometry import Floats
from core._io import (
    PLACE_HEADINGS,
    TEXT_HEADINGS,
    Options,
    Table,
    TableKind,
    Unsettled,
    Vocabulary,
    lengths_in,
    read_table,
)
from core.stress._dates import time_in
from core.stress._fields import MOST_PATCHES
from core.stress._halfspace import POISSON_RATIO, SHEAR_MODULUS_PA
from core.stress._inp import UNLOCATED
from core.stress._model import SlipModel, to_globe
from core.stress._patches import ON_GLOBE, ON_PLANE, POTENCIES, checked_patches
from core.stress._plausible import LARGEST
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
    "shear_modulus_pa": "shearmodulus rigidity shearmod modulusofrigidity mu",
    "poisson_ratio": "poissonratio poissonsratio poisson poissons nu",
}
_ANGLE = dict.fromkeys(("degrees", "degree", "deg"), 1.0)
_UNITS = {
    **dict.fromkeys(("east_km", "north_km", "depth_km", "length_km", "width_km"), lengths_in("km")),
    **dict.fromkeys(("slip_m", "opening_m"), {"m": 1.0} | lengths_in("m")),
    **dict.fromkeys(("strike", "dip", "rake"), _ANGLE),
    "shear_modulus_pa": {
        "pa": 1.0,
        "nm2": 1.0,
        "kpa": 1e3,
        "mpa": 1e6,
        "gpa": 1e9,
        "bar": 1e5,
        "bars": 1e5,
        "kbar": 1e8,
        "dynecm2": 0.1,
        "dyncm2": 0.1,
    },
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
_OWN_TEXT = {"role": "role", "origintime": "origin_time"}
_MAY_BE_EMPTY = ("opening_m", *POTENCIES)
_WANTED = (
    "It is not a Coulomb or .fsp file either. A table of patches needs the headings longitude and latitude (or east_km "
    "and north_km), depth_km, strike, dip, rake, length_km, width_km and slip_m."
)


def read_patch_table(content: bytes, *, name: str, notes: list[str], options: Options) -> SlipModel:
    table, row_lines = read_placed_rows(content, name, notes, options, wanted=_WANTED, most_rows=MOST_PATCHES)
    ours = {heading: _OWN_TEXT.get(re.sub(r"[\W_]", "", heading.lower()), heading) for heading in table}
    table = table.rename(columns={heading: column for heading, column in ours.items() if column not in table})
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
    time = None
    if "origin_time" in table and table["origin_time"].nunique() == 1:
        time = time_in(table["origin_time"].iloc[0], notes)
        table = table if time is None else table.drop(columns="origin_time")
    sources, receivers = table[~receiving], table[receiving]
    return SlipModel(sources, name, tuple(notes), receivers=receivers, settings=settings, time=time, **elastic)


def read_placed_rows(
    content: bytes, name: str, notes: list[str], options: Options, *, wanted: str, most_rows: int
) -> tuple[pd.DataFrame, list[int]]:
    """Known columns as numbers under our names and units, others as text; and the line of each row."""
    table = read_table(content, name, _PLACED, notes, wanted=wanted, options=options)
    for at in table.candidates.get("shear_modulus_pa", [])[:]:
        if table.grid.headings[at].lower() == "mu" and table.text(at).str.match(r"0([.,]\d*)?$").all():  # Friction.
            table.candidates["shear_modulus_pa"].remove(at)
            table.roles = {role: columns[0] for role, columns in table.candidates.items() if columns}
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
    if role == "shear_modulus_pa":
        values = _modulus_pa(table, values)
    elif (unit := role.partition("_")[2]) and role in _UNITS and not table.has_unit(role):
        _assume_unit(table, role, unit, values)
    if np.isnan(values).any():
        empty = (table.text(role) == "").to_numpy()
        table.refuse(np.isnan(values) & ~empty, role, "is not a number")
        table.reject(empty & (role not in _MAY_BE_EMPTY), f"{role} is empty. Give a number.")
    return np.nan_to_num(values)


def _assume_unit(table: Table, role: str, unit: str, values: Floats) -> None:
    """Notes that a column without a unit is taken to be in ours, or refuses if its values cannot be."""
    label, too_large = table.grid.label(table.roles[role]), np.abs(values) > LARGEST.get(role, np.inf)
    if too_large.any():
        row = int(np.argmax(too_large))
        place = f"{table.name}, line {table.grid.lines[row]}"
        fault = f"{place}: {label} has no unit, and {values[row]:g} is too much for {unit}"
        if role == "depth_km":
            raise Unsettled(f"{fault}, so give depth_unit as km or m.", "depth_unit")
        example = f"{role.partition('_')[0]}_{'m' if unit == 'km' else 'cm'}"
        raise InputError(f"{fault}. Name the unit in the heading, as in {example}.")
    table.notes.append(f"The column {label} has no unit, and was taken to be in {unit}.")


def _modulus_pa(table: Table, values: Floats) -> Floats:
    role = "shear_modulus_pa"
    if not table.heading(role).unit:
        unit = "GPa" if ((values >= 1) & (values <= 200)).all() else "Pa"
        table.notes.append(
            f"The column {table.grid.label(table.roles[role])} has no unit, and was taken to be in {unit}."
        )
        values = values * _UNITS[role][unit.lower()]
    fault = "is that of no rock, which has about 3e10 Pa. The heading may name another unit, such as GPa"
    table.refuse((values < 1e7) | (values > 1e12), role, fault)
    return values
