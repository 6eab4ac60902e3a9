"""Cuts the lines of Coulomb and .fsp files into fields, and reads their numbers as Fortran does."""

import math
import re

from core._base.errors import InputError

MOST_PATCHES = 200_000

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)


def number(word: str, name: str, line: int) -> float:
    """A finite number as Fortran or C writes it, or an InputError that names it and its line."""
    value = float(word.lower().replace("d", "e")) if NUMBER.fullmatch(word) else math.nan
    if not math.isfinite(value):
        remedy = "Write it with a decimal point and no commas." if "," in word else "Give a finite number, alone."
        raise InputError(f"Line {line}: {name} is {repr(word[:40]) if word else 'empty'}. {remedy}")
    return value


def words_of(line: str, most: int) -> tuple[list[str], str]:
    """Up to `most` words, and the rest of the line. Numbers that fill their columns may meet at a minus sign."""
    words: list[str] = []
    end = 0
    for match in re.finditer(r"\S+?(?:(?<=[\d.])(?=-[\d.])|(?=\s)|$)", line):
        if len(words) == most:
            break
        words.append(match.group())
        end = match.end()
    return words, line[end:].strip()


def check_count(count: float, line: int) -> None:
    if count > MOST_PATCHES:
        raise InputError(f"Line {line}: there are over {MOST_PATCHES:,} patches. Use fewer, larger ones.")
