"""Lower the objective until no step can. A step is taken only if the objective falls."""

from collections.abc import Iterator
from dataclasses import dataclass

from gravlog._reduction.adjustment.least_squares.components import better_components
from gravlog._reduction.adjustment.least_squares.objective import Hypothesis

MOST_ROUNDS = 60

_LEAST_FALL = 0.01
_STANDS_OUT = 8.0  # times the mean squared standardized residual
_CLOSE_LOG_ODDS = 3.0
_CLOSE_FALL = 30.0
_MOST_TRIALS = 3


@dataclass(frozen=True)
class Descent:
    """`objectives` has the objective at the start and after each step."""

    state: Hypothesis
    objectives: list[float]
    has_converged: bool


def search(start: Hypothesis, is_thorough: bool) -> Descent:
    """A misfit may be one event or much noise, so a thorough search starts from both."""
    suspects = list(_outstanding_events(start))
    descent = _descend([start, *suspects], is_thorough)
    if suspects and is_thorough:
        other = _descend([start], is_thorough)
        descent = min(descent, other, key=lambda each: each.state.objective)
    return descent


def _descend(first: list[Hypothesis], is_thorough: bool) -> Descent:
    objectives, state = [each.objective for each in first], first[-1]
    for _ in range(MOST_ROUNDS):
        better = better_components(state)
        if better is state:
            better = _better_events(state)
        if better is state and is_thorough:
            better = _better_both(state)
        if better is state:
            return Descent(state, objectives, has_converged=True)
        state = better
        objectives.append(state.objective)
    return Descent(state, objectives, has_converged=False)


def _outstanding_events(state: Hypothesis) -> Iterator[Hypothesis]:
    """Take events before the noise is known, while each stands out of the remaining misfit."""
    last = state
    for taken in range(_most_events(state)):
        event, log_odds = last.likeliest_event()
        squares = last.solution.weighted_residual @ last.solution.residual
        limit = squares * min(_STANDS_OUT / max(state.freedom - taken, 1), 0.25)
        if log_odds <= _LEAST_FALL or 2 * log_odds + 10 < limit:
            break
        tried = last.with_events(last.events | event)
        if tried.objective >= last.objective:
            break
        last = tried
    if last is not state:
        yield last


def _better_events(state: Hypothesis) -> Hypothesis:
    """Move, resize or drop each event, and then add those that the residuals call for."""
    for row in list(state.events):
        tried = state.without(row)
        event, log_odds = tried.likeliest_event()
        if log_odds > 0 and event.items() <= state.events.items():
            continue
        state = _lower(state, tried.with_events(tried.events | event) if log_odds > 0 else tried)
    while len(state.events) < _most_events(state):
        event, log_odds = state.likeliest_event()
        better = _lower(state, state.with_events(state.events | event)) if log_odds > 0 else state
        if better is state:
            break
        state = better
    return state


def _better_both(state: Hypothesis) -> Hypothesis:
    """Add or drop an event that is a close call, and let the components follow."""
    lifted = sorted(map(state.without, state.events), key=lambda each: each.objective)
    trials = [each for each in lifted if each.objective < state.objective + _CLOSE_FALL]
    event, log_odds = state.likeliest_event()
    if log_odds > -_CLOSE_LOG_ODDS and len(state.events) < _most_events(state):
        trials.insert(0, state.with_events(state.events | event))
    for tried in trials[:_MOST_TRIALS]:
        for _ in range(4):
            before, tried = tried, better_components(tried)
            if tried is before:
                break
        if _lower(state, tried) is tried:
            return tried
    return state


def _lower(state: Hypothesis, tried: Hypothesis) -> Hypothesis:
    return tried if tried.objective < state.objective - _LEAST_FALL else state


def _most_events(state: Hypothesis) -> int:
    return 2 + int(state.freedom) // 3
