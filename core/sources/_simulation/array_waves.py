"""The ground motion and the noise that one station of the simulated array records."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from core._base.geometry import Complexes, Floats
from core._base.velocity import VelocityModel
from core.sources._rays import Rays
from core.waveforms import counts_per_metre

Response = tuple[Complexes, Complexes, float]  # Zeros, poles and constant, for displacement in m.

NOISE_BAND_HZ = (2.0, 15.0)
_LEAD_S = 0.5
_SCATTERED = 0.65  # The share of a wave's energy that arrives as coda.
_CODA_S = {"P": 6.0, "S": 14.0}
_DECAYS_S = {"P": (0.2, 0.7, 2.5), "S": (0.3, 1.0, 3.5)}
_DECAY_WEIGHTS = (1.0, 0.6, 0.08)
_CODA_SHARES = {"P": (0.7, 0.15, 0.15), "S": (0.16, 0.42, 0.42)}  # Of the energy, on Z, N and E.
_MEAN_SQUARE_RADIATION = {"P": 4 / 15, "S": 2 / 5}
_CORNER_RATIO = {"P": 1.5, "S": 1.0}
_WEATHERED = 0.5  # The speed just under a sensor over its layer's, which turns rays towards the vertical.
_BATCH_SAMPLES = 2**15


@dataclass(frozen=True)
class Sources:
    """`points_km` and `tensors` (of unit moment) have the axes north, east and down."""

    seconds: Floats
    points_km: Floats
    tensors: Floats
    moment_nm: Floats
    corner_hz: Floats


@dataclass(frozen=True)
class Site:
    """A station, with each source's azimuth to it, and by phase their rays and the seconds of their arrival."""

    elevation_m: float
    amplification: float
    response: Response
    azimuths: Floats
    rays: dict[str, Rays]
    arrivals_s: dict[str, Floats]


def noise_counts(
    random: np.random.Generator, response: Response, *, count: int, rate_hz: float, rms_m_s: float
) -> tuple[Floats, float]:
    """Z, N and E of microseisms, a red background and a hum, swelling slowly, and their power in the noise band."""
    size = fft.next_fast_len(count, real=True)
    f = fft.rfftfreq(size, 1 / rate_hz)
    colour = np.hypot(1, f / 2) ** -random.uniform(0.2, 0.8)
    colour += random.uniform(60, 120) / (1 + ((f - 0.25) / 0.1) ** 2) ** 1.5
    colour += random.uniform(0, 1) / (1 + ((f - random.uniform(3, 12)) / 0.4) ** 2)
    band = (f >= NOISE_BAND_HZ[0]) & (f <= NOISE_BAND_HZ[1])
    colour *= rms_m_s * size / (2 * np.linalg.norm(colour[band]))
    coarse = np.geomspace(f[1], f[-1], 400)  # The phase of noise does not matter, and the gain is smooth.
    colour *= np.interp(f, coarse, np.abs(_gain(response, coarse)) / (2 * np.pi * coarse) * _passed(coarse, rate_hz))
    colour[0] = 0
    cycles = np.arange(count) * (random.uniform(1, 4) / 3600 / rate_hz) + random.random()
    swell = 1 + 0.15 * np.sin(2 * np.pi * cycles)
    rows = np.empty((3, count))
    for row in rows:
        row[:] = fft.irfft(random.standard_normal(2 * len(f)).view(complex) * colour, size)[:count] * swell
    return rows, float(4 * np.sum(colour[band] ** 2) / size**2)


