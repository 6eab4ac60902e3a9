"""`correlate` and `subspace_statistic` against direct sums."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from core import InputError
from core.detection import correlate, subspace_statistic


def pearson(template, trace):
    windows = sliding_window_view(trace.astype(float), len(template))
    windows = windows - windows[:, :1]
    windows, shape = windows - windows.mean(axis=1, keepdims=True), template - template.mean()
    norms = np.linalg.norm(windows, axis=1) * np.linalg.norm(shape)
    return windows @ shape / np.where(norms > 0, norms, 1)


def direct(templates, data, moveouts, weights=None):
    count = data.shape[1] - templates.shape[2] + 1 - moveouts.max()
    values = [
        [pearson(shape, trace)[shift:][:count] for shape, trace, shift in zip(shapes, data, shifts, strict=True)]
        for shapes, shifts in zip(templates, moveouts, strict=True)
    ]
    return np.average(values, axis=1, weights=weights)


def share(basis, trace):
    windows = sliding_window_view(trace.astype(float), basis.shape[1])
    energy = (windows**2).sum(axis=1)
    return ((windows @ np.linalg.qr(basis.T)[0]) ** 2).sum(axis=1) / np.where(energy > 0, energy, 1)


def case(length=50, samples=4000, reach=300):
    random = np.random.default_rng(length)
    return random.normal(size=(2, 3, length)), random.normal(size=(3, samples)), random.integers(0, reach, (2, 3))


@pytest.mark.parametrize(
    ("length", "samples", "reach"),
    [(2, 90, 5), (9, 40_000, 40), (16, 16, 1), (17, 9000, 8000), (64, 3000, 9), (100, 3000, 700), (600, 2000, 50)],
)
def test_correlation_matches_direct_sums(length, samples, reach):
    arrays = case(length, samples, reach)
    np.testing.assert_allclose(correlate(*arrays), direct(*arrays), atol=2e-6, rtol=0)


@pytest.mark.parametrize(
    ("scale", "dtype"),
    [(1e-9, "f4"), (1e9, "f4"), (1e-30, "f4"), (1e30, "f4"), (1e-200, "f8"), (1e200, "f8"), (1e8, "i4")],
)
def test_scale_does_not_matter(scale, dtype):
    templates, data, moveouts = case()
    scaled = (data * scale).astype(dtype)
    assert np.abs(correlate(templates * scale, scaled, moveouts) - direct(templates, data, moveouts)).max() < 1e-6
    assert np.abs(subspace_statistic(templates[0] * scale, scaled[0]) - share(templates[0], data[0])).max() < 1e-6


@pytest.mark.parametrize("size", [10, 25, 1e3, 1e6, 1e9, 1e15])
@pytest.mark.parametrize("kind", ["burst", "step", "ringing"])
def test_exact_even_beside_a_burst(kind, size):
    templates, data, moveouts = case()
    if kind == "burst":
        data[:, 2000:2030] *= size
    elif kind == "step":
        data[:, 2000:] += size
    else:
        templates += 5 * np.sin(np.arange(50))
        data[:, 2000:2100] += size * np.sin(np.arange(100))
    assert np.abs(correlate(templates, data, moveouts) - direct(templates, data, moveouts)).max() < 1e-5
    assert np.abs(subspace_statistic(templates[0], data[0]) - share(templates[0], data[0])).max() < 1e-5


def test_constant_windows_and_templates_add_nothing():
    templates, data, moveouts = case()
    data[0], data[1, 500:1500], data[2, 500:1500], templates[1, 2] = 0.1, 0, 1e7 / 3, 2.0
    result = correlate(templates, data, moveouts)
    assert np.abs(result - direct(templates, data, moveouts)).max() < 1e-6
    assert not result[:, 500:1100].any()
    assert not subspace_statistic(templates[0], data[1])[500:1451].any()


def test_weights_and_gaps():
    templates, data, moveouts = case()
    weighted = correlate(templates, data, moveouts, weights=[2, 0, 1])
    assert np.abs(weighted - direct(templates, data, moveouts, [2, 0, 1])).max() < 1e-6
    expected = pearson(templates[0, 0], data[0])
    expected[951:1010], data[0, 1000:1010] = 0, np.nan
    for trace, valid in ((data[:1], np.isfinite(data[:1])), (np.ma.masked_invalid(data[:1]), None)):
        assert np.abs(correlate(templates[:1, :1], trace, [[0]], valid=valid)[0] - expected).max() < 1e-6


def test_a_copy_gives_one_and_no_more():
    _, data, _ = case()
    starts = range(0, 3000, 100)
    result = correlate([data[:, start : start + 50] for start in starts], data, np.zeros((30, 3), int))
    assert result.argmax(axis=1).tolist() == list(starts)
    assert 1 - 1e-6 < result.max(axis=1).min() <= result.max() <= 1


def test_only_the_span_of_a_basis_counts():
    templates, data, _ = case()
    first, second, _ = templates[0]
    result = subspace_statistic([first, 1e-12 * second, 3 * first - second, 0 * first], data[0])
    assert np.abs(result - share(templates[0, :2], data[0])).max() < 1e-6
    whole = subspace_statistic(np.eye(20), data[0])
    assert 1 - 1e-5 < whole.min() <= whole.max() <= 1


def test_threads_change_nothing(monkeypatch):
    results = []
    for threads in "12":
        monkeypatch.setenv("QUAKELENS_THREADS", threads)
        results.append(correlate(*case(9, 40_000, 40)))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": np.ones((2, 99))}, "3 channels and the data 2"),
        ({"data": np.ones((3, 20))}, "longer record"),
        ({"data": np.full((3, 999), np.nan)}, "Sample 0 of channel 0 is nan"),
        ({"moveouts": np.full((2, 3), -1)}, "not -1"),
        ({"moveouts": np.full((2, 3), 0.5)}, "not 0.5"),
        ({"templates": np.ones((3, 50))}, "templates, channels, length"),
        ({"weights": [0, 0, 0]}, "one above 0"),
        ({"valid": np.ones(3)}, "data's shape"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        correlate(**dict(zip(("templates", "data", "moveouts"), case(), strict=True)) | change)
