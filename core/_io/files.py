"""Gets the bytes of whatever a user hands over, and takes them out of their packing."""

import io
import os
import sys
from pathlib import Path
from typing import IO, Any

from core._base.errors import InputError
from core._io.limits import check_bytes
from core._io.parquet import is_parquet
from core._io.text import narrowed
from core._io.unpack import drain, is_workbook, unpack

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

_OBSPY_FORMATS = {"Catalog": "QUAKEML", "Inventory": "STATIONXML"}


def content_of(source: Any, *, most_bytes: int | None = None) -> tuple[bytes, str]:
    """The bytes of a path or an open file, and its name in messages.

    An ObsPy Catalog or Inventory gives its QuakeML or StationXML, so that it is read exactly as its file would be.
    """
    obspy = sys.modules.get("obspy")  # Whoever holds one of its objects has imported it.
    for kind, format in _OBSPY_FORMATS.items():
        if isinstance(source, getattr(obspy, kind, ())):
            return _written_by_obspy(source, f"The ObsPy {kind}", format)
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not hasattr(source, "read"):
        raise InputError(f"A {type(source).__name__} cannot be read. Give a path or an open file.")
    path = source if is_path else getattr(source, "name", None)
    name = Path(path).name if path and isinstance(path, str | os.PathLike) else "The file"
    try:
        if not is_path:
            return drain(source, name, most_bytes), name
        with Path(source).open("rb") as file:
            check_bytes(Path(source).stat().st_size, name, most_bytes=most_bytes)
            return (file.read() if Path(source).is_file() else drain(file, name, most_bytes)), name
    except InputError:
        raise
    except UnicodeError:
        raise InputError(f"{name} is not in the encoding that it was opened with. Open it in the mode 'rb'.") from None
    except (OSError, ValueError, EOFError) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(f"{source if is_path else name} cannot be opened: {reason}.") from None


def opened(content: bytes, name: str, notes: list[str], *, most_bytes: int | None = None) -> bytes:
    """The file inside any compression, with UTF-16 and UTF-32 as UTF-8, so that its format can be told."""
    content = unpack(bytes(content), name, notes, most_bytes)
    return content if is_binary_table(content) else narrowed(content)


def is_binary_table(content: bytes) -> bool:
    """Whether an opened file is a workbook or Parquet."""
    return is_parquet(content) or is_workbook(content)


def _written_by_obspy(source: Any, name: str, format: str) -> tuple[bytes, str]:
    file = io.BytesIO()
    try:
        source.write(file, format=format)
    except Exception as error:  # noqa: BLE001  ObsPy raises bare exceptions.
        raise InputError(f"{name} is not complete enough for ObsPy to write it as {format}: {error}") from None
    return file.getvalue(), name
