"""The inverse of a sparse normal matrix, computed only where the matrix itself has entries.

A multifrontal elimination followed by Takahashi's recurrence. SciPy's sparse solvers give no
entries of the inverse, and every station's standard deviation is one.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import lapack

from gravlog._base.arrays import Floats, Integers
from gravlog._reduction.adjustment.network.fronts import Front

_STRIP = 256


class SparseInverse:
    """Inverts diag(`diagonal`) + Σ `matrices`[i], where matrix i is over the unknowns `groups`[i].

    `variances` is the inverse's diagonal, and `blocks`[i] its part over `groups`[i].
    """

    def __init__(
        self,
        fronts: list[Front],
        groups: Sequence[Integers],
        matrices: Sequence[Floats],
        diagonal: Floats,
    ) -> None:
        self._fronts = fronts
        self._groups = groups
        self._position = np.zeros(len(diagonal), dtype=np.intp)
        self._pivots: list[Floats] = []
        self._couplings: list[Floats] = []
        self.variances = np.empty(len(diagonal))
        self.blocks: list[Floats] = [np.empty(0)] * len(groups)
        self._eliminate(matrices, diagonal)
        self._select()

    def times(self, right: Floats) -> Floats:
        """The inverse times a vector or matrix."""
        result = right.copy()
        steps = list(zip(self._fronts, self._pivots, self._couplings, strict=True))
        for front, _, coupling in steps:
            own, border = np.split(front.unknowns, [front.eliminated])
            result[border] -= coupling.T @ result[own]
        for front, pivot, coupling in reversed(steps):
            own, border = np.split(front.unknowns, [front.eliminated])
            result[own] = pivot @ result[own] - coupling @ result[border]
        return result

    def _places(self, front: Front) -> Iterator[tuple[bool, int, tuple[Integers, Integers]]]:
        """Whether each part of a front is a group or a child, its number, and where it lies."""
        self._position[front.unknowns] = np.arange(len(front.unknowns))
        for number in front.groups:
            place = self._position[self._groups[number]]
            yield True, number, (place[:, None], place)
        for number in front.children:
            child = self._fronts[number]
            place = self._position[child.unknowns[child.eliminated :]]
            yield False, number, (place[:, None], place)

    def _eliminate(self, matrices: Sequence[Floats], diagonal: Floats) -> None:
        updates: dict[int, Floats] = {}
        for index, front in enumerate(self._fronts):
            own = front.eliminated
            matrix = np.zeros((len(front.unknowns),) * 2)
            for is_group, number, place in self._places(front):
                matrix[place] += matrices[number] if is_group else updates.pop(number)
            matrix[np.arange(own), np.arange(own)] += diagonal[front.unknowns[:own]]
            pivot = _invert(np.ascontiguousarray(matrix[:own, :own]))
            coupling = pivot @ matrix[:own, own:]
            updates[index] = matrix[own:, own:] - matrix[own:, :own] @ coupling
            self._pivots.append(pivot)
            self._couplings.append(coupling)

    def _select(self) -> None:
        borders: dict[int, Floats] = {}
        for index, front in reversed(list(enumerate(self._fronts))):
            own = front.eliminated
            inverse, coupling = self._pivots[index], self._couplings[index]
            border = borders.pop(index, np.empty(0))
            if border.size:
                pivot, inverse = inverse, np.empty((len(front.unknowns),) * 2)
                inverse[own:, own:] = border
                inverse[:own, own:] = -coupling @ border
                inverse[own:, :own] = inverse[:own, own:].T
                inverse[:own, :own] = pivot - inverse[:own, own:] @ coupling.T
            self.variances[front.unknowns[:own]] = inverse.diagonal()[:own]
            for is_group, number, place in self._places(front):
                if is_group:
                    self.blocks[number] = inverse[place]
                else:
                    borders[number] = inverse[place]


def _invert(matrix: Floats) -> Floats:
    """Invert a positive definite matrix in place: the largest front takes most of the memory."""
    if not matrix.size:
        return matrix
    factor, failed = lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the normal matrix is not positive definite")
    upper: Floats = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
    for start in range(0, len(upper), _STRIP):
        strip = slice(start, start + _STRIP)
        upper[strip, :start] = upper[:start, strip].T
        corner = upper[strip, strip]
        corner[...] = np.where(np.tri(len(corner), dtype=bool), corner.T, corner)
    return upper
