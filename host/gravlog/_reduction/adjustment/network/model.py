"""A survey as the drift methods see it, and what each of them returns.

    value = station's gravity + meter's zero + Σ coefficient × term + noise

A loop is one meter's unbroken work; a tare of unknown size cuts it into segments. The unknowns
are numbered: stations, then the terms' coefficients, then whatever a method adds.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gravlog._base.arrays import Booleans, Floats, Integers

FIXED_SD_MGAL = 1e-6
# How fast a meter may drift, for all we know, if its repeats cannot tell.
RATE_SD_MGAL_PER_H = 0.05


@dataclass(frozen=True)
class Term:
    """A column with an unknown coefficient, such as a scale error, and the prior of that."""

    values: Floats
    sd: float
    mean: float = 0.0
    is_estimated: bool = False  # the prior is there only to keep it finite


@dataclass(frozen=True)
class Disagreement:
    """How far meters are expected to differ: at each station, and in scale."""

    station_mgal: float
    scale: float
    lever_mgal: Floats  # each occupation's gravity; zero where the scale is estimated anyway


@dataclass(frozen=True)
class Network:
    """Occupations in order of meter, loop and time, less a rough solution; and the bases."""

    station: Integers
    meter: Integers
    loop: Integers
    segment: Integers
    time_h: Floats
    value_mgal: Floats
    zero_mgal: Floats  # the rough zero of the meter that was taken out of the value
    variance_mgal2: Floats
    knock_mgal2: Floats  # allowed for a suspected tare just before each
    follows_night: Booleans  # the first of a loop, whose zero carries on from the loop before
    base_mgal: Floats  # for each station; NaN unless it is a base
    base_sd_mgal: Floats
    expected_setup_mgal: Floats  # for each meter
    walk_mgal_per_sqrt_h: float | None = None  # if it is stated
    terms: tuple[Term, ...] = ()
    disagreement: Disagreement | None = None

    @property
    def stations(self) -> int:
        return len(self.base_mgal)

    @property
    def meters(self) -> int:
        return len(self.expected_setup_mgal)

    @cached_property
    def loop_start(self) -> Integers:
        """The first row of each loop."""
        return np.flatnonzero(np.diff(self.loop, prepend=-1))

    @cached_property
    def loop_span_h(self) -> Floats:
        ends = np.append(self.loop_start[1:], len(self.loop)) - 1
        return np.asarray(np.maximum(self.time_h[ends] - self.time_h[self.loop_start], 1 / 60))

    @cached_property
    def repeats(self) -> tuple[Integers, Integers]:
        """Each occupation whose station comes again within its segment, and that next visit."""
        key = self.segment * self.stations + self.station
        order = np.argsort(key, kind="stable")
        pairs = np.flatnonzero(np.diff(key[order]) == 0)
        return order[pairs], order[pairs + 1]

    def holding(self, coefficients: Floats, only_estimated: bool = False) -> "Network":
        """With the terms taken out of the values, at these coefficients."""
        value_mgal, kept = self.value_mgal.copy(), []
        for term, coefficient in zip(self.terms, coefficients, strict=True):
            if only_estimated and not term.is_estimated:
                kept.append(term)
            else:
                value_mgal -= coefficient * term.values
        return replace(self, value_mgal=value_mgal, terms=tuple(kept))


@dataclass(frozen=True)
class Jump:
    """A jump in the readings just before `row`, or at least between `first` − 1 and `last`."""

    row: int
    first: int
    last: int
    size_mgal: float
    sd_mgal: float


@dataclass(frozen=True)
class Fault:
    """One misfit, and the occupations that may be off by it, likeliest first.

    `tare` is set if a tare is the likelier cause. `implied_mgal` gives, if that occupation is the
    wrong one, the gravity that each occupation then measures, less the rough solution.
    """

    rows: Integers
    probability: Floats
    size_mgal: Floats
    tare: Jump | None
    implied_mgal: Callable[[int], Floats]


@dataclass(frozen=True)
class FitTest:
    """The χ² test of the residuals against the errors that were expected.

    `widening` is how many times larger the errors that the adjustment then took are.
    """

    chi_square: float
    degrees_of_freedom: int
    p_value: float
    widening: float = 1.0


@dataclass(frozen=True)
class Blindness:
    """What the repeats could not show. A blunder or a knock in any of these rows would pass."""

    size_mgal: float
    visits: Booleans
    step_precision: Floats  # for a tare just before each occupation; infinite if there can be none
    precision: Floats  # for each blind row; as in `Solution`
    influence: Floats  # the share of its error that each station takes: a column for each


@dataclass(frozen=True)
class Fit:
    """`estimate` and `variance` are for the stations and the terms, in that order."""

    estimate: Floats
    variance: Floats
    covariance_times: Callable[[Floats], Floats]
    residual_mgal: Floats
    noise_mgal: Floats
    standardized: Floats
    drift_sd_mgal: Floats
    given_steps: list[Jump]
    open_loops: list[int]  # their repeats do not fix the drift
    behaviour: dict[str, Floats]  # columns of the meters' table
    test: FitTest
    objectives: list[float]
    has_converged: bool
    blindness: Callable[[], Blindness]
    faults: list[Fault] = field(default_factory=list)

    @property
    def found_steps(self) -> list[Jump]:
        return [fault.tare for fault in self.faults if fault.tare]

    @property
    def outliers(self) -> list[int]:
        """The occupations that share the blame for a fault which is no tare."""
        return [
            row
            for fault in self.faults
            if not fault.tare
            for row in fault.rows[fault.probability > 0.2 * fault.probability[0]].tolist()
        ]

    @property
    def faulty_rows(self) -> list[int]:
        """The outliers, and the occupations that follow a tare that was found."""
        return [*self.outliers, *(step.row for step in self.found_steps)]

    def covariance_of(self, unknowns: Integers) -> Floats:
        chosen = np.zeros((len(self.estimate), len(unknowns)))
        chosen[unknowns, np.arange(len(unknowns))] = 1
        return self.covariance_times(chosen)[unknowns]
