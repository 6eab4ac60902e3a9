"""Reads velocity models as hypoDD, ISOLA and CPS write them, and finds the columns of a table without headings."""

import re

import numpy as np

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.velocity import COLUMNS
from core._io import Columns, Unsettled
from core._io.grid import Grid
from core._io.numbers import number_in, numbers_of

Layers = dict[str, Floats]
_Row = tuple[int, list[float]]  # A line's number from 1, and the numbers that it starts with.

_CPS_HEAD_LINES = 12
_WEIGHTS_PER_ITERATION = 10
_END_OF_LIST = -9


def program_layers(lines: list[str], name: str, notes: list[str]) -> tuple[Layers, list[str]] | None:
    """The layers in a program's own file, and the place of each for messages. None if it is no such file."""
    first = next((at for at, line in enumerate(lines) if line.strip()), 0)
    head = [line.strip().upper() for line in lines[first : first + _CPS_HEAD_LINES]]
    if len(head) == _CPS_HEAD_LINES and head[0].startswith("MODEL") and "ISOTROPIC" in head[2]:
        return _cps(head, _rows(lines, first + _CPS_HEAD_LINES), name, notes)
    counted = next((at for at, line in enumerate(head[:5]) if re.fullmatch(r"NUMBER OF LAYERS\W*", line)), None)
    if counted is not None:
        return _isola(_rows(lines, first + counted), name)
    return _hypodd(lines, name, notes)


def tops_of(thickness_km: Floats, places: list[str], notes: list[str]) -> Floats:
    """The tops of layers that start at sea level. The last has no bottom, so its thickness does not count."""
    for place, thickness in zip(places, thickness_km[:-1], strict=False):
        if not thickness > 0:
            raise InputError(
                f"{place}: the thickness is {thickness:g}, but only the last layer may have none. "
                "Remove the layer, or head the column top_km if it holds depths."
            )
    notes.append("The layers are given by thickness. The first was put at sea level, and the last has no bottom.")
    return np.concatenate([[0.0], np.cumsum(thickness_km[:-1])]).round(9)


def _rows(lines: list[str], start: int) -> list[_Row]:
    """The lines that start with numbers. Fortran ignores what follows those that it needs."""
    has_points = any(re.search(r"\d\.", line) for line in lines[start:] if not re.search("[A-Za-z]", line))
    rows = []
    for at, line in enumerate(lines[start:], start + 1):
        numbers: list[float] = []
        for word in re.findall(r"[^\s,;\"]+" if has_points else r"[^\s;\"]+", line):
            if (number := number_in(word)) is None or np.isnan(number):
                break
            numbers.append(number)
        if numbers:
            rows.append((at, numbers))
    return rows


def _six_columns(rows: list[_Row], name: str, first: str) -> tuple[Layers, list[str]]:
    if not rows:
        raise InputError(f"{name} has no layers under its headings. Add a line for each.")
    for line, numbers in rows:
        if len(numbers) < len(COLUMNS):
            raise InputError(f"{name}, line {line}: a layer needs its {first}, Vp, Vs, density, Qp and Qs. Mend it.")
    table = np.array([numbers[: len(COLUMNS)] for _, numbers in rows])
    return dict(zip(COLUMNS, table.T, strict=True)), [f"{name}, line {line}" for line, _ in rows]


def _isola(rows: list[_Row], name: str) -> tuple[Layers, list[str]]:
    layers, places = _six_columns(rows[1:], name, "top")
    if rows[0][1] != [len(places)]:
        raise InputError(
            f"{name}, line {rows[0][0]}: the number of layers is {rows[0][1][0]:g}, but {len(places)} are listed. "
            "Make the two agree."
        )
    return layers, places


def _cps(head: list[str], rows: list[_Row], name: str, notes: list[str]) -> tuple[Layers, list[str]]:
    """The model96 format of Computer Programs in Seismology (Herrmann 2013)."""
    for line, wanted in ((2, "ISOTROPIC"), (3, "KGS"), (5, "1-D"), (6, "CONSTANT")):
        if not head[line].startswith(wanted):
            raise InputError(f"{name} is a CPS model of the kind {head[line][:40]!r}. Only {wanted} ones are read.")
    layers, places = _six_columns(rows, name, "thickness")
    thickness = layers["top_km"]
    layers["top_km"] = tops_of(np.abs(thickness), places, notes)
    if height := -thickness[thickness < 0].sum():
        layers["top_km"] = (layers["top_km"] - height).round(9)
        notes[-1] = f"Layers of negative thickness lie above sea level, as in CPS, so the top is at {-height:g} km."
    if any((layers[column] < 1).any() for column in ("qp", "qs")):
        notes.append("As in CPS, a Q under 1 was taken as 1/Q, and 0 as no attenuation.")
        with np.errstate(divide="ignore"):
            layers |= {q: np.where(layers[q] < 1, 1 / layers[q], layers[q]) for q in ("qp", "qs")}
    if head[4].startswith("SPHERICAL"):
        notes.append("The model is for a spherical Earth, but its layers are used as flat ones.")
    if any(numbers[6:10] != [0, 0, 1, 1][: len(numbers[6:10])] for _, numbers in rows):
        notes.append("ETAP, ETAS, FREFP and FREFS were not used: Q is constant, and the speeds hold at 1 Hz.")
    return layers, places


