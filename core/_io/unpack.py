"""Takes a file out of gzip, bzip2, xz or zip, within the limit on size."""

import bz2
import copy
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import PurePosixPath
from typing import IO, Any

from core._base.errors import InputError
from core._base.threads import report
from core._io.limits import check_bytes

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_PAPERWORK = re.compile(r"^(read_?me|licen[cs]e|citation)|\.(pdf|md|png|jpe?g|docx?|km[lz])$", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, ValueError, OverflowError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MOST_LAYERS = 3
_STEP_BYTES = 2**24


def unpack(content: bytes, name: str, notes: list[str], most_bytes: int | None = None) -> bytes:
    """The file inside any layers of compression. A workbook stays as it is."""
    check_bytes(len(content), name, most_bytes=most_bytes)
    for _ in range(_MOST_LAYERS + 1):
        opener = next((opener for magic, opener in _STREAMS.items() if content.startswith(magic)), None)
        if opener is not None:
            with _whole(name), opener(io.BytesIO(content)) as stream:
                content = drain(stream, name, most_bytes)
        elif content.startswith(_ZIP):
            with _whole(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
                if _WORKBOOK_PARTS.intersection(archive.namelist()):
                    check_bytes(workbook_size(content), name, unpacked=True, most_bytes=most_bytes)
                    return content
                content = member_bytes(archive, _only_member(archive, name, notes), name, most_bytes)
        elif content[257:263] in (b"ustar\x00", b"ustar "):
            raise InputError(f"{name} is a tar archive. Unpack it, and open the file inside.")
        else:
            return content
    raise InputError(f"{name} is packed more than {_MOST_LAYERS} times over. Unpack it first.")


def member_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str, most_bytes: int | None = None) -> bytes:
    """One file of a zip, which takes no more memory than the limit even if the zip understates its size."""
    check_bytes(member.file_size, name, unpacked=True, most_bytes=most_bytes)
    if member.compress_type != zipfile.ZIP_BZIP2:
        # Of LZMA, zipfile unpacks all that it has read at once.
        step = 2**12 if member.compress_type == zipfile.ZIP_LZMA else _STEP_BYTES
        with archive.open(member) as stream:
            return drain(stream, name, most_bytes, step)
    # Of bzip2 too, where even the smallest step can make gigabytes. So it is taken out still packed.
    packed = copy.copy(member)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
    del packed.CRC
    with archive.open(packed) as stream, bz2.open(stream) as unpacked:
        content = drain(unpacked, name, most_bytes)
    if len(content) != member.file_size:
        raise zipfile.BadZipFile("A member is not of its stated size.")
    return content


def holds_workbook(content: bytes) -> bool:
    """Whether a file that is not yet unpacked is the kind of zip that a workbook is."""
    with suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return bool(_WORKBOOK_PARTS.intersection(archive.namelist()))
    return False


def workbook_size(content: bytes) -> int:
    """The size of a workbook's parts. An old Excel file is not packed."""
    with suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return max(len(content), sum(member.file_size for member in archive.infolist()))
    return len(content)


def is_workbook(unpacked: bytes) -> bool:
    return unpacked.startswith((*_ZIP, _OLD_EXCEL))


@contextmanager
def _whole(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{name} cannot be unpacked: it is damaged or cut short. Download or pack it again.") from None


def drain(stream: IO[Any], name: str, most_bytes: int | None, step_bytes: int = _STEP_BYTES) -> bytes:
    result = io.BytesIO()
    while piece := stream.read(step_bytes):
        piece = piece.encode(errors="surrogateescape") if isinstance(piece, str) else piece
        check_bytes(result.tell() + len(piece), name, unpacked=True, most_bytes=most_bytes)
        result.write(piece)
        report("Unpacking", 0.0)
    return result.getvalue()


def _only_member(archive: zipfile.ZipFile, name: str, notes: list[str]) -> zipfile.ZipInfo:
    files = [
        member
        for member in archive.infolist()
        if member.file_size and "__MACOSX" not in member.filename and _base(member)[:1] not in ("", ".")
    ]
    likely = [member for member in files if not _PAPERWORK.search(_base(member))] or files
    if not likely:
        raise InputError(f"{name} is an empty archive.")
    if len(likely) > 1:
        listed = ", ".join(repr(_base(member)[:60]) for member in likely[:4]) + ", …" * (len(likely) > 4)
        raise InputError(f"{name} holds {len(likely):,} files ({listed}). Unpack it, and open the one that you want.")
    if likely[0].flag_bits & 1:
        raise InputError(f"{name} is locked with a password. Unpack it first.")
    if len(files) > 1:
        notes.append(f"Of the {len(files):,} files in the archive, {_base(likely[0])[:60]!r} was read.")
    return likely[0]


def _base(member: zipfile.ZipInfo) -> str:
    return PurePosixPath(member.filename).name
