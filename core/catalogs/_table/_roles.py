"""Decides which column plays which role."""

import difflib
import re
from dataclasses import dataclass, field

from core._io.grid import Grid
from core._io.headings import LOCAL_WORDS, PLACE_HEADINGS, TIME_HEADINGS, TURKISH_TIME_WORDS, UTC_WORDS, Name, fold
from core._io.numbers import number_in
from core._io.options import TIME_ROLES, Columns, Unsettled
from core._io.time_columns import holds_clocks, holds_dates, one_time
from core.catalogs._event_types import type_and_certainty
from core.catalogs._table._headings import LOOSE_RANK, ROLES
from core.catalogs._table._headless import guessed_roles

# What may be a depth or a magnitude, though its heading does not say so plainly enough for it to be taken.
_HINTS = {
    "depth_km": re.compile(r"dep(?!rem|art)|prof|tief|^(z|h|cd|zkm|hkm|elev\w*|alt\w*)$"),
    "magnitude": re.compile(r"(?<!i)mag|^m[a-z]?\d?$|^m[wlbsd][a-z]{1,3}$|^size$"),
}
_EVENT_WORD = re.compile(r"quake|blast|explosion|event|burst|slide|collapse|eruption|boom|not (existing|reported)")


@dataclass
class Roles:
    """Columns, from 0, by role. `scales` are the columns of magnitudes on one scale each, the best first."""

    columns: dict[str, int]
    scales: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    certain: bool = True


def find_roles(grid: Grid, given: Columns) -> Roles:
    chosen = {role: _column(grid, role, column) for role, column in given.items() if column is not None}
    for role, column in chosen.items():
        twin = next(other for other in chosen if chosen[other] == column)
        if twin != role and {twin, role} != {"date", "time"}:
            raise Unsettled(
                f"Give {twin} and {role} a column each in columns, not both {grid.label(column)}.", "columns"
            )
    roles = _by_heading(grid) if any(grid.headings) else Roles({})
    if not any(grid.headings):
        roles.columns, roles.certain = guessed_roles(grid)
    found = {role: at for role, at in roles.columns.items() if role not in given and at not in chosen.values()}
    roles.certain = roles.certain or bool(given)
    if not any(grid.headings) and found:
        listed = ", ".join(
            f"{role.removesuffix('_km')} ({found[role] + 1})" for role in sorted(found, key=found.__getitem__)
        )
        roles.notes.append(f"The table has no headings. Its columns were taken as: {listed}.")
    roles.columns = one_time(grid, found | chosen, set(chosen))
    roles.scales = [at for at in roles.scales if at not in chosen.values()]
    if "magnitude" in given and (given["magnitude"] is None or chosen["magnitude"] not in _generic(grid)):
        roles.scales = []
    if chosen:
        roles.notes = [note for note in roles.notes if not any(note.startswith(f"The {role} ") for role in chosen)]
    if not grid.is_own:
        roles.notes += _choice_notes(grid, roles, given)
    return roles


def require_roles(grid: Grid, roles: Roles, name: str) -> None:
    missing = [role for role in ("latitude", "longitude") if role not in roles.columns]
    if not roles.columns.keys() & {"time", "date", "year"}:
        missing.insert(0, "time")
    if not any(grid.headings) and (missing or not roles.certain):
        raise Unsettled(
            f"{name} has no headings, so say with columns which of its {len(grid.columns)} columns hold the time, "
            "latitude, longitude, depth_km and magnitude.",
            "columns",
        )
    if missing:
        listed = ", ".join(map(grid.label, range(min(len(grid.columns), 15)))) + ", …" * (len(grid.columns) > 15)
        raise Unsettled(
            f"{name} has no heading known as {' or '.join(missing)}, so say with columns which it is among {listed}.",
            "columns",
        )


def _choice_notes(grid: Grid, roles: Roles, given: Columns) -> list[str]:
    """Says where the depth and the magnitude came from if that is not plain, and what likely columns went unused."""
    notes, used = [], {*roles.columns.values(), *roles.scales}
    for role, meanings in (("depth_km", ("depth_km",)), ("magnitude", ("magnitude", "scale"))):
        if role in given:
            continue
        taken = [roles.columns[role]] if role in roles.columns else roles.scales if role == "magnitude" else []
        unused = [
            f"{grid.label(at)} (column {at + 1})"
            for at, name in enumerate(grid.names)
            if at not in used
            and (name.meaning in meanings or (not taken and not name.meaning and _HINTS[role].search(name.key)))
            and not re.search("err|unc|typ|tip", name.key)
            and _holds_numbers(grid.sample(at), role)
        ]
        word = role.removesuffix("_km")
        if len(taken) == 1 and (unused or grid.names[taken[0]].rank >= LOOSE_RANK):
            notes.append(f"The {word} was taken from {grid.label(taken[0])} (column {taken[0] + 1}).")
        if unused:
            notes.append(
                f"What may be a {word} was not used: {', '.join(unused[:6])}. "
                f"To use {'one' if unused[1:] else 'it'}, choose it as the {word} column when you open the file."
            )
    return notes


def _holds_numbers(cells: list[str], role: str) -> bool:
    """Whether most cells could be depths, or magnitudes."""
    values = [value for cell in cells if (value := number_in(cell, role)) is not None]
    return sum(role == "depth_km" or value <= 10 for value in values) > len(cells) / 2