def _hypodd(lines: list[str], name: str, notes: list[str]) -> tuple[Layers, list[str]] | None:
    """The model follows the weights of the iterations, whose count ends the line before them."""
    rows = [numbers for _, numbers in _rows(lines, 0)]
    widths = [len(numbers) for numbers in rows]
    is_named = any(re.match(r"\s*\*.*\bNLAY\b|hypoDD_2", line) for line in lines)
    if widths[:3] in ([3, 2, 3], [3, 5, 4]) and widths[3:4] == [_WEIGHTS_PER_ITERATION]:
        rows = rows[3 + int(np.clip(rows[2][-1], 0, len(rows))) :]
    elif not is_named:
        return None
    kind = rows.pop(0)[0] if rows and len(rows[0]) == 1 else 0  # Version 2 says which kind of model follows.
    if kind not in (0, 1, 5):
        raise InputError(f"{name} has IMOD {kind:g}, so its model is in another file. Give a table of layers.")
    fault = InputError(f"{name} lacks hypoDD's three lines of the model, with a top and a speed for each layer.")
    if len(rows) < 3:
        raise fault
    if kind == 0:
        if len(rows[0]) != 2 or not 1 <= rows[0][0] <= min(len(rows[1]), len(rows[2])):
            raise fault
        count = int(rows[0][0])
        tops, speeds, ratios = rows[1][:count], rows[2][:count], rows[0][1:] * count
        if len(rows[1]) > count:
            notes.append(
                Caution(f"NLAY is {count}, so as in hypoDD only that many of the {len(rows[1])} layers were taken.")
            )
    else:
        tops, speeds, ratios = (row[:-1] if row[-1] == _END_OF_LIST else row for row in rows[:3])
        if not 0 < len(tops) == len(speeds) == len(ratios):
            raise fault
        if kind == 5:
            tops, speeds, ratios = tops[:1], speeds[:1], ratios[:1]
            notes.append(Caution("IMOD is 5, for straight rays, so only the first layer was taken."))
    notes.append("The model is that of a hypoDD control file. Vs comes from its Vp/Vs.")
    with np.errstate(divide="ignore", invalid="ignore"):
        layers = {"top_km": np.array(tops), "vp_km_s": np.array(speeds), "vs_km_s": np.divide(speeds, ratios)}
    return layers, [f"{name}, layer {number + 1}" for number in range(len(tops))]


def bare_columns(grid: Grid, name: str, notes: list[str]) -> Columns:
    """The columns of a table without headings, such as FK's, if only one order makes an Earth of them."""
    table = [numbers_of(cells)[0] for cells in grid.columns]
    if len(table) < 3 or not len(grid) or np.isnan(table[0]).all():
        return {}
    first = table[0]
    if first[0] <= 0 and (np.diff(first) >= 0).all():
        depth, deepest_km = "top_km", first[-1]
    elif first[-1] == 0 and (first[:-1] > 0).all():
        depth, deepest_km = "thickness_km", first.sum()
    else:
        raise _open_order(name, "its first column may hold tops, bottoms or thicknesses")
    pairs = (("vp_km_s", "vs_km_s"), ("vs_km_s", "vp_km_s"), ("vs_km_s", "vp_vs"), ("vp_km_s", "vp_vs"))
    fitting = [pair for pair in pairs if _are_speeds(dict(zip(pair, table[1:3], strict=True)), deepest_km)]
    if len(fitting) != 1:
        raise _open_order(name, "its numbers do not show which columns hold Vp, Vs or Vp/Vs")
    is_fk = depth == "thickness_km" and fitting[0][0] == "vs_km_s"
    roles, rest = [depth, *fitting[0]], table[3:]
    if rest and ((rest[0] > 0.9) & (rest[0] < (3.8 if deepest_km < 400 else 6))).all():
        roles, rest = [*roles, "density_g_cm3"], rest[1:]
    qualities = (["qs", "qp"] if is_fk else ["qp", "qs"])[: len(rest)]
    given = dict(zip(qualities, rest, strict=False))
    is_known = is_fk or (len(rest) == 2 and "density_g_cm3" in roles)
    is_swapped = len(given) == 2 and (given["qp"] < given["qs"]).any()
    if rest and (len(rest) > 2 or not is_known or is_swapped or not (np.array(rest) >= 10).all()):
        raise _open_order(name, "its numbers do not show which columns hold the density, Qp and Qs")
    roles += qualities
    notes.append(
        Caution(
            f"The table has no headings. By their numbers the columns were taken as {', '.join(roles)}"
            f"{', as in FK' * is_fk}. If they are not, add a row of headings."
        )
    )
    return {role: number for number, role in enumerate(roles, start=1)}


def _are_speeds(given: Layers, deepest_km: float) -> bool:
    """Whether every layer is a solid, and the last is rock that can lie at its depth."""
    with np.errstate(divide="ignore", invalid="ignore"):
        vp = given["vp_km_s"] if "vp_km_s" in given else given["vs_km_s"] * given["vp_vs"]
        ratio = given["vp_vs"] if "vp_vs" in given else vp / given["vs_km_s"]
    last = vp[-1] / 1000 if vp.min() > 20 else vp[-1]
    is_crust = 10 < deepest_km < 200  # Larger numbers may be metres.
    slowest, fastest = (5, 9) if is_crust else (0, 9 if deepest_km <= 10 else 14)
    return bool((ratio > 1.3).all() and 1.45 < ratio[-1] < 2.25 and slowest < last < fastest)


def _open_order(name: str, reason: str) -> Unsettled:
    remedy = "add a row of headings, such as top_km or thickness_km, vp_km_s, vs_km_s or vp_vs, density_g_cm3, qp, qs"
    fault = f"{name} has no headings, and {reason}"
    return Unsettled(f"{fault}, so give columns, or {remedy}.", "columns", f"{fault}. Please {remedy}.")
