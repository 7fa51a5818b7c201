import numpy as np
import pytest

from gravlog._reduction.adjustment.network.fronts import plan_fronts
from gravlog._reduction.adjustment.network.inverse import SparseInverse

SIZE = 700


def layouts(rng):
    chain = [np.arange(start, start + 10) for start in range(0, SIZE - 9, 5)]
    yield "chain", chain
    yield "hub", [np.union1d(group, [0]) for group in chain]
    yield "star", [np.union1d(np.arange(start, start + 5), [0]) for start in range(0, SIZE, 5)]
    yield "apart", [np.arange(start, start + 7) for start in range(0, SIZE, 7)]
    yield "random", [rng.choice(SIZE, 20, replace=False) for _ in range(90)]


@pytest.mark.parametrize(("name", "groups"), list(layouts(np.random.default_rng(0))))
def test_agrees_with_the_dense_inverse(name, groups):
    rng = np.random.default_rng(1)
    roots = [rng.normal(size=(len(group), len(group))) for group in groups]
    matrices = [root @ root.T for root in roots]
    diagonal = rng.uniform(0.5, 2, SIZE)
    dense = np.diag(diagonal)
    for group, matrix in zip(groups, matrices, strict=True):
        dense[np.ix_(group, group)] += matrix
    expected = np.linalg.inv(dense)

    fronts = plan_fronts(groups, SIZE)
    inverse = SparseInverse(fronts, groups, matrices, diagonal)

    np.testing.assert_allclose(inverse.variances, expected.diagonal(), atol=1e-10)
    for group, block in zip(groups, inverse.blocks, strict=True):
        np.testing.assert_allclose(block, expected[np.ix_(group, group)], atol=1e-10)
    right = rng.normal(size=(SIZE, 2))
    np.testing.assert_allclose(inverse.times(right), expected @ right, atol=1e-9)
    if name != "random":
        assert max(len(front.unknowns) for front in fronts) < 200
