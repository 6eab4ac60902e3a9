"""The response of a stack of layers at many wavenumbers, and its sums against Bessel functions.

For a plane wave exp(ikx + st), with z pointing away from the source, the displacement is (iV, iH, W) and
the traction on a horizontal plane is (iS, iT, P). The impedance Z of all that lies beyond a depth gives
(S, P) = Z (V, W), with Z symmetric, and T = Zh H. It is carried from the far end of the stack to the
source. Only decaying exponentials occur, so nothing overflows however thick a layer or high a frequency.

Units are km, s and GPa. Wavenumbers go in blocks, and each complex quantity is two rows of one flat
array, at offsets that the compiler knows. That, and an exponential of our own, lets every loop use SIMD.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from core._base.geometry import Complexes, Floats

BLOCK = 64
SUMS = 10
ENDLESS_KM = 1e13
_ROW = 2 * BLOCK
_HIDDEN = 9.0  # What lies behind a decay of exp(−9) each way is not felt.

# The Bessel order of each sum, for a vector and for the horizontal strain. `_weigh` gives the integrands.
_ORDERS = np.array([[0, 0, 1, 2, 1, 1, 0, 2, 1, 3], [0, 0, 1, 2, 2, 2, 1, 3, 0, 4]])
_EXP = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(7, -1, -1))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))

_FLAGS = {"contract", "nsz", "nnan", "ninf"}
_inlined = njit(forceinline=True, fastmath=_FLAGS, error_model="numpy", no_cpython_wrapper=True)
_loop = njit(fastmath=_FLAGS, error_model="numpy", no_cpython_wrapper=True)


@_inlined
def _get(rows: Floats, at: int) -> complex:
    return complex(rows[at], rows[at + BLOCK])


@_inlined
def _put(rows: Floats, at: int, value: complex) -> None:
    rows[at], rows[at + BLOCK] = value.real, value.imag


@_inlined
def _inverse(z: complex) -> complex:
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@_inlined
def _root(z: complex) -> complex:
    """The principal square root, in the upper half-plane."""
    larger = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    smaller = 0.5 * z.imag / larger
    return complex(larger if z.real >= 0 else smaller, smaller if z.real >= 0 else larger)


@_inlined
def _series(c: tuple[float, ...], x: float) -> float:
    return ((((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]) * x + c[6]) * x + c[7]


@_inlined
def _decay(z: complex) -> complex:
    """exp(−z) for Re z ≥ 0, no smaller than exp(−40): Taylor series of a fraction of z, squared back."""
    x = -min(z.real, 40.0) / 64
    size = (((((_series(_EXP, x) * x + 1 / 120) * x + 1 / 24) * x + 1 / 6) * x + 0.5) * x + 1.0) * x + 1.0
    for _ in range(4):
        size *= size
    turns = z.imag * (0.5 / math.pi)
    y = (np.floor(turns + 0.5) - turns) * (math.pi / 2)
    quarter = complex(size * _series(_COS, y * y), size * y * _series(_SIN, y * y))
    half = quarter * quarter
    return half * half


@_loop
def _waves(k: Floats, p2: complex, s2: complex, thickness: float, waves: Floats) -> None:
    """The vertical wavenumbers of P and S, and their decay across a layer. p2 and s2 are (s / speed)²."""
    for i in range(BLOCK):
        a, b = _root(k[i] * k[i] + p2), _root(k[i] * k[i] + s2)
        _put(waves, i, a)
        _put(waves, i + _ROW, b)
        _put(waves, i + 2 * _ROW, _decay(a * thickness))
        _put(waves, i + 3 * _ROW, _decay(b * thickness))


@_loop
def _cross(k: Floats, waves: Floats, s2: complex, mu: complex, beyond: Floats, here: Floats) -> None:
    """From the impedance beyond a layer to that on its near face (rows 0–3), and the transfer across it (4–8).

    The motion is an outgoing plus a returning wave, each described by its displacement. Unlike P and S
    amplitudes, those stay independent as the frequency goes to zero.
    """
    for i in range(BLOCK):
        a, b = _get(waves, i), _get(waves, i + _ROW)
        ea, eb = _get(waves, i + 2 * _ROW), _get(waves, i + 3 * _ROW)
        over = _inverse(k[i] * k[i] - a * b)
        q, f = -mu * s2 * over, (ea - eb) * over * k[i]
        # An outgoing wave has impedance [[−za, zk], [zk, −zb]], and Q carries it across the layer.
        za, zb, zk = a * q, b * q, (2.0 * mu - q) * k[i]
        q11, q12, q21, q22 = eb + f * k[i], b * f, -a * f, ea - f * k[i]
        # The reflection at the far face is X / det − 1.
        g11, g12, g22 = za - _get(beyond, i), zk - _get(beyond, i + _ROW), zb - _get(beyond, i + 2 * _ROW)
        det = g11 * g22 - g12 * g12
        x11, x12, x21, x22 = 2.0 * g22 * za, -2.0 * g12 * zb, -2.0 * g12 * za, 2.0 * g11 * zb
        y11, y12, y21, y22 = x11 * q11 + x12 * q21, x11 * q12 + x12 * q22, x21 * q11 + x22 * q21, x21 * q12 + x22 * q22
        r11, r12, r21, r22 = y11 - det * q11, y12 - det * q12, y21 - det * q21, y22 - det * q22
        # N / det is the whole motion on the near face, per outgoing wave.
        n11, n12 = det + q11 * r11 - q12 * r21, q11 * r12 - q12 * r22
        n21, n22 = q22 * r21 - q21 * r11, det + q22 * r22 - q21 * r12
        scale = _inverse(n11 * n22 - n12 * n21)
        twice = 2.0 * det * scale
        _put(here, i, za - za * twice * n22)
        _put(here, i + _ROW, zk + za * twice * n12)
        _put(here, i + 2 * _ROW, zb - zb * twice * n11)
        _put(here, i + 4 * _ROW, (y11 * n22 - y12 * n21) * scale)
        _put(here, i + 5 * _ROW, (y12 * n11 - y11 * n12) * scale)
        _put(here, i + 6 * _ROW, (y21 * n22 - y22 * n21) * scale)
        _put(here, i + 7 * _ROW, (y22 * n11 - y21 * n12) * scale)

        own, other = mu * b, _get(beyond, i + 3 * _ROW)
        back = (own + other) * eb * eb
        share = own * _inverse(own - other + back)
        _put(here, i + 3 * _ROW, (back - own + other) * share)
        _put(here, i + 8 * _ROW, 2.0 * eb * share)


@_loop
def _sweep(k: Floats, thickness: Floats, media: Complexes, needed: int, waves: Floats, faces: Floats) -> None:
    """Fills `faces` from the last layer that can be felt at face `needed` back to the source."""
    last, decay = needed, 0.0
    while last < len(thickness) and decay < _HIDDEN:
        decay += _root(k[0] * k[0] + media[last, 1]).real * thickness[last]
        last += 1
    for i in range(4 * _ROW):
        faces[last, i] = 0.0  # A free surface, which an endless layer hides.
    for layer in range(last - 1, -1, -1):
        endless = layer == last - 1 and decay >= _HIDDEN
        _waves(k, media[layer, 0], media[layer, 1], ENDLESS_KM if endless else thickness[layer], waves)
        _cross(k, waves, media[layer, 1], media[layer, 2], faces[layer + 1], faces[layer])


@_loop
def _radiate(k: Floats, near: Floats, far: Floats, mu: complex, modulus: complex, field: Floats) -> None:
    """The motion beside the source: V (rows 0–2) and W (3–5) of Mzz, Mxx and Mxz, and H (6, 7) of Myz and Mxy."""
    soft, compliant = _inverse(mu), _inverse(modulus)
    lateral = 1.0 - 2.0 * mu * compliant
    for i in range(BLOCK):
        f11, f12, f22, fh = _get(far, i), _get(far, i + _ROW), _get(far, i + 2 * _ROW), _get(far, i + 3 * _ROW)
        d11, d12, d22 = _get(near, i) + f11, _get(near, i + _ROW) - f12, _get(near, i + 2 * _ROW) + f22
        scale = _inverse(d11 * d22 - d12 * d12)
        c11, c12, c22 = d22 * scale, -d12 * scale, d11 * scale
        shear, normal = -f12 * compliant - lateral * k[i], f22 * compliant
        _put(field, i, c11 * shear + c12 * normal)
        _put(field, i + _ROW, c11 * k[i])
        _put(field, i + 2 * _ROW, (c11 * f11 - c12 * f12) * soft)
        _put(field, i + 3 * _ROW, c12 * shear + c22 * normal)
        _put(field, i + 4 * _ROW, c12 * k[i])
        _put(field, i + 5 * _ROW, (c12 * f11 - c22 * f12) * soft)
        ch = _inverse(_get(near, i + 3 * _ROW) + fh)
        _put(field, i + 6 * _ROW, ch * fh * soft)
        _put(field, i + 7 * _ROW, ch * k[i])


@_loop
def _multiply(m11: Floats, m12: Floats, m21: Floats, m22: Floats, mh: Floats, field: Floats, out: Floats) -> None:
    for source in range(3):
        for i in range(BLOCK):
            at = i + source * _ROW
            v, w = _get(field, at), _get(field, at + 3 * _ROW)
            _put(out, at, _get(m11, i) * v + _get(m12, i) * w)
            _put(out, at + 3 * _ROW, _get(m21, i) * v + _get(m22, i) * w)
    for i in range(BLOCK):
        _put(out, i + 6 * _ROW, _get(mh, i) * _get(field, i + 6 * _ROW))
        _put(out, i + 7 * _ROW, _get(mh, i) * _get(field, i + 7 * _ROW))


@_loop
def _weigh(field: Floats, scalar: Floats, weights: Floats, terms: Floats) -> None:
    """The ten integrands: a scalar for each of the four sources, then the horizontal parts of each."""
    for part in range(2):
        for i in range(BLOCK):
            at, weight = i + part * BLOCK, weights[i]
            v1, v2, h2, h1 = field[at + _ROW], field[at + 2 * _ROW], field[at + 6 * _ROW], field[at + 7 * _ROW]
            terms[at] = weight * scalar[at]
            terms[at + _ROW] = weight * scalar[at + _ROW]
            terms[at + 2 * _ROW] = weight * scalar[at + 2 * _ROW]
            terms[at + 3 * _ROW] = -weight * scalar[at + _ROW]
            terms[at + 4 * _ROW] = weight * field[at]
            terms[at + 5 * _ROW] = weight * v1
            terms[at + 6 * _ROW] = 0.5 * weight * (v2 + h2)
            terms[at + 7 * _ROW] = 0.5 * weight * (v2 - h2)
            terms[at + 8 * _ROW] = -0.5 * weight * (v1 + h1)
            terms[at + 9 * _ROW] = -0.5 * weight * (v1 - h1)


@njit(fastmath=True, error_model="numpy", no_cpython_wrapper=True)
def _add(terms: Floats, bessel: Floats, orders: NDArray[np.int64], sums: Complexes) -> None:
    for distance in range(len(bessel)):
        for term in range(SUMS):
            order, real, imaginary = np.uint64(orders[term]), 0.0, 0.0
            for i in range(BLOCK):
                real += terms[term * _ROW + i] * bessel[distance, order, i]
                imaginary += terms[term * _ROW + BLOCK + i] * bessel[distance, order, i]
            sums[distance, term] += complex(real, imaginary)


@njit(nogil=True, cache=True, error_model="numpy")
def wavenumber_sums(
    wavenumbers: Floats,
    weights: Floats,
    bessel: Floats,
    near_km: Floats,
    near_media: Complexes,
    far_km: Floats,
    far_media: Complexes,
    source_media: Complexes,
    receivers: NDArray[np.int64],
    tapers: Floats,
    sums: Complexes,
) -> None:
    """Adds to `sums`, of shape (frequency, receiver, quantity, distance, 10).

    The one quantity is displacement, or the two are traction and horizontal strain. `wavenumbers` and `weights`
    are (block, 64), and `bessel` is (block, distance, order, 64). The layers on the receivers' side and on the other
    are listed away from the source, with media (frequency, layer, 4) of (s/Vp)², (s/Vs)², μ and λ + 2μ.
    `receivers` are rising face numbers, and `tapers` (frequency, receiver, 2) the start and end of each sum's fading.
    """
    near, far = np.empty((len(near_km) + 1, 9 * _ROW)), np.empty((len(far_km) + 1, 9 * _ROW))
    field, spare, waves = np.empty(8 * _ROW), np.empty(8 * _ROW), np.empty(4 * _ROW)
    terms, faded = np.empty(SUMS * _ROW), np.empty(BLOCK)
    for frequency in range(len(sums)):
        for block in range(len(wavenumbers)):
            k, count = wavenumbers[block], len(receivers)
            while count and tapers[frequency, count - 1, 1] < k[0]:
                count -= 1
            if not count:
                break
            _sweep(k, near_km, near_media[frequency], receivers[count - 1], waves, near)
            _sweep(k, far_km, far_media[frequency], np.int64(0), waves, far)
            _radiate(k, near[0], far[0], source_media[frequency, 2], source_media[frequency, 3], field)
            face = 0
            for receiver in range(count):
                while face < receivers[receiver]:
                    t = near[face]
                    _multiply(t[4 * _ROW :], t[5 * _ROW :], t[6 * _ROW :], t[7 * _ROW :], t[8 * _ROW :], field, spare)
                    field, spare, face = spare, field, face + 1
                start, end = tapers[frequency, receiver, 0], tapers[frequency, receiver, 1]
                if end < k[0]:
                    continue
                for i in range(BLOCK):
                    faded[i] = weights[block, i] if k[i] < end else 0.0
                    if start < k[i] < end:
                        faded[i] *= 0.5 * math.erfc(9.0 * ((k[i] - start) / (end - start) - 0.5))
                out, z = sums[frequency, receiver], near[face]
                if len(out) == 1:
                    _weigh(field, field[3 * _ROW :], faded, terms)
                    _add(terms, bessel[block], _ORDERS[0], out[0])
                    continue
                _multiply(z, z[_ROW:], z[_ROW:], z[2 * _ROW :], z[3 * _ROW :], field, spare)
                _weigh(spare, spare[3 * _ROW :], faded, terms)
                _add(terms, bessel[block], _ORDERS[0], out[0])
                for i in range(BLOCK):
                    faded[i] *= k[i]
                _weigh(field, field, faded, terms)
                _add(terms, bessel[block], _ORDERS[1], out[1])
