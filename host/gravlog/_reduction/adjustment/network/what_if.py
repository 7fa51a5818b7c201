"""Would the survey fit better if something were added to its values?"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.least_squares.objective import Hypothesis
from gravlog._reduction.adjustment.least_squares.search import search
from gravlog._reduction.adjustment.network.auto import auto_model
from gravlog._reduction.adjustment.network.model import Network
from gravlog._reduction.adjustment.network.sample import sample_of, sample_rows


class WhatIf:
    """A change has a value for each occupation in `rows`, which is all of a small network."""

    def __init__(self, network: Network, ignored_mgal2: Floats) -> None:
        """`ignored_mgal2` is added to the occupations' variances, to set gross blunders aside."""
        self.rows = np.flatnonzero(sample_rows(network))
        variance_mgal2 = network.variance_mgal2 + ignored_mgal2
        model = auto_model(
            sample_of(replace(network, variance_mgal2=variance_mgal2, disagreement=None))
        )
        self._visits = model.survey.visits
        self._start = Hypothesis.start(model.equations, model.equations.expected)
        self._solution = self._start.solution
        self.squares = float(self._solution.weighted_residual @ self._solution.residual)
        self.freedom = self._start.freedom

    @property
    def squares_by_row(self) -> Floats:
        """Each occupation's squared standardized residual."""
        solution = self._solution
        return np.asarray(solution.weighted_residual**2 / (solution.precision + 1))[self._visits]

    def squares_after(self, changes_mgal: Floats) -> Floats:
        """vᵀPv at the expected noise, after each of these changes. This is quick."""
        solution, visits = self._solution, self._visits
        weighted = changes_mgal * solution.weight[visits]
        right = solution.equations.design[visits].T @ weighted.T
        own = (weighted * changes_mgal).sum(axis=1)
        own -= (right * solution.covariance_times(right)).sum(axis=0)
        return np.asarray(
            self.squares + 2 * changes_mgal @ solution.weighted_residual[visits] + own
        )

    def fall(self, change_mgal: Floats) -> float:
        """By how much the objective falls, when noise and events may explain the misfit too."""
        equations = self._start.equations
        observed = equations.observed.copy()
        observed[self._visits] += change_mgal
        changed = Hypothesis.start(replace(equations, observed=observed), equations.expected)
        return self._objective - search(changed, is_thorough=True).state.objective

    @cached_property
    def _objective(self) -> float:
        return search(self._start, is_thorough=True).state.objective
