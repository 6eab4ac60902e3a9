import numpy as np
import pytest

from core import InputError
from core.location import _backproject, backproject


def plain_sums(features, moveouts):
    count = features.shape[2] - moveouts.max()
    sums = np.zeros((len(moveouts), count), np.float32)
    for source, station, phase in np.ndindex(moveouts.shape):
        sums[source] += features[station, phase, moveouts[source, station, phase] :][:count].astype(np.float32)
    return sums


@pytest.mark.parametrize(
    ("sources", "stations", "phases", "samples"), [(1, 1, 1, 31), (70, 13, 2, 300), (130, 17, 3, 95), (5, 4, 2, 94)]
)
@pytest.mark.parametrize("ties", [False, True])
def test_sums_and_sources_are_those_of_a_plain_loop(sources, stations, phases, samples, ties, monkeypatch):
    monkeypatch.setattr(_backproject, "_TASK_TERMS", 1)
    random = np.random.default_rng(sources)
    features = random.normal(-1, 1, (stations, phases, samples))
    features = features.astype(int) if ties else features
    moveouts = random.integers(0, 31, (sources, stations, phases))
    moveouts[0, 0, 0] = 30
    response, source = backproject(features, moveouts)
    sums = plain_sums(features, moveouts)
    assert np.array_equal(response, sums.max(axis=0))
    assert np.array_equal(source, sums.argmax(axis=0))


def test_pulses_line_up_at_their_source_and_time():
    moveouts = np.random.default_rng(0).integers(0, 50, (40, 5, 2))
    features = np.zeros((5, 2, 200))
    np.put_along_axis(features, 70 + moveouts[23][..., None], 1, axis=2)
    response, source = backproject(np.asfortranarray(features), moveouts.astype(float).tolist())
    assert (response.argmax(), response.max(), source[70]) == (70, 10, 23)


@pytest.mark.parametrize(
    ("features", "moveouts", "message"),
    [
        (np.ones((2, 9)), [[[0]]], "stations, phases, samples"),
        (np.ones((1, 1, 9)), np.ones((0, 1, 1)), "non-empty"),
        (np.ones((2, 1, 9)), [[[0]]], "2 stations"),
        ([[[1, np.nan]]], [[[0]]], r"features\[0, 0, 1\] is nan"),
        ([[[1, 1e300]]], [[[0]]], "finite"),
        (np.ma.masked_equal([[[1, 2]]], 2), [[[0]]], "masked"),
        ([[[1j]]], [[[0]]], "real numbers"),
        ([[[1, 2], [1]]], [[[0]]], "differ in length"),
        (np.ones((1, 1, 9)), [[[-1]]], "is -1"),
        (np.ones((1, 1, 9)), [[[0.5]]], "whole numbers"),
        (np.ones((1, 1, 9)), [[[np.nan]]], "whole numbers"),
        (np.ones((1, 1, 9)), [[[9]]], "longer record"),
        (np.ones((1, 1, 9)), [[[2**32]]], "longer record"),
    ],
)
def test_bad_arrays_are_refused(features, moveouts, message):
    with pytest.raises(InputError, match=message):
        backproject(features, moveouts)
