"""Opens folders, uploads and ObsPy streams as archives."""

import gzip
import io
import os
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from lzma import LZMAError
from pathlib import Path
from typing import IO, Any

import pandas as pd
import xxhash

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.threads import report
from core._base.wording import first_few
from core._io.unpack import member_bytes
from core.waveforms._archive import Archive, Holdings, archive_of
from core.waveforms._blocks import Entry, MemoryBlock, Piece, SourceFile, entries_of
from core.waveforms._records import utc

MAX_UPLOAD_BYTES = 2**29
MAX_MEMBERS = 100_000
_SDS_DAY = re.compile(r"(?:[^.]*\.){4}[A-Z]\.((?:19|20|21)\d\d)\.([0-3]\d\d)")
ZIP_START = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_BROKEN = (OSError, EOFError, ValueError, OverflowError, RuntimeError, zlib.error, LZMAError, zipfile.BadZipFile)


def open_archive(path: str | os.PathLike[str], *, start: Any = None, end: Any = None) -> Archive:
    """Index the miniSEED and SAC files in a folder and its subfolders, such as an SDS archive, or one file or zip.

    Links that lead out of the folder are not followed.

    Parameters
    ----------
    path
        The folder, file or zip. Files are known by their content, not by their names.
    start, end
        Files that SDS names for days well outside these times are not opened. Text, a datetime or an ObsPy UTCDateTime,
        in UTC unless it names a zone.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"open_archive takes a path, not this {type(path).__name__}. "
            "Use an ObsPy Stream in place of an archive, or open it with open_stream."
        )
    root = Path(os.path.realpath(path))
    name, notes = Path(path).name or root.name, list[str]()
    if root.is_file():
        source = SourceFile(name, root.stat().st_size, str(root))
        with source.opened() as file:
            if file.read(4).startswith((*ZIP_START, _GZIP)):
                file.seek(0)
                return open_uploads([(name, file.read(MAX_UPLOAD_BYTES + 1))])
        sources = [source]
    elif root.is_dir():
        sources = [source for source in files_under(root, notes) if _may_reach(source.name, start, end)]
    else:
        raise InputError(f"There is no folder {path}. Give a folder of miniSEED or SAC files, or an SDS archive.")
    return _indexed(name, sources, notes)


def open_uploads(files: Iterable[tuple[str, bytes]], *, max_bytes: int = MAX_UPLOAD_BYTES) -> Archive:
    """An archive of files that are held in memory: miniSEED or SAC, plain, gzipped or in zips.

    Parameters
    ----------
    files
        A (name, content) pair for each file.
    max_bytes
        The most that all may unpack to, in bytes.
    """
    files = list(files)
    sources = [SourceFile(name, len(content), content=content) for name, content in unpacked(files, max_bytes)]
    return _indexed(files[0][0] if len(files) == 1 else "The upload", sources, [])


def open_pieces(
    pieces: Iterable[Piece],
    name: str,
    *,
    notes: Iterable[str] = (),
    sac_values: Mapping[str, tuple[float, ...]] | None = None,
) -> Archive:
    """An archive of samples in memory. `sac_values` has, by channel, what `sac_headers` should give."""
    entries = []
    for piece in pieces:
        digest = xxhash.xxh3_64_intdigest(piece.samples.tobytes())
        entries.append((piece, MemoryBlock(piece, digest, (sac_values or {}).get(piece.channel, ()))))
    return archive_of(name, _by_channel(entries), notes)


def unpacked(files: Iterable[tuple[str, bytes]], max_bytes: int) -> list[tuple[str, bytes]]:
    """The files, with the members of zips and gzips in place of those. Nothing is written to disk."""
    left = max_bytes

    def spend(size: int, name: str) -> None:
        nonlocal left
        if (left := left - size) < 0:
            raise InputError(
                f"With {name}, the files unpack to more than the limit of {max_bytes / 2**20:,.0f} MB. "
                "Send less, or open them from a folder."
            )

    def drained(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
        content = io.BytesIO()
        while part := stream.read(2**22):
            spend(content.write(part), name)
            report("Unpacking", 0.0)
        return content.getvalue()

    def plain(name: str, content: bytes) -> tuple[str, bytes]:
        if content.startswith(_GZIP):
            return name.removesuffix(".gz"), drained(gzip.GzipFile(fileobj=io.BytesIO(content)), name)
        return name, content

    result = []
    for name, content in files:
        try:
            if not content.startswith(ZIP_START) or len(content) > max_bytes:
                result.append(plain(name, drained(io.BytesIO(content), name)))
                continue
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                for member in _members(archive, name):
                    spend(member.file_size, name)  # `member_bytes` gives no more than the zip states.
                    result.append(plain(member.filename, member_bytes(archive, member, name, member.file_size)))
        except InputError:
            raise
        except _BROKEN:
            raise InputError(f"{name} cannot be unpacked: it is damaged or cut short. Pack it again.") from None
    return result


def _members(archive: zipfile.ZipFile, name: str) -> list[zipfile.ZipInfo]:
    members = [m for m in archive.infolist() if m.file_size and not re.search(r"__MACOSX|(^|/)\._", m.filename)]
    if len(members) > MAX_MEMBERS:
        raise InputError(f"{name} holds {len(members):,} files, and the limit is {MAX_MEMBERS:,}. Send fewer.")
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name} is locked with a password. Unpack it first.")
    return members


def files_under(root: Path, notes: list[str]) -> Iterator[SourceFile]:
    """A link within the folder leads to a file that the walk finds anyway."""
    outside, closed = [], list[OSError]()
    for folder, folders, names in os.walk(root, onerror=closed.append):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        # SDS names start with a dot where there is no network code.
        names = sorted(name for name in names if not name.startswith(("._", ".DS_Store")))
        for path in (Path(folder, name) for name in (*names, *folders)):
            name = path.relative_to(root).as_posix().encode(errors="replace").decode()
            if path.is_symlink():
                if not Path(os.path.realpath(path)).is_relative_to(root):
                    outside.append(name)
            elif path.is_file():
                yield SourceFile(name, path.stat().st_size, str(path))
    if outside:
        notes.append(Caution(f"Links that lead out of the folder were not followed: {first_few(outside)}."))
    if closed:
        notes.append(
            Caution(f"These folders cannot be read: {first_few([Path(error.filename).name for error in closed])}.")
        )


def _may_reach(name: str, start: Any, end: Any) -> bool:
    if (start is None and end is None) or not (found := _SDS_DAY.fullmatch(name.rpartition("/")[2])):
        return True
    day = pd.Timestamp(int(found[1]), 1, 1, tz="UTC") + pd.Timedelta(days=int(found[2]) - 1)
    too_early = start is not None and day + pd.Timedelta(days=2) < utc(start, "start")
    return not (too_early or (end is not None and day - pd.Timedelta(days=1) > utc(end, "end")))


def _indexed(name: str, sources: list[SourceFile], notes: list[str]) -> Archive:
    entries: list[Entry] = []
    foreign = []
    for done, source in enumerate(sources):
        report("Indexing the records", done / len(sources))
        try:
            found = entries_of(source, notes)
        except InputError as error:
            notes.append(Caution(error))
            continue
        if found is None:
            foreign.append(source.name)
        entries += found or []
    if len(notes := list(dict.fromkeys(notes))) > 20:
        notes[20:] = [Caution(f"{len(notes) - 20:,} more files have faults of these kinds.")]
    if foreign:
        notes.append(f"Files that are neither miniSEED nor SAC were left out: {first_few(foreign)}.")
    return archive_of(name, _by_channel(entries), notes)


def _by_channel(entries: Iterable[Entry]) -> dict[str, Holdings]:
    channels = defaultdict(list)
    for entry in entries:
        if abs(entry[0].start_ns) < 2**62 and entry[0].end_ns < 2**62:  # A damaged header can name any year.
            channels[entry[0].channel].append(entry)
    return {channel: Holdings.of(some) for channel, some in channels.items()}
