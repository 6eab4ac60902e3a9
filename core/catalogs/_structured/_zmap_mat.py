"""Takes ZMAP's catalog matrix out of a MATLAB file, as the text that ZMAP would export.

Only plain matrices of numbers are looked at. SciPy's reader would unpack without a limit, and build every object.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._io import limits

Matrices = Iterator[tuple[str, np.ndarray]]

_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_NUMERIC_CLASSES = range(6, 16)
# Longitude, latitude, year, month, day, magnitude, depth, hour and minute.
_LOWEST, _HIGHEST = (-180, -90, -3000, 0, 0, -10, -1e4, 0, 0), (360, 90, 3000, 12, 31, 10, 1e6, 24, 60)


def is_mat(content: bytes) -> bool:
    return (content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")) or bool(_version_4_order(content))


def zmap_text(content: bytes, name: str, notes: list[str]) -> bytes:
    """A line for each row of the matrix `a`, or else of the longest matrix that has ZMAP's columns."""
    if content.startswith(b"MATLAB ") and 2 in content[124:126]:  # The version number of the HDF5 form.
        raise InputError(
            f"{name} is a MATLAB 7.3 file, which QuakeLens does not read. In MATLAB, save ZMAP's matrix again with "
            f"save('catalog.mat', 'a', '-v7'). {_OBJECT_REMEDY}"
        )
    try:
        matrices = _version_5(content, name) if content.startswith(b"MATLAB ") else _version_4(content)
        found = {variable: matrix for variable, matrix in matrices if _is_catalog(matrix)}
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, LookupError):
        raise InputError(f"{name} is a MATLAB file that is damaged or cut short. Copy or save it again.") from None
    if not found:
        raise InputError(
            f"{name} has no matrix with ZMAP's columns: longitude, latitude, year, month, day, magnitude, depth, hour "
            f"and minute. {_OBJECT_REMEDY}"
        )
    variable = "a" if "a" in found else max(found, key=lambda variable: len(found[variable]))
    matrix = found.pop(variable)
    limits.check_table(len(matrix), 10, name)
    others = f" Other catalogs in it were left out: {', '.join(list(found)[:10])}." if found else ""
    notes.append(f"The matrix {variable} of the MATLAB file was read, and its rows are counted as lines.{others}")
    return _table(matrix, notes).to_csv(sep="\t", header=False, index=False, na_rep="NaN").encode()


_OBJECT_REMEDY = (
    "Only MATLAB can open a ZmapCatalog of ZMAP 7. For one called c, write a table with writetable(table(c.Date, "
    "c.Latitude, c.Longitude, c.Depth, c.Magnitude, 'VariableNames', {'time', 'latitude', 'longitude', 'depth', "
    "'magnitude'}), 'catalog.csv')."
)


def _is_catalog(matrix: np.ndarray) -> bool:
    if matrix.shape[1] < 9 or not len(matrix):
        return False
    top = matrix[:5000, :9].astype(float)
    fits = ((top >= _LOWEST) & (top <= _HIGHEST)) | np.isnan(top)
    fits[:, 2] &= np.abs(top[:, 2]) > 31  # A year, even a short one, and not a count.
    calendar = top[:, 3:5]
    return bool(fits.all(axis=1).mean() > 0.5 and ((calendar == calendar.round()) & (calendar > 0)).mean() > 0.5)


def _table(matrix: np.ndarray, notes: list[str]) -> pd.DataFrame:
    # ZMAP's tools put other things in the tenth column too, such as a mechanism's direction of dip.
    has_seconds = matrix.shape[1] > 9 and ((matrix[:, 9] < 0) | (matrix[:, 9] > 61)).mean() < 0.05
    width = 10 if has_seconds else 9
    if matrix.shape[1] > width:
        notes.append(f"The columns after the first {width} have no fixed meaning in ZMAP, and were left out.")
    table = pd.DataFrame(matrix[:, :width].astype("f4" if matrix.dtype.str.endswith("f4") else "f8"))
    if table[2].min() >= 0 and table[2].max() < 130:
        table[2] = table[2].astype(float) + 1900
        notes.append("The years were counted from 1900, as in early versions of ZMAP.")
    return table


def _version_5(content: bytes, name: str) -> Matrices:
    order = "<" if content[126:128] == b"IM" else ">"
    unpacked = 0
    for kind, data in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            whole = zlib.decompressobj().decompress(data, limits.MAX_BYTES - unpacked + 1)
            limits.check_bytes(unpacked := unpacked + len(whole), name, unpacked=True)
            kind, data = next(_elements(memoryview(whole), order), (0, data))
        if kind != _MATRIX or not data:
            continue
        parts = _elements(data, order)
        (flags,) = struct.unpack_from(order + "I", next(parts, (0, b""))[1])
        if flags & 0xFF in _NUMERIC_CLASSES:
            (_, sizes), (_, variable), (number_type, values), *_ = parts
            shape = np.frombuffer(sizes, order + "i4")
            if len(shape) == 2:
                matrix = np.frombuffer(values, order + _TYPES[number_type]).reshape(shape, order="F")
                yield bytes(variable[:63]).decode("ascii", "replace"), matrix


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # Up to four bytes are packed into the tag.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if not kind or at + 8 + size > len(data):
            raise ValueError("The element has no type, or runs past the end.")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _version_4_order(content: bytes) -> str | None:
    """The byte order of a file from MATLAB 4, which has no mark but the header of its first matrix."""
    for order, machine in (("<", 0), (">", 1000)) if len(content) > 20 else ():
        kind, _, _, imaginary, length = struct.unpack_from(order + "5I", content)
        variable = content[20 : 20 + min(length, 64)]
        if 0 <= kind - machine <= 52 and imaginary < 2 and variable[:1].isalpha() and variable.endswith(b"\0"):
            return order
    return None


def _version_4(content: bytes) -> Matrices:
    order, at = _version_4_order(content) or "<", 0
    while at < len(content):
        kind, rows, columns, imaginary, length = struct.unpack_from(order + "5I", content, at)
        start, dtype = at + 20 + length, np.dtype(order + _VERSION_4_TYPES[kind // 10 % 10])
        end = start + rows * columns * dtype.itemsize
        if not length or end > len(content):
            raise ValueError("The matrix has no name, or runs past the end.")
        if kind % 10 == 0:
            matrix = np.frombuffer(content, dtype, rows * columns, start).reshape((rows, columns), order="F")
            yield content[at + 20 : start - 1][:63].decode("ascii", "replace"), matrix
        at = end + (end - start if imaginary else 0)
