"""A program: reads a workbook on standard input, and writes each sheet as text with tabs.

It runs on its own because the parser aborts its process when a damaged file asks for too much memory.
A sheet is written as a form feed, its name, a line feed and its rows.
"""

import contextlib
import csv
import datetime
import io
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def text_of(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return str(int(cell))
    if isinstance(cell, datetime.timedelta):  # A clock time in the format [h]:mm:ss.
        return str(cell)
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return str(cell).replace("\f", " ")


def main() -> None:
    room, memory_bytes = map(int, sys.argv[1:])
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    out = io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8", errors="replace", newline="")
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.start is None:
            continue
        out.write(f"\f{' '.join(about.name.split())}\n" + "\n" * sheet.start[0])
        for row in sheet.to_python():
            cells = list(map(text_of, row))
            # Text that was pasted into one column is cut up later, like any other text.
            room -= out.write(cells[0] + "\n") if sheet.width == 1 else writer.writerow(cells)
            if room < 0:
                break
    out.flush()


if __name__ == "__main__":
    main()
