"""The formats that ObsPy reads for us, an event at a time so that a bad one spoils no others.

ObsPy is always told the format. Left to guess, it would try every reader that is installed.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from core._io import content_of, xml_root
from core.catalogs._structured._event_collector import Reading, Row, Rows, Unusable, lines_of
from core.catalogs._structured._quakeml import EventReader

Blocks = Iterator[tuple[int, list[str]]]  # Each event's first line number and its lines.

_SCARDEC_START = r"\d{4}( +\d\d?){4} +\d\d?\.\d*( +-?\d+\.\d+){2} *"


@dataclass(frozen=True)
class ObsPyFormat:
    """`key` is ObsPy's name for the format, and `mark` is found near the top of its files.

    `unsound` lists the columns that ObsPy fills wrongly or with a stand-in.
    """

    title: str
    key: str
    mark: str
    blocks: Callable[[list[str]], Blocks]
    unsound: tuple[str, ...] = ()

    def recognises(self, head: bytes) -> bool:
        return bool(re.search(self.mark, head[:4096].decode("latin-1"), re.MULTILINE))

    def read(self, content: bytes, name: str) -> Reading:
        notes = [f"The file was read as {self.title}."]
        lines, rows, reader = lines_of(content, notes), Rows(name), EventReader()
        for line, block in self.blocks(lines):
            rows.add(lambda block: self._event(block, reader), block, line=line, text=" ".join)
            rows.progress(line / len(lines))
        return rows.finish(notes + reader.notes())

    def _event(self, lines: list[str], reader: EventReader) -> Row:
        import obspy

        file = io.BytesIO("\n".join(lines).encode("ascii", errors="replace") + b"\n")
        try:
            with warnings.catch_warnings(action="ignore"):
                catalog = obspy.read_events(file, format=self.key)
                (event,) = xml_root(*content_of(catalog), []).iterfind("{*}eventParameters/{*}event")
        except Exception:  # noqa: BLE001  ObsPy raises errors of many types, bare ones among them.
            raise Unusable(f"The event is damaged, or not in the form of {self.title}.") from None
        row = reader.row(event)
        if row["time"] == 0:  # What ObsPy puts for a time that it cannot read.
            raise Unusable(f"{lines[0][:30]!r} is not a time.")
        row["event_id"] = row["event_id"].rpartition("/")[2]
        return {column: value for column, value in row.items() if column not in self.unsound}


def _blocks_from(lines: list[str], start: str, keep: Callable[[str], object] = str.strip) -> Blocks:
    starts = [at for at, text in enumerate(lines) if re.match(start, text)]
    for first, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        yield first + 1, [text for text in lines[first:end] if keep(text)]


def _mchedr_blocks(lines: list[str]) -> Blocks:
    """Without the phase records, which are most of the file. ObsPy needs the blanks at the end of a record."""
    for line, block in _blocks_from(lines, r"HY|..\d{8} \d{6}\.", lambda text: text.strip() and text[0] not in "PMS"):
        yield line, [text.ljust(60) for text in block]


def _scardec_blocks(lines: list[str]) -> Blocks:
    return _blocks_from(lines, r"\s*\d{4}( +\S+){7} *$")


def _evt_blocks(lines: list[str]) -> Blocks:
    """Each phase names its event, and one of them holds the origin. Only that one is needed."""
    events: dict[str, tuple[int, list[str]]] = {}
    for line, block in _blocks_from(lines, "Event ID"):
        event_id = block[0].partition(":")[2].strip()
        if event_id not in events or any(re.match(r"Origin time *: *\S", text) for text in block):
            events[event_id] = line, block
    return iter(events.values())


MCHEDR = ObsPyFormat("NEIC's MCHEDR", "MCHEDR", r"^HY\d{8} [ \d]{6}\.\d\d [ \d.]{6}[NS] ", _mchedr_blocks, ("place",))
SCARDEC = ObsPyFormat(
    "SCARDEC",
    "SCARDEC",
    rf"^ *{_SCARDEC_START}\n\s*[\d.]+ +\d\.\d+[Ee]\+\d\d +[\d.]+( +-?[\d.]+){{6}} *$",
    _scardec_blocks,
    ("event_id", "place", "half_duration_s"),
)
EVT = ObsPyFormat(
    "Seismic Handler's EVT", "EVT", r"^Event ID +:.*\n+Station code +:", _evt_blocks, ("horizontal_error_km",)
)
