"""Turns a file into lines, and words into numbers, for the readers of slip models."""

import math
import re
from os import PathLike
from pathlib import Path

from core._base.errors import InputError

MOST_BYTES = 32_000_000
MOST_LINES = 1_000_000
MOST_PATCHES = 200_000

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)

_BINARY = {
    b"MATLAB": "a MATLAB file. Save it from Coulomb as text (.inp)",
    b"PK\x03\x04": "a workbook or a zip archive. Save the table as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the table as CSV",
    b"\x1f\x8b": "compressed. Unpack it",
}
_WIDE = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
# What word processors, web pages and padded exports put in place of a minus sign or a space, and what they hide.
_PLAIN = str.maketrans("\u2212\xa0\u2009\u202f\0", "-    ", "\ufeff\u200b\u200e\u200f\x1a")


def content_of(path: str | PathLike[str]) -> bytes:
    """The file's bytes, or enough of them to show that it is too large."""
    try:
        with Path(path).open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None


def lines_of(content: bytes, notes: list[str]) -> list[str]:
    """The lines of a text in any common encoding, however they end."""
    if len(content) > MOST_BYTES:
        raise InputError(f"The file is over the limit of {MOST_BYTES // 10**6} MB. Use fewer rows.")
    for start, remedy in _BINARY.items():
        if content.startswith(start) and (start != b"MATLAB" or b"MAT-file" in content[:30]):
            raise InputError(f"The file is {remedy}.")
    head = content[:200]
    encoding = next((name for mark, name in _WIDE.items() if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"The file is not whole {encoding.upper()} text. Save it again as UTF-8.") from None
        text = content.decode("cp1254", errors="replace")  # It has the Western letters as well as the Turkish.
        notes.append("The text is not UTF-8. It was read in code page 1254, which can affect only names.")
    text = text.translate(_PLAIN)
    if len(re.findall(r"[\x01-\x08]", text[:2000])) > 5:
        raise InputError("The file is not text. Use a Coulomb .inp or .inr file, an .fsp file, or a CSV table.")
    if not text.strip():
        raise InputError("The file is empty.")
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text, maxsplit=MOST_LINES + 1)
    if len(lines) > MOST_LINES + 1:
        raise InputError(f"The file has over {MOST_LINES:,} lines. Use fewer.")
    return ["" if line.startswith("```") else line for line in lines]  # The fence of text copied from a README.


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
