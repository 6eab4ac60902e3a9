"""Takes written dates and clock times apart, a column at a time.

A column has few distinct forms, such as "00/00/0000 0:00 PM". Each form is matched once, which tells where its
digits lie, and numpy gathers those for all rows.
"""

import re
from functools import lru_cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from core._base.threads import map_chunks
from core._io.headings import fold
from core._io.text import bytes_of

Stamps = dict[str, NDArray[np.int32]]

# What a cell holds: the "kind" of its stamp.
UNREADABLE, BLANK, CLOCK, YEAR_FIRST, YEAR_LAST, SHORT, NAMED, NAMED_SHORT, ORDINAL = range(9)

_MONTHS = (
    "january jan ocak oca januar janvier enero ene gennaio gen janeiro januari",
    "february feb subat sub februar fevrier febrero febbraio fevereiro fev februari",
    "march mar mart marz mars marzo marco maret",
    "april apr nisan nis avril abril abr aprile",
    "may mayis mai mayo maggio mag maio mei",
    "june jun haziran haz juni juin junio giugno giu junho",
    "july jul temmuz tem juli juillet julio luglio lug julho",
    "august aug agustos agu aout agosto ago agustus agt",
    "september sep sept eylul eyl septembre septiembre settembre setembro set",
    "october oct ekim eki oktober okt octobre octubre ottobre ott outubro out",
    "november nov kasim kas novembre noviembre novembro",
    "december dec aralik ara dezember dez decembre diciembre dic dicembre dezembro desember des",
)
_MONTH_OF = {word: month for month, words in enumerate(_MONTHS, 1) for word in words.split()}
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "trt": 3, "jst": 9},
    **{"pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "est": -5, "edt": -4, "nzst": 12, "nzdt": 13},
    **{"wib": 7, "wita": 8, "wit": 9},
}
_HALVES = {"am": 1, "oo": 1, "pm": 2, "os": 2}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|pazartesi|sali|carsamba|persembe|cumartesi|cuma|pazar)"
_CLOCKS = (
    r"(?P<hour>00?): ?(?P<minute>00?)(?:: ?(?P<second>00?)(?:[.,:](?P<fraction>0*))?)?",
    r"(?P<hour>00?)(?P<mark>[.-])(?P<minute>00)(?P=mark)(?P<second>00)(?:[.,](?P<fraction>0*))?",
    r"(?P<hour>00?)h ?(?P<minute>00?)m?(?: ?(?P<second>00?)(?:[.,](?P<fraction>0*))?s?)?",
    r"(?P<hour>00?)(?= ?[ap]\.?m)",
)
_PACKED_CLOCK = r"(?P<hour>00)(?:(?P<minute>00)(?:(?P<second>00)(?:[.,](?P<fraction>0*))?)?)?"
_SPACED_CLOCK = r"(?P<hour>00?) +(?P<minute>00?) +(?P<second>00?)(?:[.,](?P<fraction>0*))?"
_ZONE = r" *\(?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?\)?"
_HALF = r"(?: ?(?P<half>[ap]\.?m\.?|oo|os))?"
_DAY = r"(?P<c>00?)(?:st|nd|rd|th)?"
# a, b and c are year, month and day, but for YEAR_LAST and SHORT, where they are as written.
_DATES = (
    (YEAR_FIRST, r"(?P<bc>-)?(?P<a>0{3,4})(?P<gap>[-/.,_ ]) ?(?P<b>00?)(?P=gap) ?(?P<c>00?)"),
    (YEAR_FIRST, r"(?P<bc>-)(?P<a>00?)-(?P<b>00?)-(?P<c>00?)"),
    (YEAR_LAST, r"(?P<a>00?)(?P<gap>[-/. ]) ?(?P<b>00?)(?P=gap) ?(?P<c>0{3,4})"),
    (SHORT, r"(?P<a>00?)(?P<gap>[-/.])(?P<b>00?)(?P=gap)(?P<c>00?)"),
    (NAMED, rf"{_DAY}[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<a>0{{3,4}})"),
    (NAMED, rf"(?P<month>[a-z]+)[-/. ]*{_DAY}[-/, ]+(?P<a>0{{2,4}})"),
    (NAMED, r"(?P<a>0{3,4})[-/. ]*(?P<month>[a-z]+)[-/. ]*(?P<c>00?)"),
    (NAMED_SHORT, rf"{_DAY}[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<a>00)"),
    (YEAR_FIRST, r"(?P<a>0000)(?P<b>00)(?P<c>00)"),
    (ORDINAL, r"(?P<a>0000)[-.,/:](?P<c>000)"),
)
_BETWEEN = rf"(?: {_WEEKDAY})?(?:t|_|--?|:|,? +(?:at |- )?|,)"
_PATTERNS = [
    *((kind, rf"(?:{_WEEKDAY},? )?{date}(?: {_WEEKDAY})?z?") for kind, date in _DATES),
    *(
        (kind, rf"(?:{_WEEKDAY},? )?{date}{_BETWEEN}{clock}{_HALF}{_ZONE}")
        for kind, date in _DATES
        for clock in (*_CLOCKS, _PACKED_CLOCK, _SPACED_CLOCK)
    ),
    *((CLOCK, rf"{clock}{_HALF}{_ZONE}") for clock in _CLOCKS),
    (YEAR_FIRST, rf"(?P<a>0000)(?P<b>00)(?P<c>00)(?=0000){_PACKED_CLOCK}{_ZONE}"),
    (NAMED, rf"(?:{_WEEKDAY} )?(?P<month>[a-z]+) +(?P<c>00?) {_CLOCKS[0]}{_ZONE} (?P<a>0000)"),
    (YEAR_FIRST, r"(?P<bc>-)?(?P<a>0{3,4})(?:-(?P<b>00))?"),
]
_DIGITS = ("a", "b", "c", "hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
_FACTS = ("kind", "bc", "month", "half", "has_clock", "has_zone", "zone_sign", "zone_base", "a_digits")
_ZEROS = str.maketrans("123456789", "000000000")
_ZERO_BYTES = np.frombuffer(bytes(range(256)).translate(bytes.maketrans(b"123456789", b"000000000")), dtype=np.uint8)
_LONGEST = 64
_CHUNK = 2**17


def kind_of(cell: str) -> int:
    return _form(cell.strip()[: _LONGEST + 1].translate(_ZEROS))[0]


def month_of(word: str) -> int | None:
    return _MONTH_OF.get(fold(word).rstrip("."))


def stamps_of(cells: pa.Array) -> Stamps:
    """The numbers of `_DIGITS` and `_FACTS` for each cell. "fraction" is in tenths of a microsecond."""
    chunks = [cells.slice(at, _CHUNK) for at in range(0, len(cells) or 1, _CHUNK)]
    parts = map_chunks(_chunk_stamps, chunks, stage="Reading the times")
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in (*_FACTS, *_DIGITS)}


