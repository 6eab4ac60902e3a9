"""Reads lists of stations without headings, as ISOLA, hypoDD, REAL and NonLinLoc write them."""

import re

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._io import Columns, Unsettled
from core._io.grid import Grid
from core._io.numbers import number_in

NONLINLOC = re.compile(rb"(?m)^(?:\xef\xbb\xbf)?[ \t]*(?:GTSRCE|LOCSRCE)[ \t]")

# By the kind of each column: t for text and n for a number.
_LAYOUTS = {
    "tnnt?": ("ISOLA and hypoDD", ("station", "latitude", "longitude")),
    "tnnn": ("hypoDD", ("station", "latitude", "longitude", "elevation_m")),
    "ttnnn?": ("GrowClust", ("network", "station", "latitude", "longitude", "elevation_m")),
    "nntttn": ("REAL", ("longitude", "latitude", "network", "station", "", "elevation_m")),
}


def bare_columns(grid: Grid, name: str, notes: list[str]) -> Columns:
    """The columns of a list without headings, if they are laid out as a known program's are."""
    samples = [grid.sample(at) for at in range(len(grid.columns))]
    kinds = "".join("tn"[2 * sum(number_in(c) is not None for c in cells) > len(cells)] for cells in samples)
    if kinds.count("n") < 2:
        return {}
    for pattern, (program, roles) in _LAYOUTS.items():
        columns = {role: at + 1 for at, role in enumerate(roles[: len(kinds)]) if role}
        if not re.fullmatch(pattern, kinds):
            continue
        has_long_network = "network" in columns and any(len(code) > 2 for code in samples[columns["network"] - 1])
        if not has_long_network and not all(abs(number_in(c) or 0) > 90 for c in samples[columns["latitude"] - 1]):
            notes.append(
                Caution(
                    f"The list has no headings. Its columns were taken as {', '.join(columns)}, as in {program}. "
                    "If they are not, add a row of headings."
                )
            )
            return columns
    fault = f"{name} has no headings, and its columns are in no known order"
    remedy = "add a row of headings with station, latitude, longitude and elevation_m"
    raise Unsettled(f"{fault}, so give columns, or {remedy}.", "columns", f"{fault}. Please {remedy}.")


def nonlinloc_stations(lines: list[str], name: str, notes: list[str]) -> pd.DataFrame:
    """The GTSRCE or LOCSRCE statements, which give a depth and an elevation in km."""
    rows = []
    for number, line in enumerate(lines, start=1):
        if (words := line.partition("#")[0].split())[:1] not in (["GTSRCE"], ["LOCSRCE"]):
            continue
        values = np.array([number_in(word) for word in words[3:7]], dtype=float)
        if words[2:3] != ["LATLON"] or len(values) < 4 or not (np.abs(values) <= (90, 360, 13, 13)).all():
            raise InputError(
                f"{name}, line {number}: {line[:70]!r} is not read. Write it as "
                f"'{words[0]} code LATLON latitude longitude depth elevation', in degrees and km."
            )
        rows.append((words[1], values[0], values[1], round(1000 * (values[3] - values[2]), 6)))
    notes.append("The stations are NonLinLoc's. Each lies at its elevation less its depth, both in km.")
    return pd.DataFrame(rows, columns=["station", "latitude", "longitude", "elevation_m"])
