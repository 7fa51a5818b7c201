"""The observation equations that every drift method shares, and the results read off them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from gravlog._base.arrays import Floats, Integers
from gravlog._reduction.adjustment.least_squares.equations import EquationBuilder
from gravlog._reduction.adjustment.least_squares.search import Descent
from gravlog._reduction.adjustment.least_squares.solution import Solution
from gravlog._reduction.adjustment.network.model import FIXED_SD_MGAL, Fit, FitTest, Jump, Network
from gravlog._reduction.adjustment.network.reliability import blindness

LEAST_SETUP_MGAL = 0.0002
SETUP_WIDTH = 0.6
DISAGREEMENT_WIDTH = 0.9
FAILING_P_VALUE = 0.05

_AMPLE_FREEDOM = 1000

Terms = Sequence[tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class SurveyRows:
    """Numbers of rows and components. `disagreement` has the visits' terms that allow for it."""

    visits: Integers
    drifts: Integers
    tares: Integers
    after_tare: Integers
    setups: Integers
    disagreement: list[tuple[Integers, Floats]]


def start_equations(network: Network) -> EquationBuilder:
    """With the stations and the terms numbered first."""
    builder = EquationBuilder()
    builder.unknowns(network.stations + len(network.terms))
    return builder


def add_survey(
    builder: EquationBuilder,
    network: Network,
    group: Integers,
    level: Integers,
    curve: Terms = (),
    outlier_chance: float = 0.0,
) -> SurveyRows:
    """Each occupation's zero is its unknown in `level`, plus any `curve` since its loop began."""
    net = network
    setups = builder.components(net.expected_setup_mgal, SETUP_WIDTH)
    terms = [(net.stations + number, term.values) for number, term in enumerate(net.terms)]
    disagreement = _add_disagreement(builder, net, group)
    visits = builder.rows(
        group,
        [(net.station, 1), (level, 1), *curve, *terms, *disagreement],
        net.value_mgal,
        net.variance_mgal2 + LEAST_SETUP_MGAL**2,
        setups[net.meter],
        chance=outlier_chance,
    )
    bases = np.flatnonzero(np.isfinite(net.base_mgal))
    base_sd_mgal = np.fmax(net.base_sd_mgal[bases], FIXED_SD_MGAL)
    first_visit = np.unique(net.station, return_index=True)[1]
    builder.rows(group[first_visit[bases]], [(bases, 1)], net.base_mgal[bases], base_sd_mgal**2)
    for number, term in enumerate(net.terms):
        builder.rows(group[:1], [(net.stations + number, 1)], term.mean, term.sd**2)

    first = net.loop_start[net.loop]
    drifts = builder.rows(group, [(level, 1), (level[first], -1), *curve], variance=np.inf)
    after = np.flatnonzero((np.diff(net.segment) > 0) & (np.diff(net.loop) == 0)) + 1
    jump_mgal = net.zero_mgal[after] - net.zero_mgal[after - 1]
    ends = [(level[after], -1), (level[after - 1], 1)]
    tares = builder.rows(group[after], ends, jump_mgal, np.inf)
    return SurveyRows(visits, drifts, tares, after, setups, disagreement)


def _add_disagreement(
    builder: EquationBuilder, network: Network, group: Integers
) -> list[tuple[Integers, Floats]]:
    """An error of each meter at each station, and of each scale. No meter is trusted more."""
    if (expected := network.disagreement) is None:
        return []
    kinds = [(network.meter * network.stations + network.station, expected.station_mgal)]
    kinds += [(network.meter, expected.scale)] if expected.scale else []
    terms = []
    levers = (np.ones(len(group)), expected.lever_mgal)
    for (key, size), lever in zip(kinds, levers, strict=False):
        _, first, which = np.unique(key, return_index=True, return_inverse=True)
        errors = builder.unknowns(len(first))
        component = builder.components(np.array([size]), DISAGREEMENT_WIDTH)[0]
        builder.rows(group[first], [(errors, 1)], component=component)
        terms.append((errors[which], lever))
    return terms


def read_fit(
    network: Network,
    rows: SurveyRows,
    step_before: Integers,
    descent: Descent,
    components: Floats,
    solution: Solution,
) -> Fit:
    """`solution` is the final one, with these components. `step_before` is as in `AutoModel`."""
    count, visits = network.stations + len(network.terms), rows.visits
    measured = np.concatenate([visits, step_before[step_before >= 0]])
    plain_mgal2 = solution.equations.variance(components)
    test, factor = _test(solution, measured, plain_mgal2)

    def covariance_times(right: Floats) -> Floats:
        padded = np.zeros((len(solution.estimate), right.shape[1]))
        padded[:count] = right
        return factor * solution.covariance_times(padded)[:count]

    # An occupation is tested against all the others, as if it had not lost weight.
    residual_mgal, redundancy = solution.residual[visits], solution.redundancy[visits]
    spread = redundancy * (redundancy * plain_mgal2[visits] + solution.adjusted_variance[visits])
    is_tested = spread > 1e-3 * plain_mgal2[visits]
    apart_mgal = sum(solution.estimate[errors] * lever for errors, lever in rows.disagreement)
    sd = np.sqrt(factor * solution.adjusted_variance)
    given = zip(
        rows.after_tare.tolist(), solution.residual[rows.tares], sd[rows.tares], strict=True
    )
    step_mgal2 = np.where(step_before >= 0, plain_mgal2[step_before] - network.knock_mgal2, 0)
    noise_mgal = float(np.sqrt(np.median(plain_mgal2[visits] + step_mgal2)))
    return Fit(
        estimate=solution.estimate[:count],
        variance=factor * solution.unknown_variance[:count],
        covariance_times=covariance_times,
        residual_mgal=residual_mgal + apart_mgal,
        noise_mgal=np.sqrt(factor * solution.variance[visits]),
        standardized=is_tested * residual_mgal / np.sqrt(np.where(is_tested, factor * spread, 1)),
        drift_sd_mgal=sd[rows.drifts],
        given_steps=[Jump(row, row, row, size, size_sd) for row, size, size_sd in given],
        open_loops=[],
        behaviour={"setup_sd_mgal": np.hypot(components[rows.setups], LEAST_SETUP_MGAL)},
        test=test,
        objectives=descent.objectives,
        has_converged=descent.has_converged,
        blindness=lambda: blindness(solution, network.stations, visits, step_before, noise_mgal),
    )


def _test(solution: Solution, measured: Integers, plain_mgal2: Floats) -> tuple[FitTest, float]:
    """The test, and the variance factor if the estimated noise still falls short of the residuals.

    A row with an event counts for as much as it kept of its weight.
    """
    equations = solution.equations
    kept = (plain_mgal2[measured] / solution.variance[measured]) ** 2
    freedom = round(float(kept @ solution.redundancy[measured]))
    if not freedom:
        return FitTest(0.0, 0, np.nan), 1.0
    squares = kept * solution.residual[measured] ** 2
    chi_square = float(squares @ (1 / equations.variance(equations.expected)[measured]))
    left = float(squares @ (1 / plain_mgal2[measured]))
    p_value = float(chdtrc(freedom, chi_square))
    is_short = left > freedom and min(p_value, chdtrc(freedom, left)) < FAILING_P_VALUE
    factor = max(left / freedom, 0.7) if is_short or freedom > _AMPLE_FREEDOM else 1.0
    widening = (factor * chi_square / left) ** 0.5 if left > 0 else 1.0
    return FitTest(chi_square, freedom, p_value, widening), factor
