"""From bytes to text to a table to typed columns, within the limits on size. Every reader stands on it.

A reader takes `content_of` a path or an open file, and has it `opened` from any compression. Then it goes on by one
of three ways. Each step adds what it assumed to a list of notes.

- Tables: describe a `TableKind` with a `Vocabulary`, and `read_table` gives a `Table` of text, numbers and times.
  `find_grid` gives the bare cells, for a `Reading` that sets bad rows aside where a `Table` refuses them.
  `records.grid_of_json` gives those of plain JSON.
- Other text: `decode` gives all of it, `text_lines` its lines, and `lines_of` those as an Arrow array.
- XML: `xml_root` gives the whole document, and `xml_elements` a piece at a time.

Whatever can expand is measured first: a zip's files by `unpack.member_bytes`, and Parquet by `parquet.read_parquet`.
A step that cannot go on without the user raises `Unsettled`, which names the field of `Options` that answers it.
"""

from core._io.files import Source, content_of, is_binary_table, opened
from core._io.frames import grid_of_frame
from core._io.headings import PLACE_HEADINGS, TEXT_HEADINGS, TIME_HEADINGS, Vocabulary
from core._io.kinds import TableKind
from core._io.options import Columns, Options, Unsettled
from core._io.reading import Reading
from core._io.safe_xml import xml_elements, xml_root, xml_text
from core._io.table import Table, find_grid, lengths_in, read_table
from core._io.text import decode, is_text, lines_of, text_lines

__all__ = [
    "PLACE_HEADINGS",
    "TEXT_HEADINGS",
    "TIME_HEADINGS",
    "Columns",
    "Options",
    "Reading",
    "Source",
    "Table",
    "TableKind",
    "Unsettled",
    "Vocabulary",
    "content_of",
    "decode",
    "find_grid",
    "grid_of_frame",
    "is_binary_table",
    "is_text",
    "lengths_in",
    "lines_of",
    "opened",
    "read_table",
    "text_lines",
    "xml_elements",
    "xml_root",
    "xml_text",
]
