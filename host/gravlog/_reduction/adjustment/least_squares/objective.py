"""The one number that the search lowers: −2 ln of the posterior of the components and events.

    F = vᵀPv + ln |P⁻¹| + ln |N| + Σ 5 ln(1 + (x / 2w)²) − 2 Σ ln(chance × share)

The first three terms are the restricted likelihood. The first sum is over the components, where x
is the logarithm of one over its expected value, and w the width of its prior. The second is over
the events. An event adds the square of one of `EVENT_SIZES` to the variance of one row.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gravlog._base.arrays import Floats, Integers
from gravlog._reduction.adjustment.least_squares.equations import Equations
from gravlog._reduction.adjustment.least_squares.solution import Solution, solve

EVENT_SIZES = np.array([0.03, 0.1, 0.5, 5.0, 100.0])  # in the rows' unit, which is mGal
EVENT_SHARES = np.array([0.55, 0.25, 0.1, 0.06, 0.04])
PRIOR_FREEDOM = 4

_LEAST_SCORE = 2.0  # a squared standardized residual below this is no evidence of an event
_LEAST_REDUNDANCY = 1e-7  # less is rounding


@dataclass(frozen=True)
class Candidates:
    """Rows that may have an event, with a column for each of its sizes."""

    rows: Integers
    log_odds: Floats  # against no event; F falls by twice this


@dataclass(frozen=True)
class Hypothesis:
    """`events` gives the index in `EVENT_SIZES` for each row that has one."""

    components: Floats
    events: dict[int, int]
    solution: Solution

    @classmethod
    def start(cls, equations: Equations, components: Floats) -> "Hypothesis":
        return cls(components, {}, solve(equations, equations.variance(components)))

    @property
    def equations(self) -> Equations:
        return self.solution.equations

    @cached_property
    def objective(self) -> float:
        equations = self.equations
        off = np.log(self.components / equations.expected) / equations.width
        prior = (PRIOR_FREEDOM + 1) * np.log1p(off**2 / PRIOR_FREEDOM).sum()
        chances = equations.chance[list(self.events)] * EVENT_SHARES[list(self.events.values())]
        return float(self.solution.deviance + prior - 2 * np.log(chances).sum())

    @cached_property
    def freedom(self) -> float:
        """The redundancy of the whole system."""
        return float((self.solution.weight > 0).sum() - len(self.solution.estimate))

    @cached_property
    def candidates(self) -> Candidates:
        solution, chance = self.solution, self.equations.chance
        pull, precision = solution.weighted_residual, solution.precision
        may = (chance > 0) & (solution.redundancy > _LEAST_REDUNDANCY)
        may &= pull**2 > _LEAST_SCORE * precision
        may[list(self.events)] = False
        rows = np.flatnonzero(may)
        damping = 1 + EVENT_SIZES**2 * precision[rows, None]
        evidence = ((EVENT_SIZES * pull[rows, None]) ** 2 / damping - np.log(damping)) / 2
        return Candidates(rows, evidence + np.log(chance[rows, None] * EVENT_SHARES))

    def with_components(self, components: Floats) -> "Hypothesis":
        variance = self._variance(components, self.events)
        solution = solve(self.equations, variance, self.solution.estimate)
        return replace(self, components=components, solution=solution)

    def with_events(self, events: dict[int, int]) -> "Hypothesis":
        variance = self._variance(self.components, events)
        return replace(self, events=events, solution=self.solution.reweighted(variance))

    def without(self, row: int) -> "Hypothesis":
        return self.with_events({r: size for r, size in self.events.items() if r != row})

    def likeliest_event(self) -> tuple[dict[int, int], float]:
        """The best event to add, and its log odds."""
        odds = self.candidates.log_odds
        if not odds.size:
            return {}, -np.inf
        place, size = divmod(int(odds.argmax()), len(EVENT_SIZES))
        return {int(self.candidates.rows[place]): size}, float(odds[place, size])

    def _variance(self, components: Floats, events: dict[int, int]) -> Floats:
        variance = self.equations.variance(components)
        variance[list(events)] += EVENT_SIZES[list(events.values())] ** 2
        return variance
