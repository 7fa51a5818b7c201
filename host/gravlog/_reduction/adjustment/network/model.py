"""A survey as the solvers see it, and what each of them returns.

    value = station's gravity + segment's offset + drift + scale error × lever + noise

A loop is one meter's unbroken work; a tare of unknown size cuts it into segments. The unknowns
are numbered: stations, then one scale error for each meter, then whatever a solver adds.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from gravlog._base.arrays import Floats, Integers

FIXED_SD_MGAL = 1e-6
# How fast a meter may drift, for all we know, in a loop whose repeats cannot tell.
RATE_SD_MGAL_PER_H = 0.05


@dataclass(frozen=True)
class Network:
    """Occupations in order of loop and time, and the bases."""

    station: Integers
    meter: Integers
    loop: Integers
    segment: Integers
    time_h: Floats
    value_mgal: Floats
    variance_mgal2: Floats
    lever_mgal: Floats  # zero where the meter's scale is held
    base_mgal: Floats  # for each station; NaN unless it is a base
    base_sd_mgal: Floats
    expected_setup_mgal: float

    @property
    def stations(self) -> int:
        return len(self.base_mgal)

    @property
    def meters(self) -> int:
        return int(self.meter.max()) + 1

    @cached_property
    def loops(self) -> list[slice]:
        """The rows of each loop."""
        edges = np.flatnonzero(np.diff(self.loop, prepend=-1, append=-1)).tolist()
        return [slice(start, stop) for start, stop in pairwise(edges)]

    def priors(self) -> tuple[Floats, Floats]:
        """Weight and mean of what is known beforehand of each station and scale error."""
        is_base = np.isfinite(self.base_mgal)
        weight = np.where(is_base, np.fmax(self.base_sd_mgal, FIXED_SD_MGAL) ** -2.0, 0.0)
        return (
            np.concatenate([weight, np.ones(self.meters)]),
            np.concatenate([np.nan_to_num(self.base_mgal), np.zeros(self.meters)]),
        )


@dataclass(frozen=True)
class Step:
    """A jump in the readings just before `row`, or at least between `first` − 1 and `last`."""

    row: int
    first: int
    last: int
    size_mgal: float
    sd_mgal: float


@dataclass(frozen=True)
class Fit:
    """`estimate` and `variance` are for the stations and scale errors, in that order."""

    estimate: Floats
    variance: Floats
    covariance_times: Callable[[Floats], Floats]
    residual_mgal: Floats
    noise_mgal: Floats
    standardized: Floats
    redundancy: Floats
    drift_sd_mgal: Floats
    given_steps: list[Step]
    open_loops: list[int]  # their repeats do not fix the drift
    setup_sd_mgal: Floats
    walk_mgal_per_sqrt_h: Floats
    found_steps: list[Step] = field(default_factory=list)
    outliers: list[int] = field(default_factory=list)


def log_prior(sd: Floats, expected: float, width: float) -> Floats:
    """A weak belief that a standard deviation is near `expected`: Student's t on its logarithm."""
    return -2.5 * np.log1p((np.log(sd / expected) / width) ** 2 / 4)


def weights_from_logs(log_weight: Floats) -> Floats:
    """Probabilities that sum to one."""
    weight: Floats = np.exp(log_weight - log_weight.max())
    return weight / float(weight.sum())


def typical_sd(sd: Floats, weight: Floats) -> float:
    """The root mean square of candidates, so that doubt about an error widens it.

    The cap keeps the far tail of the prior from deciding, where the data say nothing.
    """
    return float(np.sqrt(weight @ np.minimum(sd, 3 * np.exp(weight @ np.log(sd))) ** 2))
