import numpy as np
import pytest

from dashboard.plots.tree_layout import lay_out

SHAPES = {
    "burst": lambda child, random: 0,
    "chain": lambda child, random: child - 1,
    "random": lambda child, random: random.integers(child),
    "swarm": lambda child, random: random.integers(max(0, child - 30), child),
}


@pytest.mark.parametrize("size", [2, 40, 5000])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_event_is_drawn_or_counted_in_a_fold_and_no_links_cross(shape, size):
    random = np.random.default_rng(size)
    parents = np.array([0, *(SHAPES[shape](child, random) for child in range(1, size))])
    magnitudes = random.exponential(0.43, size)
    layout = lay_out(parents, magnitudes, most=100, keep=int(magnitudes.argmax()))
    drawn = np.flatnonzero(np.isfinite(layout.x))
    assert len(drawn) + layout.fold_sizes.sum() == size
    assert magnitudes.argmax() in drawn and set(parents[drawn]) <= set(drawn)
    if size == 40:
        assert len(drawn) == size
    assert len(set(drawn) - set(parents[drawn])) + len(layout.fold_x) <= 250  # The width of the tree.

    generation = np.zeros(size, dtype=int)
    for child in range(1, size):
        generation[child] = generation[parents[child]] + 1
    for level in range(1, min(generation.max(), 50) + 1):
        events = drawn[generation[drawn] == level]
        order = events[np.argsort(layout.x[events])]
        assert (np.diff(layout.x[order]) >= 1 - 1e-9).all() and (np.diff(layout.x[parents[order]]) >= 0).all()
