"""The `auto` drift model. The meter's zero at each occupation is an unknown.

step    zero − zero before = loop's rate × hours + random walk      (an event is a tare)
night   the same between two loops, with the meter's night rate and a walk of its own
rate    loop's rate = meter's rate + spread
visit   value = station + zero + noise                              (an event is an outlier)
"""

from dataclasses import dataclass, replace

import numpy as np

from gravlog._base.arrays import Booleans, Floats, Integers
from gravlog._reduction.adjustment.least_squares.components import cautious_components
from gravlog._reduction.adjustment.least_squares.equations import EquationBuilder, Equations
from gravlog._reduction.adjustment.least_squares.objective import Hypothesis
from gravlog._reduction.adjustment.least_squares.rivals import spread_variance, weigh_events
from gravlog._reduction.adjustment.least_squares.search import search
from gravlog._reduction.adjustment.least_squares.solution import Solution
from gravlog._reduction.adjustment.network.faults import faults_from
from gravlog._reduction.adjustment.network.model import RATE_SD_MGAL_PER_H, Fit, Network
from gravlog._reduction.adjustment.network.rows import (
    SurveyRows,
    add_survey,
    read_fit,
    start_equations,
)
from gravlog._reduction.adjustment.network.sample import LARGE_OCCUPATIONS, sample_of

# What is expected of each variance component, and the width of its prior.
EXPECTED_WALK_MGAL_PER_SQRT_H, WALK_WIDTH = 0.003, 0.9
EXPECTED_NIGHT_WALK_MGAL_PER_SQRT_H, NIGHT_WIDTH = 0.008, 0.9
EXPECTED_RATE_SPREAD_MGAL_PER_H, SPREAD_WIDTH = 0.004, 0.9
NIGHT_RATE_SD_MGAL_PER_H = 0.02  # about the rate by day
# The chance of an event in each kind of row.
OUTLIER_CHANCE, TARE_CHANCE, NIGHT_CHANCE, RATE_CHANCE = 0.005, 0.01, 0.1, 0.03
# Among more occupations than this, the chances within loops fall in proportion. Otherwise
# a large, clean network would always show a few.
USUAL_OCCUPATIONS = 60

_LEAST_STEP_MGAL = 0.00005  # keeps the weights finite
_USUAL_LOOP_H = 4.0  # turns a rate into mGal, in which events are sized
_GROUP_OCCUPATIONS = 40


@dataclass(frozen=True)
class AutoModel:
    """The equations, and the numbers of their rows, unknowns and components."""

    equations: Equations
    survey: SurveyRows
    step_before: Integers  # for each occupation; -1 if it starts a segment
    rates: Integers
    loop_rate: Integers
    meter_rate: Integers
    walks: Integers
    spreads: Integers


def auto_model(network: Network) -> AutoModel:
    net, builder = network, start_equations(network)
    count = len(net.station)
    group = np.cumsum((np.arange(count) - net.loop_start[net.loop]) % _GROUP_OCCUPATIONS == 0)
    zero, loop_rate = builder.unknowns(count), builder.unknowns(len(net.loop_start))
    meter_rate, each_meter = builder.unknowns(net.meters), np.ones(net.meters)
    rarity = min(USUAL_OCCUPATIONS / count, 1)
    survey = add_survey(builder, net, group, zero, outlier_chance=OUTLIER_CHANCE * rarity)
    walks = builder.components(EXPECTED_WALK_MGAL_PER_SQRT_H * each_meter, WALK_WIDTH)
    spreads = builder.components(EXPECTED_RATE_SPREAD_MGAL_PER_H * each_meter, SPREAD_WIDTH)

    after = np.flatnonzero(np.diff(net.segment) == 0) + 1
    hours = net.time_h[after] - net.time_h[after - 1]
    stated = net.walk_mgal_per_sqrt_h
    steps = builder.rows(
        group[after],
        [(zero[after], -1), (zero[after - 1], 1), (loop_rate[net.loop[after]], hours)],
        variance=_LEAST_STEP_MGAL**2 + (stated or 0) ** 2 * hours + net.knock_mgal2[after],
        component=walks[net.meter[after]],
        factor=hours * (stated is None),
        chance=TARE_CHANCE * rarity,
    )
    meter, span_h = net.meter[net.loop_start], np.maximum(net.loop_span_h, 1)
    rates = builder.rows(
        group[net.loop_start],
        [(loop_rate, -span_h), (meter_rate[meter], span_h)],
        variance=_LEAST_STEP_MGAL**2,
        component=spreads[meter],
        factor=span_h**2,
        chance=RATE_CHANCE * rarity,
    )
    builder.rows(
        group[np.unique(net.meter, return_index=True)[1]],
        [(meter_rate, -_USUAL_LOOP_H)],
        variance=(RATE_SD_MGAL_PER_H * _USUAL_LOOP_H) ** 2,
        chance=RATE_CHANCE,
    )
    _add_nights(builder, net, group, zero, meter_rate)
    step_before = np.full(count, -1)
    step_before[after] = steps
    numbers = (step_before, rates, loop_rate, meter_rate, walks, spreads)
    return AutoModel(builder.build(), survey, *numbers)