def _generic(grid: Grid) -> list[int]:
    return [at for at, name in enumerate(grid.names) if name.meaning == "magnitude"]


def _column(grid: Grid, role: str, column: str | int) -> int:
    if isinstance(column, str):
        for spell in (str, lambda text: fold(text).strip()):
            same = [at for at, heading in enumerate(grid.headings) if spell(heading) == spell(column)]
            if len(same) > 1:
                raise Unsettled(
                    f"Several columns are headed {column!r}, so give the {role} column by number.", "columns"
                )
            if same:
                return same[0]
        if not (number := re.fullmatch(r"(?:column[ _])?(\d{1,6})", column.strip().lower())):
            near = difflib.get_close_matches(column, grid.headings, 1)
            hint = f", perhaps {near[0]!r}" if near else ""
            raise Unsettled(f"No column is headed {column!r}, so give another for {role}{hint}.", "columns")
        column = int(number[1])
    if not 1 <= column <= len(grid.columns):
        raise Unsettled(f"Give the {role} column as a number from 1 to {len(grid.columns)}, not {column}.", "columns")
    return int(column) - 1


def _by_heading(grid: Grid) -> Roles:
    roles = Roles({})
    candidates: dict[str, list[int]] = {}
    for at, name in enumerate(grid.names):
        meaning = _meaning(grid, at, name)
        if meaning is not None:
            candidates.setdefault(meaning, []).append(at)

    def preference(at: int) -> tuple[bool, bool, bool, bool, int]:
        name = grid.names[at]
        local = bool(name.words & (LOCAL_WORDS | TURKISH_TIME_WORDS))
        standard = grid.headings[at] in ROLES and name.meaning not in TIME_ROLES
        utc = bool(name.words & UTC_WORDS) or (grid.is_own and at == 0)
        return not (grid.is_own or grid.sample(at)), not standard, local, not utc, 0 if grid.is_own else name.rank

    for rivals in (("depth_km",), ("magnitude", "scale")):
        # A heading that only has a word of its role yields to any plain one with values.
        columns = [at for meaning in rivals for at in candidates.get(meaning, [])]
        loose = [at for at in columns if grid.names[at].rank >= LOOSE_RANK]
        if any(grid.sample(at) for at in columns if at not in loose):
            candidates |= {meaning: [at for at in candidates.get(meaning, []) if at not in loose] for meaning in rivals}
    for meaning, columns in candidates.items():
        if not columns:
            continue
        columns.sort(key=preference)
        if meaning in (*ROLES, *TIME_HEADINGS, *PLACE_HEADINGS):
            roles.columns[meaning] = columns[0]
        if meaning in ("time", "latitude", "longitude") and columns[1:] and not grid.is_own:
            taken, *others = (f"{grid.label(at)} (column {at + 1})" for at in columns[:6])
            roles.notes.append(f"The {meaning} was taken from {taken}, and not from {', '.join(others)}.")
    roles.scales = candidates.get("scale", [])
    if not roles.columns.keys() & {"date", "year"}:
        _find_date(grid, roles)
    return roles


def _meaning(grid: Grid, at: int, name: Name) -> str | None:
    """What a heading means, where the values must help to tell."""
    if grid.is_own:
        return grid.headings[at] if grid.headings[at] in ("time", *ROLES[len(TIME_ROLES) :]) else None
    if name.rank >= LOOSE_RANK:
        role = "depth_km" if name.meaning == "depth_km" else "magnitude"
        return name.meaning if _holds_numbers(grid.sample(at), role) else None
    if name.meaning == "type" or (name.key in ("m", "et") and name.meaning in ("magnitude", "event_type")):
        cells = grid.sample(at)
        if name.key == "m" and all(number_in(cell) is not None for cell in cells[:20]):
            return "magnitude"
        if sum(bool(_EVENT_WORD.search(type_and_certainty(cell)[0] or "")) for cell in cells) > len(cells) / 2:
            return "event_type"
        scales = sum(bool(re.fullmatch(r"(?i)m[a-z_]{0,4}", cell)) for cell in cells) > len(cells) / 2
        return "magnitude_type" if scales or name.key == "m" else None
    if name.key == "z" and any(other.key in ("x", "y") for other in grid.names):
        return None
    if name.meaning in ("time", "hour", "day", "utc_offset") and (cells := grid.sample(at)):
        clocks = holds_clocks(cells)
        if name.meaning == "hour" and clocks:
            return "time"
        if name.meaning == "day" and holds_dates(cells):
            return "date"
        if name.key == "origin" and not (clocks or holds_dates(cells)):
            return None
    return name.meaning


def _find_date(grid: Grid, roles: Roles) -> None:
    """Without a heading that gives the day, a decimal year does, or else the one column that holds dates."""
    columns = roles.columns
    if "time" in columns and not holds_clocks(grid.sample(columns["time"])):
        return
    if {"decimal_year", "month", "day"} <= columns.keys():
        columns["year"] = columns.pop("decimal_year")
        return
    if counted := next((role for role in ("decimal_year", "day_number") if role in columns), None):
        columns["time"] = columns.pop(counted)
        return
    dated = [at for at in range(len(grid.columns)) if at not in columns.values() and holds_dates(grid.sample(at))]
    if len(dated) == 1 and not re.search("updat|creat|modif|guncel", grid.names[dated[0]].key):
        columns["date"] = dated[0]
        roles.notes.append(f"The date was taken from {grid.label(dated[0])}, the one column that holds dates.")