def add_events(
    data: Floats, random: np.random.Generator, sources: Sources, site: Site, model: VelocityModel, rate_hz: float
) -> Floats:
    """Adds every event to a station's counts. Gives each S wave's energy in the noise band, in counts² s a channel."""
    energies = np.zeros(len(sources.seconds))
    if not len(energies):
        return energies
    longest = float(np.max(site.arrivals_s["S"] - site.arrivals_s["P"])) + _CODA_S["S"] + 2 * _LEAD_S
    size = 2 * fft.next_fast_len(int(longest * rate_hz / 2) + 1, real=True)
    f = fft.rfftfreq(size, 1 / rate_hz)
    band = (f >= NOISE_BAND_HZ[0]) & (f <= NOISE_BAND_HZ[1])
    recorder = np.append(0, _gain(site.response, f[1:])) * np.exp(_causal(np.log(_passed(f, rate_hz)))) * rate_hz
    absorption = _causal(-np.pi * f)
    codas = {phase: _Coda.drawn(random, phase, rate_hz) for phase in "PS"}
    direct = {phase: _direct(phase, sources, site, model) for phase in "PS"}
    firsts = np.floor((site.arrivals_s["P"] - _LEAD_S) * rate_hz).astype(int)
    step = max(1, _BATCH_SAMPLES // size)
    for some in (slice(at, at + step) for at in range(0, len(firsts), step)):
        waves = {}
        for phase, (plateau, motion) in direct.items():
            late = site.arrivals_s[phase][some] - firsts[some] / rate_hz
            pulse = np.exp(np.outer(site.rays[phase].t_star_s[some], absorption) - 2j * np.pi * np.outer(late, f))
            pulse /= (1 + 1j * np.outer(1 / (_CORNER_RATIO[phase] * sources.corner_hz[some]), f)) ** 2
            spikes = codas[phase].of(sources.points_km[some])
            spikes[..., 0] += np.sqrt(1 - _SCATTERED) * motion[some]
            waves[phase] = fft.rfft(spikes, size) * (pulse * recorder * plateau[some, None])[:, None]
        energies[some] = 2 * np.sum(np.abs(waves["S"][..., band]) ** 2, axis=(1, 2)) / (3 * size * rate_hz)
        for first, wave in zip(firsts[some], fft.irfft(waves["P"] + waves["S"]), strict=True):
            part = data[:, first : first + size]
            part += wave[:, : part.shape[1]]
    return energies


@dataclass(frozen=True)
class _Coda:
    """Each sample is a plane wave in the position of the source, with a random wave vector.

    So the codas of sources d apart correlate as exp(−d²/2ℓ²), and ℓ shortens from 0.9 km to 0.2 km with time.
    """

    envelope: Floats
    wave_vectors: Floats
    phases: Floats

    @classmethod
    def drawn(cls, random: np.random.Generator, phase: str, rate_hz: float) -> "_Coda":
        lag = np.arange(round(_CODA_S[phase] * rate_hz)) / rate_hz
        envelope = np.exp(-lag[:, None] / _DECAYS_S[phase]) @ _DECAY_WEIGHTS
        envelope *= (1 - np.exp(-lag / 0.04)) * np.minimum(1, 2 * lag[::-1] / lag[-1])
        energy = _SCATTERED * _MEAN_SQUARE_RADIATION[phase] * np.array(_CODA_SHARES[phase])
        vectors = random.standard_normal((3, 3, len(lag))) / (0.2 + 0.7 * np.exp(-lag / 1.5))
        phases = random.uniform(0, 2 * np.pi, (3, len(lag)))
        return cls(np.outer(np.sqrt(2 * energy), envelope / np.linalg.norm(envelope)), vectors, phases)

    def of(self, points_km: Floats) -> Floats:
        return np.asarray(self.envelope * np.cos(np.tensordot(points_km, self.wave_vectors, 1) + self.phases))


def _direct(phase: str, sources: Sources, site: Site, model: VelocityModel) -> tuple[Floats, Floats]:
    """The plateau in m s for unit radiation, and the radiation as motion up, north and east."""
    rays, speed = site.rays[phase], model.vp_km_s if phase == "P" else model.vs_km_s
    here, there = model.layer_at(sources.points_km[:, 2]), model.layer_at(-site.elevation_m / 1000)
    impedance = model.density_g_cm3 * speed
    plateau = sources.moment_nm / (4e15 * np.pi * model.density_g_cm3[here] * speed[here] ** 3)
    plateau *= 2 * site.amplification * np.sqrt(impedance[here] / impedance[there]) / np.maximum(rays.length_km, 0.1)

    north, east = np.cos(np.radians(site.azimuths)), np.sin(np.radians(site.azimuths))

    def axes(sine: Floats, downward: Floats | float) -> Floats:
        """Along the ray, and the directions of SV and SH."""
        cosine = downward * np.sqrt(np.maximum(1 - sine**2, 0))
        rows = [sine * north, sine * east, cosine], [cosine * north, cosine * east, -sine], [-east, north, 0 * east]
        return np.array(rows)

    leaving = axes(rays.slowness_s_km * speed[here], rays.downward)
    arriving = axes(rays.slowness_s_km * speed[there] * _WEATHERED, -1.0)
    kinds = slice(0, 1) if phase == "P" else slice(1, 3)
    motion = np.einsum("kin,nij,jn,kcn->nc", leaving[kinds], sources.tensors, leaving[0], arriving[kinds])
    return plateau, motion[:, [2, 0, 1]] * [-1, 1, 1]


def _gain(response: Response, frequencies_hz: Floats) -> Complexes:
    return np.asarray(counts_per_metre(response, frequencies_hz))


def _passed(frequencies_hz: Floats, rate_hz: float) -> Floats:
    """The digitiser's filter against aliases, which is flat up to 80% of the Nyquist frequency."""
    return np.asarray(np.exp(-5 * np.sin(np.pi / 2 * np.clip(10 * frequencies_hz / rate_hz - 4, 0, 1)) ** 2))


def _causal(log_gain: Floats) -> NDArray[np.complex128]:
    """The logarithm of the minimum-phase filter with this gain."""
    cepstrum = fft.irfft(log_gain)
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.asarray(fft.rfft(cepstrum))
