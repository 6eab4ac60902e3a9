"""The compiled loops that sum sources at points, on a plane or on the globe.

Points are taken a block at a time, as rows of one flat array. The compiler can then see that no two rows
overlap, and vectorises the loops over a block.

numba renews its cache when this file changes, but not when `_rectangle` or `_point` does: touch it then.
"""

import math

import numpy as np
from numba import njit

from core._base.geometry import EARTH_RADIUS_KM, Floats
from core.stress._point import point_displacement, point_strain
from core.stress._rectangle import (
    Strain,
    Triple,
    image_displacement,
    image_strain,
    inlined,
    source_displacement,
    source_strain,
)

BLOCK = 128

# A source is a row of these numbers, then its frame. On a plane that is east, north, and the sine and
# cosine of its strike. On the globe it is three Earth-centred unit vectors: up, along strike and to the left.
DEPTH, SIN, COS, LENGTH, WIDTH, STRIKE_SLIP, DIP_SLIP, OPENING, INFLATION, MARGIN, FRAME = range(11)

# Rows of the work array. A point is its depth and then east and north on a plane, or its depth and three
# unit vectors (up, east, north) on the globe. X and Y place it in the axes of the source at hand, whose
# strike there has the parts EAST and NORTH. PART is that source's effect, and TOTAL that of all so far.
_POINT, _X, _Y, _EAST, _NORTH, _PART, _TOTAL, _END = (BLOCK * row for row in (0, 10, 11, 12, 13, 14, 20, 26))

_compiled = njit(nogil=True, error_model="numpy", fastmath={"contract"})
_carrying_nan = njit(nogil=True, forceinline=True, fastmath={"contract"})
_kept = njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})


@_compiled
def _load(work: Floats, points: Floats) -> None:
    for i in range(len(points)):
        for column in range(points.shape[1]):
            work[_POINT + column * BLOCK + i] = points[i, column]
    for i in range(_TOTAL, _END):
        work[i] = 0.0


@_carrying_nan
def _dot(work: Floats, start: int, vector: Triple) -> float:
    return float(work[start] * vector[0] + work[start + BLOCK] * vector[1] + work[start + 2 * BLOCK] * vector[2])


@_compiled
def _place_on_plane(work: Floats, count: int, source: Floats) -> None:
    east, north, sin, cos = source[FRAME], source[FRAME + 1], source[FRAME + 2], source[FRAME + 3]
    for i in range(count):
        de, dn = work[_POINT + BLOCK + i] - east, work[_POINT + 2 * BLOCK + i] - north
        work[_X + i], work[_Y + i] = de * sin + dn * cos, dn * sin - de * cos
        work[_EAST + i], work[_NORTH + i] = sin, cos


@_compiled
def _place_on_globe(work: Floats, count: int, source: Floats) -> None:
    """Keeps each point's great-circle distance and azimuth from the source, and carries the strike along that arc."""
    up = (source[FRAME], source[FRAME + 1], source[FRAME + 2])
    along = (source[FRAME + 3], source[FRAME + 4], source[FRAME + 5])
    left = (source[FRAME + 6], source[FRAME + 7], source[FRAME + 8])
    for i in range(count):
        place, east, north = _POINT + BLOCK + i, _POINT + 4 * BLOCK + i, _POINT + 7 * BLOCK + i
        cos, x, y = _dot(work, place, up), _dot(work, place, along), _dot(work, place, left)
        opposite = cos < -1 + 1e-9  # The antipode has no azimuth, and is sent far away.
        near = 1.0 if opposite else 1 + cos
        over_both = 1 / (near * (12 + 3 * cos))
        # A Padé form of arc/sin(arc), good to 5 parts in a million out to 3,000 km.
        scale = EARTH_RADIUS_KM * (19 + 11 * cos) * over_both
        lean = x * over_both * (12 + 3 * cos)
        work[_X + i], work[_Y + i] = (1e6 if opposite else scale * x), scale * y
        work[_EAST + i] = _dot(work, east, along) - lean * _dot(work, east, up)
        work[_NORTH + i] = _dot(work, north, along) - lean * _dot(work, north, up)


@_compiled
def _begin(work: Floats, count: int, source: Floats) -> None:
    """Places the points, and starts PART at zero, or at NaN within the source's margin of its edge."""
    if len(source) == FRAME + 4:
        _place_on_plane(work, count, source)
    else:
        _place_on_globe(work, count, source)
    depth, sin, cos, margin = source[DEPTH], source[SIN], source[COS], source[MARGIN]
    half_length, half_width = source[LENGTH] / 2, source[WIDTH] / 2
    for i in range(count):
        y, d = work[_Y + i], depth - work[_POINT + i]
        beyond = max(abs(work[_X + i]) - half_length, abs(y * cos + d * sin + half_width) - half_width)
        q = y * sin - d * cos
        start = np.nan if max(abs(beyond), abs(q)) < margin else 0 * q  # NaN too for a point with no position.
        for row in range(6):
            work[_PART + row * BLOCK + i] = start


@inlined
def _corner(source: Floats, corner: int, slip: Triple) -> tuple[float, float, Triple]:
    """What a corner adds to xi and to eta, and the slip with that corner's sign."""
    end, bottom = 1 - 2 * (corner % 2), corner // 2
    sign = end * (2 * bottom - 1)
    return end * source[LENGTH] / 2, bottom * source[WIDTH], (sign * slip[0], sign * slip[1], sign * slip[2])


@_carrying_nan
def _add_six(work: Floats, start: int, values: Strain) -> None:
    work[start] += values[0]
    work[start + BLOCK] += values[1]
    work[start + 2 * BLOCK] += values[2]
    work[start + 3 * BLOCK] += values[3]
    work[start + 4 * BLOCK] += values[4]
    work[start + 5 * BLOCK] += values[5]