def _add_nights(
    builder: EquationBuilder, net: Network, group: Integers, zero: Integers, meter_rate: Integers
) -> None:
    expected = np.full(net.meters, EXPECTED_NIGHT_WALK_MGAL_PER_SQRT_H)
    walks = builder.components(expected, NIGHT_WIDTH)
    after = np.flatnonzero(net.follows_night)
    meters, first, which = np.unique(net.meter[after], return_index=True, return_inverse=True)
    night_rate = builder.unknowns(len(meters))
    builder.rows(
        group[after[first]],
        [(night_rate, 1), (meter_rate[meters], -1)],
        variance=NIGHT_RATE_SD_MGAL_PER_H**2,
    )
    hours = net.time_h[after] - net.time_h[after - 1]
    builder.rows(
        group[after],
        [(zero[after], -1), (zero[after - 1], 1), (night_rate[which], hours)],
        net.zero_mgal[after] - net.zero_mgal[after - 1],
        component=walks[net.meter[after]],
        factor=np.maximum(hours, 1),
        chance=NIGHT_CHANCE,
    )


def fit_auto(network: Network) -> Fit:
    """Find the likeliest components and events, then allow for the doubt about both."""
    is_large = len(network.station) > LARGE_OCCUPATIONS
    start = _start(auto_model(sample_of(network)).equations) if is_large else None
    model = auto_model(network)
    equations = model.equations
    descent = search(
        Hypothesis.start(equations, equations.expected if start is None else start), not is_large
    )
    state = descent.state
    if not is_large:
        state = state.with_components(cautious_components(state))
    events, components = weigh_events(state), state.components
    added_mgal2 = spread_variance(events, len(equations.observed))
    solution = state.solution.reweighted(equations.variance(components) + added_mgal2)

    fit = read_fit(network, model.survey, model.step_before, descent, components, solution)
    walk = network.walk_mgal_per_sqrt_h
    behaviour = {
        "walk_mgal_per_sqrt_h": np.full(
            network.meters, components[model.walks] if walk is None else walk, dtype=float
        ),
        "rate_mgal_per_h": solution.estimate[model.meter_rate],
        "rate_spread_mgal_per_h": components[model.spreads],
    }
    faults = faults_from(events, state, network, model.survey.visits, model.step_before)
    fit = replace(fit, behaviour=fit.behaviour | behaviour, faults=faults)
    is_open = _is_open(network, model, solution)
    is_open[network.loop[fit.faulty_rows]] = False  # it is the fault that leaves its rate in doubt
    return replace(fit, open_loops=np.flatnonzero(is_open).tolist())


def _is_open(network: Network, model: AutoModel, solution: Solution) -> Booleans:
    """Loops with no closure, whose rate is known no better than the meter's others give it."""
    variance = solution.unknown_variance
    borrowed = variance[model.meter_rate[network.meter[network.loop_start]]]
    borrowed += solution.variance[model.rates] / np.maximum(network.loop_span_h, 1) ** 2
    is_open = variance[model.loop_rate] > 0.95 * borrowed
    first, last = network.repeats
    loop = network.loop[last]
    is_open[loop[network.time_h[last] - network.time_h[first] > network.loop_span_h[loop] / 3]] = (
        False
    )
    return np.asarray(is_open)


def _start(equations: Equations) -> Floats:
    return search(
        Hypothesis.start(equations, equations.expected), is_thorough=False
    ).state.components
