"""Observation equations with independent errors: observed = design × unknowns + residual.

What is known beforehand is a row too. A row's variance is its own, plus its factor times the
square of one variance component. A row of infinite variance takes no part: it only asks for the
value and the variance of some sum of the unknowns.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gravlog._base.arrays import Floats, Integers
from gravlog._reduction.adjustment.least_squares.inverse import Pattern

NO_COMPONENT = -1


@dataclass(frozen=True)
class Equations:
    """The prior of a component's logarithm is Student's t about that of `expected`."""

    design: sparse.csr_array
    transposed: sparse.csr_array
    pattern: Pattern
    observed: Floats
    own_variance: Floats
    component: Integers
    factor: Floats
    chance: Floats  # that the row has an event
    expected: Floats
    width: Floats

    def shared_variance(self, components: Floats) -> Floats:
        """The part of each row's variance that comes from its component."""
        return np.asarray(self.factor * np.append(components, 0)[self.component] ** 2)

    def variance(self, components: Floats) -> Floats:
        """Of each row, if it has no event."""
        return self.own_variance + self.shared_variance(components)


class EquationBuilder:
    """Numbers the unknowns, components and rows as they are added."""

    def __init__(self) -> None:
        self._unknowns = 0
        self._rows = 0
        self._priors: list[tuple[float, float]] = []
        self._entries: list[tuple[Integers, Integers, Floats]] = []
        self._columns: list[Floats] = []

    def unknowns(self, count: int) -> Integers:
        self._unknowns += count
        return np.arange(self._unknowns - count, self._unknowns)

    def components(self, expected: Floats, width: float) -> Integers:
        self._priors += [(value, width) for value in expected.tolist()]
        return np.arange(len(self._priors) - len(expected), len(self._priors))

    def rows(
        self,
        group: Integers,
        terms: Sequence[tuple[ArrayLike, ArrayLike]],
        observed: ArrayLike = 0.0,
        variance: ArrayLike = 0.0,
        component: ArrayLike = NO_COMPONENT,
        factor: ArrayLike = 1.0,
        chance: float = 0.0,
    ) -> Integers:
        """Add a row for each element of `group`. A term is an unknown and its coefficient."""
        rows = self._rows + np.arange(len(group))
        self._rows += len(group)
        for unknown, coefficient in terms:
            values = np.full(len(rows), coefficient, dtype=np.float64)
            used = values != 0
            unknowns = np.full(len(rows), unknown, dtype=np.intp)
            self._entries.append((rows[used], unknowns[used], values[used]))
        columns = np.empty((6, len(rows)))
        for index, column in enumerate((group, observed, variance, component, factor, chance)):
            columns[index] = column
        self._columns.append(columns)
        return rows

    def build(self) -> Equations:
        rows, unknowns, values = map(np.concatenate, zip(*self._entries, strict=True))
        design = sparse.csr_array((values, (rows, unknowns)), shape=(self._rows, self._unknowns))
        group, observed, variance, component, factor, chance = np.hstack(self._columns)
        expected, width = np.array(self._priors).reshape(-1, 2).T
        return Equations(
            design,
            sparse.csr_array(design.T),
            Pattern(design, group.astype(np.intp)),
            observed,
            variance,
            component.astype(np.intp),
            factor,
            chance,
            expected,
            width,
        )