@inlined
def _corners(work: Floats, count: int, source: Floats, sin: float, cos: float, whole: Triple, alpha: float) -> None:
    depth, half_width = source[DEPTH], source[WIDTH] / 2
    for corner in range(4):
        along, down, slip = _corner(source, corner, whole)
        for i in range(count):
            x, y, d = work[_X + i], work[_Y + i], depth - work[_POINT + i]
            p, q = y * cos + d * sin, y * sin - d * cos
            x_side, y_side = math.copysign(1.0, x), math.copysign(1.0, p + half_width)
            _add_six(work, _PART + i, source_strain(x + along, p + down, q, x_side, y_side, sin, cos, slip, alpha))
        for i in range(count):
            x, y, z = work[_X + i], work[_Y + i], -work[_POINT + i]
            p, q = y * cos + (depth - z) * sin, y * sin - (depth - z) * cos
            x_side = math.copysign(1.0, x)
            strain = image_strain(x + along, p + down, q, z, depth + down * sin, x_side, sin, cos, slip, alpha)
            _add_six(work, _PART + i, strain)


@_compiled
def _rectangle_strain(work: Floats, count: int, source: Floats, alpha: float) -> None:
    slip = (source[STRIKE_SLIP], source[DIP_SLIP], source[OPENING])
    if source[COS] == 0 and slip[1] == 0 and slip[2] == 0:
        # The same formulas, but with constants the compiler halves them for vertical strike slip.
        _corners(work, count, source, 1.0, 0.0, (slip[0], 0.0, 0.0), alpha)
    else:
        _corners(work, count, source, source[SIN], source[COS], slip, alpha)


@_compiled
def _add_strain(work: Floats, count: int) -> None:
    """Turns PART to east, north and up, and adds it to TOTAL."""
    for i in range(count):
        e, n, at = work[_EAST + i], work[_NORTH + i], _PART + i
        xx, yy, zz = work[at], work[at + BLOCK], work[at + 2 * BLOCK]
        xy, xz, yz = work[at + 3 * BLOCK], work[at + 4 * BLOCK], work[at + 5 * BLOCK]
        ee = e * e * xx + n * n * yy - e * n * xy
        en = 2 * e * n * (xx - yy) + (e * e - n * n) * xy
        _add_six(work, _TOTAL + i, (ee, xx + yy - ee, zz, en, e * xz - n * yz, n * xz + e * yz))


@_kept
def sum_strain(sources: Floats, points: Floats, alpha: float) -> Floats:
    """2π times the strain in m/km, a row per point: ee, nn, uu, and twice en, eu and nu."""
    result, work = np.empty((len(points), 6)), np.empty(_END)
    for start in range(0, len(points), BLOCK):
        count = min(BLOCK, len(points) - start)
        _load(work, points[start : start + count])
        for source in sources:
            _begin(work, count, source)
            if source[LENGTH] > 0:
                _rectangle_strain(work, count, source, alpha)
            else:
                depth, sin, cos = source[DEPTH], source[SIN], source[COS]
                potency = (source[STRIKE_SLIP], source[DIP_SLIP], source[OPENING], source[INFLATION])
                for i in range(count):
                    x, y, z = work[_X + i], work[_Y + i], -work[_POINT + i]
                    _add_six(work, _PART + i, point_strain(x, y, z, depth, sin, cos, potency, alpha))
            _add_strain(work, count)
        for i in range(count):
            for row in range(6):
                result[start + i, row] = work[_TOTAL + row * BLOCK + i]
    return result


@_compiled
def _displacement(source: Floats, x: float, y: float, z: float, alpha: float) -> Triple:
    depth, sin, cos = source[DEPTH], source[SIN], source[COS]
    if source[LENGTH] == 0:
        potency = (source[STRIKE_SLIP], source[DIP_SLIP], source[OPENING], source[INFLATION])
        moved = point_displacement(complex(x), complex(y), complex(z), depth, sin, cos, potency, alpha)
        return moved[0].real, moved[1].real, moved[2].real
    p, q = y * cos + (depth + z) * sin, y * sin - (depth + z) * cos
    image_p, image_q = y * cos + (depth - z) * sin, y * sin - (depth - z) * cos
    x_side, y_side = math.copysign(1.0, x), math.copysign(1.0, p + source[WIDTH] / 2)
    ux = uy = uz = 0.0
    for corner in range(4):
        along, down, slip = _corner(source, corner, (source[STRIKE_SLIP], source[DIP_SLIP], source[OPENING]))
        xi, corner_depth = x + along, depth + down * sin
        own = source_displacement(xi, p + down, q, x_side, y_side, sin, cos, slip, alpha)
        image = image_displacement(xi, image_p + down, image_q, z, corner_depth, x_side, sin, cos, slip, alpha)
        ux, uy, uz = ux + own[0] + image[0], uy + own[1] + image[1], uz + own[2] + image[2]
    return ux, uy, uz


@_kept
def sum_displacement(sources: Floats, points: Floats, alpha: float) -> Floats:
    """2π times the displacement in m, a row per point: east, north and up."""
    result, work = np.zeros((len(points), 3)), np.empty(_END)
    for start in range(0, len(points), BLOCK):
        count = min(BLOCK, len(points) - start)
        _load(work, points[start : start + count])
        for source in sources:
            _begin(work, count, source)
            for i in range(count):
                ux, uy, uz = _displacement(source, work[_X + i], work[_Y + i], -work[_POINT + i], alpha)
                e, n, singular = work[_EAST + i], work[_NORTH + i], work[_PART + i]
                result[start + i, 0] += e * ux - n * uy + singular
                result[start + i, 1] += n * ux + e * uy + singular
                result[start + i, 2] += uz + singular
    return result
