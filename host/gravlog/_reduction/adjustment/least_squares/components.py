"""Newton's method on the logarithms of the variance components, with the average information."""

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.least_squares.objective import PRIOR_FREEDOM, Hypothesis

_LONGEST_STEP = 1.5
_HALVINGS = 5
_LARGEST = 100.0
# Stop when a step promises less than this, plus so much for each degree of freedom.
_LEAST_GAIN, _LEAST_GAIN_PER_FREEDOM = 0.02, 0.002
_LARGE_FREEDOM, _LARGE_GAIN_PER_FREEDOM = 1000, 0.04  # each step there costs seconds


def better_components(state: Hypothesis) -> Hypothesis:
    """One step that lowers the objective, or the same state if none is worth taking."""
    gradient, curvature = derivatives(state)
    step = -np.linalg.solve(curvature, gradient)
    is_large = state.freedom > _LARGE_FREEDOM
    least = state.freedom * (_LARGE_GAIN_PER_FREEDOM if is_large else _LEAST_GAIN_PER_FREEDOM)
    if -gradient @ step / 2 < _LEAST_GAIN + least:
        return state
    step *= min(1, _LONGEST_STEP / np.abs(step).max())
    for _ in range(_HALVINGS):
        tried = state.with_components(np.minimum(state.components * np.exp(step), _LARGEST))
        if tried.objective < state.objective - _LEAST_GAIN / 10:
            return tried
        step /= 2
    return state


def derivatives(state: Hypothesis) -> tuple[Floats, Floats]:
    """The objective's gradient, and a positive definite estimate of its curvature."""
    equations, solution = state.equations, state.solution
    count = len(state.components)
    rows = np.flatnonzero(equations.component >= 0)
    which, shared = equations.component[rows], equations.shared_variance(state.components)[rows]
    pull = solution.weighted_residual[rows]
    # At the optimum each component's sum of squares equals its share of the redundancy (Helmert).
    squares = np.bincount(which, shared * pull**2, count) + 1e-12
    freedom = np.bincount(which, shared * solution.precision[rows], count) + 1e-12

    weighted = np.zeros((len(solution.weight), count))
    weighted[rows, which] = solution.weight[rows] * shared * pull
    right = equations.transposed @ weighted
    own = np.bincount(which, weighted[rows, which] * shared * pull, count)
    information = np.diag(own) - right.T @ solution.covariance_times(right)
    # Far from the optimum, this scaling makes the step exact for a component that stands alone.
    ratio = np.log(freedom / squares) + 1e-9
    scaling = np.sqrt(np.expm1(ratio) / ratio)
    values, vectors = np.linalg.eigh(information * np.outer(scaling, scaling))
    information = (vectors * np.maximum(values, 0)) @ vectors.T

    off = np.log(state.components / equations.expected)
    stiffness = 2 * (PRIOR_FREEDOM + 1) / (PRIOR_FREEDOM * equations.width**2 + off**2)
    return 2 * (freedom - squares) + stiffness * off, 4 * information + np.diag(stiffness)


def cautious_components(state: Hypothesis) -> Floats:
    """The mean of each component's posterior, so that doubt about an error widens it."""
    log_variance = 2 * np.linalg.inv(derivatives(state)[1]).diagonal()
    return np.asarray(state.components * np.exp(np.minimum(log_variance, 1) / 2))