def _chunk_stamps(cells: pa.Array) -> Stamps:
    if not len(cells):
        return {name: np.zeros(0, dtype=np.int32) for name in (*_FACTS, *_DIGITS)}
    data, offsets = bytes_of(cells)
    zeroed = pa.LargeStringArray.from_buffers(len(cells), pa.py_buffer(offsets), pa.py_buffer(_ZERO_BYTES[data]))
    forms = zeroed.dictionary_encode()
    table = np.array([_form(form[: _LONGEST + 1]) for form in forms.dictionary.to_pylist()], dtype=np.int32).T
    which = forms.indices.to_numpy().astype(np.intp)
    stamps = {name: table[row][which] for row, name in enumerate(_FACTS)}
    for row, name in enumerate(_DIGITS):
        starts, lengths = table[len(_FACTS) + 2 * row : len(_FACTS) + 2 * row + 2]
        value = np.zeros(len(cells), dtype=np.int32)
        position = offsets[:-1] + starts[which]
        for digit in range(min(lengths.max(), 7)):
            power = 6 - digit if name == "fraction" else np.clip(lengths - 1 - digit, 0, None)
            weight = np.where(digit < lengths, 10**power, 0).astype(np.int32)
            value += weight[which] * (data.take(position + digit, mode="clip") - 48)
        stamps[name] = value
    return stamps


@lru_cache(maxsize=8192)
def _form(form: str) -> tuple[int, ...]:
    """The facts of a form, then the first byte and the length of each run of digits."""
    nothing = (0,) * (len(_FACTS) + 2 * len(_DIGITS) - 1)
    if form.lower() in ("", "-", "--", "na", "n/a", "nan", "nat", "null"):
        return (BLANK, *nothing)
    if len(form) > _LONGEST or "0" not in form:
        return (UNREADABLE, *nothing)
    text = "".join(fold(letter)[:1] or " " for letter in form.replace("−", "-").replace("–", "-"))
    for kind, pattern in _PATTERNS:
        found = re.fullmatch(pattern, text)
        if found is None:
            continue
        parts = {name: part for name, part in found.groupdict().items() if part}
        if ("month" in parts and parts["month"] not in _MONTH_OF) or parts.get("zone", "z") not in _ZONE_HOURS:
            continue
        facts = [
            kind,
            "bc" in parts,
            _MONTH_OF.get(parts.get("month", ""), 0),
            _HALVES.get(parts.get("half", "").replace(".", ""), 0),
            "hour" in parts,
            "zone" in parts or "sign" in parts,
            -1 if parts.get("sign") == "-" else 1,
            0 if "sign" in parts else _ZONE_HOURS[parts.get("zone", "z")],
            len(parts.get("a", "")),
        ]
        for name in _DIGITS:
            facts += [len(form[: found.start(name)].encode()), len(parts[name])] if name in parts else [0, 0]
        return tuple(map(int, facts))
    return (UNREADABLE, *nothing)
