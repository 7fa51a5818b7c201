"""An event can seldom be placed for certain. Weigh the rows that it may be in."""

from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Floats, Integers
from gravlog._reduction.adjustment.least_squares.objective import EVENT_SIZES, Hypothesis
from gravlog._reduction.adjustment.least_squares.solution import Solution

_LEAST_CORRELATION = 0.5
_LEAST_ODDS = 0.02
_LEAST_PROBABILITY = 0.1
_MOST_DOUBTFUL = 12
# Beyond this a row is as good as free, and more would only cost precision.
_MOST_VARIANCE = 100.0


@dataclass(frozen=True)
class Rivals:
    """The rows that could each explain one misfit, with its size if it is there.

    The probabilities sum to that of there being an event at all. `taken` is the row that has it
    in the state, or None if the search left it out.
    """

    rows: Integers
    probability: Floats
    size: Floats
    sd: Floats
    taken: int | None


def weigh_events(state: Hypothesis) -> list[Rivals]:
    """The state's events, and those that it nearly has."""
    events = []
    for row in state.events:
        lifted = state.without(row)
        covariance = lifted.solution.covariance_with(np.array([row]))[:, 0]
        events.append(_event(lifted, row, covariance, row))
    odds = state.candidates.log_odds.max(axis=1)
    order = np.argsort(-odds)[:_MOST_DOUBTFUL]
    seeds = state.candidates.rows[order[odds[order] > np.log(_LEAST_ODDS)]]
    covariances = state.solution.covariance_with(seeds).T
    for row, covariance in zip(seeds.tolist(), covariances, strict=True):
        if not any(row in event.rows for event in events):
            events.append(_event(state, row, covariance, None))
    return [event for event in events if event.probability.sum() > _LEAST_PROBABILITY]


def spread_variance(events: list[Rivals], rows: int) -> Floats:
    """Each row's probability × size², which gives the mean and covariance of the mixture."""
    variance = np.zeros(rows)
    for event in events:
        added = event.probability.sum() * event.probability * event.size**2
        variance[event.rows] += np.where(added > 0.01 * event.sd**2, added, 0)
    return np.minimum(variance, _MOST_VARIANCE)


def supposing(state: Hypothesis, event: Rivals, row: int) -> Solution:
    """The solution if the event is in this one of its rows."""
    others = {r: size for r, size in state.events.items() if r != event.taken}
    return state.with_events(others | {row: len(EVENT_SIZES) - 1}).solution


def _event(state: Hypothesis, row: int, covariance: Floats, taken: int | None) -> Rivals:
    solution, candidates = state.solution, state.candidates
    rows, precision = candidates.rows, solution.precision
    shared = (solution.equations.design @ covariance)[rows] * solution.weight[rows]
    limit = _LEAST_CORRELATION * np.sqrt(precision[rows] * precision[row])
    is_rival = (np.abs(shared * solution.weight[row]) > limit) | (rows == row)
    rows, log_odds = rows[is_rival], candidates.log_odds[is_rival]
    peak = log_odds.max(initial=0)
    odds = np.exp(log_odds - peak).sum(axis=1)
    size = solution.weighted_residual[rows] / precision[rows]
    return Rivals(rows, odds / (odds.sum() + np.exp(-peak)), size, precision[rows] ** -0.5, taken)
