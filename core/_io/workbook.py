"""Reads the table in an Excel or OpenDocument workbook."""

import subprocess
import sys
import tempfile
from pathlib import Path

from core._base.errors import InputError
from core._base.threads import report
from core._io import limits
from core._io.delimited import HEAD_LINES, grid_of_text
from core._io.grid import Grid
from core._io.kinds import TableKind
from core._io.unpack import workbook_size

_LEAST_MEMORY_BYTES, _MOST_MEMORY_BYTES = 2**30, 4 * 2**30
_MEMORY_PER_BYTE = 20


def grid_of_workbook(
    content: bytes, name: str, kind: TableKind, notes: list[str], *, most_lines: int | None = None
) -> Grid | None:
    """The first visible sheet with the headings of the kind, or else the first that holds a table."""
    sheets = dict(sheet.split(b"\n", 1) for sheet in _dump(content, name).split(b"\f")[1:])
    tops = {title: grid_of_text(text, name, kind, [], most_lines=HEAD_LINES) for title, text in sheets.items()}
    tables = {title: top for title, top in tops.items() if top is not None}
    if not tables:
        return None

    def rank(title: bytes) -> tuple[bool, bool, bool]:
        meanings = [name.meaning for name in tables[title].names]
        return (
            bool(kind.key_among(meanings)) and len(tables[title]) > 0,
            set(kind.required) <= set(meanings),
            bool({"time", "date", "year"} & set(meanings)),
        )

    chosen = max(tables, key=rank)
    if len(sheets) > 1:
        others = ", ".join(repr(title.decode()) for title in list(sheets)[:10] if title != chosen)
        notes.append(f"The sheet {chosen.decode()!r} was read, and not {others}.")
    return grid_of_text(sheets[chosen], name, kind, notes, most_lines=most_lines)


def _dump(content: bytes, name: str) -> bytes:
    # A long text that many cells share is small in the file, so the parser gets only the memory that its size explains.
    memory = min(_LEAST_MEMORY_BYTES + _MEMORY_PER_BYTE * workbook_size(content), _MOST_MEMORY_BYTES)
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheet_dump.py")), str(limits.MAX_BYTES), str(memory)]
    with tempfile.TemporaryFile() as book:
        book.write(content)
        book.seek(0)
        with subprocess.Popen(command, stdin=book, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            try:
                text, complaint = _output(process)
            finally:
                process.kill()
    if b"ModuleNotFoundError" in complaint:
        raise ModuleNotFoundError("Reading workbooks needs the package python-calamine.")
    if process.returncode:
        raise InputError(f"{name} cannot be opened as a workbook: it is damaged, locked or too large. Save it as CSV.")
    limits.check_bytes(len(text), name, unpacked=True)
    return text


def _output(process: "subprocess.Popen[bytes]") -> tuple[bytes, bytes]:
    while True:
        report("Opening the workbook", 0.0)
        try:
            return process.communicate(timeout=0.2)
        except subprocess.TimeoutExpired:
            continue
