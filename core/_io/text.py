"""Turns text in any usual encoding into lines of UTF-8."""

import codecs
import re
from itertools import islice

import numpy as np
import pyarrow as pa

from core._io.limits import check_table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Each code page, with the letters that speak for it. The first wins a tie.
_CODE_PAGES = {
    "cp1254": ("Turkish code page 1254", "çğıöşüâîûÇĞİÖŞÜ°"),
    "cp1252": ("Western code page 1252", "áàäåæéèíñóøúßÁÄÅÆÉÍÑÓØÚöÖ°"),
    "cp857": ("Turkish code page 857", "çğıöşüÇĞİÖŞÜ"),
}
_FOREIGN = re.compile("[\udc80-\udcff]+")  # How bytes that are not UTF-8 come out of decoding.
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
# What copying from a web page leaves in UTF-8: thin spaces, or spaces of no width and marks of direction.
_THIN_OR_UNSEEN = re.compile(rb"\xe2\x80(?:([\x89\xaf])|[\x8b\x8e\x8f])")
_HEAD_BYTES = 2**12
_STEP_BYTES = 2**22


def narrowed(content: bytes) -> bytes:
    """UTF-16 and UTF-32 as UTF-8. Anything else stays as it is."""
    encoding = next((encoding for mark, encoding in _MARKS.items() if content.startswith(mark)), None)
    head = content[:_HEAD_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if encoding is None and max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.01 * len(head):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is None:
        return content
    text = content.decode(encoding, errors="replace")
    return re.sub(r"""\A(<\?xml[^>]{0,40}encoding=["'])[\w-]+""", r"\1UTF-8", text).encode()


def is_text(content: bytes) -> bool:
    head = content[:_HEAD_BYTES]
    return len(head.translate(None, _CONTROLS)) >= 0.97 * len(head)


def decode(content: bytes, notes: list[str]) -> str:
    """The text in any usual encoding, exactly as it stands."""
    return as_utf8(narrowed(content), notes).decode()


def text_lines(content: bytes, notes: list[str]) -> list[str]:
    """The lines of a text, for formats that are read a line at a time. After a final line end comes an empty one."""
    content = _tidy(as_utf8(narrowed(content), notes))
    return content.replace(b"\x00", b" ").rstrip(b"\x1a").decode().split("\n")


def lines_of(content: bytes, name: str, notes: list[str], *, verbatim: bool = False) -> pa.Array:
    """The lines of a text for Arrow, each with a line feed at its end. `verbatim` is for files that we wrote."""
    content = _tidy(as_utf8(content, notes), verbatim=verbatim)
    content = _preformatted((content.replace(b"\x00", b"") if 0 in content else content).rstrip(b"\x1a"))
    if not content.endswith(b"\n"):
        content += b"\n"
    data = np.frombuffer(content, dtype=np.uint8)
    steps = range(0, len(data), _STEP_BYTES)
    check_table(sum(int(np.count_nonzero(data[at : at + _STEP_BYTES] == ord("\n"))) for at in steps), 1, name)
    ends = [np.flatnonzero(data[at : at + _STEP_BYTES] == ord("\n")) + at + 1 for at in steps]
    offsets = np.concatenate([np.zeros(1, dtype=np.int64), *ends])
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(content))


def bytes_of(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The bytes of an array of large strings, not copied, and where each string starts and the last one ends."""
    offsets = np.frombuffer(texts.buffers()[1], dtype=np.int64)[texts.offset : texts.offset + len(texts) + 1]
    return np.frombuffer(texts.buffers()[2] or b"", dtype=np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0]


def as_utf8(content: bytes, notes: list[str]) -> bytes:
    """Text that is UTF-8 or in an old code page as UTF-8, without a byte order mark."""
    content = content.removeprefix(codecs.BOM_UTF8)
    if content.isascii():
        return content
    try:
        content.decode()
    except UnicodeDecodeError:
        pass
    else:
        return content
    # What is UTF-8 stays so, for a file may have been joined from two, or edited in another program.
    text = content.decode(errors="surrogateescape")
    sample = "".join(run[0][:100] for run in islice(_FOREIGN.finditer(text), 5000)).encode(errors="surrogateescape")
    page = max(_CODE_PAGES, key=lambda page: sum(map(sample.decode(page, "replace").count, _CODE_PAGES[page][1])))
    icelandic, turkish = (sum(map(sample.count, letters.encode("cp1252"))) for letters in ("áíóúæ", "çüÇÜ"))
    if page == "cp1254" and icelandic > turkish:
        page = "cp1252"  # Icelandic ð, ý and þ have the bytes of Turkish ğ, ı and ş.
    notes.append(
        f"The text is not UTF-8, and was read in the {_CODE_PAGES[page][0]}. If names look wrong, save it as UTF-8."
    )
    letters = {0xDC00 + byte: bytes([byte]).decode(page, "replace") for byte in range(128, 256)}
    return _FOREIGN.sub(lambda run: run[0].translate(letters), text).encode()


def _tidy(content: bytes, *, verbatim: bool = False) -> bytes:
    content = _plain_line_ends(content, verbatim=verbatim)
    if not verbatim and 0x1B in content:
        content = re.sub(rb"\x1b\[[0-9;]*m", b"", content)  # The colours of text that was saved from a terminal.
    if content.isascii():
        return content
    if verbatim:
        return content.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    # One byte is sought much faster than several.
    if 0xE2 in content and any(last in content for last in b"\x89\xaf\x8b\x8e\x8f"):
        content = _THIN_OR_UNSEEN.sub(lambda found: b" " if found[1] else b"", content)
    if 0xEF in content:
        content = content.replace(codecs.BOM_UTF8, b"")  # Left by joining files.
    return content.replace("\N{NO-BREAK SPACE}".encode(), b" ")


def _plain_line_ends(content: bytes, *, verbatim: bool) -> bytes:
    if b"\r" not in content:
        return content
    if verbatim and 0 < content.find(b"\n") < content.find(b"\r"):
        # In our own files a carriage return between quotes is part of the text.
        return re.sub(rb'("[^"]*")|\r\n?', lambda found: found[1] or b"\n", content)
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _preformatted(content: bytes) -> bytes:
    """Of a saved web page only the <pre> block, on the lines where it stood."""
    start = re.search(rb"(?im)(?:^|>)[ \t]*<pre\b[^<>]{0,200}>", content[: 2**17])
    if start is None or not (content[:_HEAD_BYTES].lstrip().startswith(b"<") or start.start() < 200):
        return content
    end = re.compile(rb"(?i)</pre>").search(content, start.end())
    if end and re.compile(rb"(?i)<pre\b").search(content, end.end()):
        return content  # Several pages were joined. Their tags pass for comments.
    return b"\n" * content.count(b"\n", 0, start.end()) + content[start.end() : end.start() if end else None]
