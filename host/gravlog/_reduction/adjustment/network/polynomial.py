"""Weighted least squares with a polynomial drift in each loop (degree 0: no drift).

The drift is a Legendre series over the loop's span, so that a plain closure fixes the linear term
whatever the degree.
"""

from dataclasses import replace

import numpy as np

from gravlog._base.arrays import Integers
from gravlog._reduction.adjustment.least_squares.components import cautious_components
from gravlog._reduction.adjustment.least_squares.objective import Hypothesis
from gravlog._reduction.adjustment.least_squares.search import search
from gravlog._reduction.adjustment.network.model import RATE_SD_MGAL_PER_H, Fit, Network
from gravlog._reduction.adjustment.network.rows import add_survey, read_fit, start_equations
from gravlog._reduction.adjustment.network.sample import LARGE_OCCUPATIONS

_FREE_SD_MGAL = 30.0
_HUB_OCCUPATIONS = 12
_GROUP_STATIONS = 40


def fit_polynomial(network: Network, degree: int) -> Fit:
    """Each meter's set-up noise is estimated, and there are no events."""
    net, builder, group = network, start_equations(network), _row_groups(network)
    offset = builder.unknowns(int(net.segment[-1]) + 1)
    terms = builder.unknowns(len(net.loop_start) * degree).reshape(len(net.loop_start), degree)
    first = net.loop_start[net.loop]
    phase = 2 * (net.time_h - net.time_h[first]) / net.loop_span_h[net.loop] - 1
    series = np.polynomial.legendre.legvander(phase, degree)[:, 1:]
    curve = [(terms[net.loop, k], series[:, k] - series[first, k]) for k in range(degree)]
    survey = add_survey(builder, net, group, offset[net.segment], curve)
    priors = builder.rows(
        np.repeat(group[net.loop_start], degree), [(terms.ravel(), 1)], variance=_FREE_SD_MGAL**2
    ).reshape(terms.shape)
    equations = builder.build()

    # Give each loop's highest undetermined term a realistic prior in place of none.
    is_free = np.ones(terms.shape, dtype=bool)
    while True:
        state = Hypothesis.start(equations, equations.expected)
        loose = is_free & (state.solution.unknown_variance[terms] > 1e-3 * _FREE_SD_MGAL**2)
        if not loose.any():
            break
        for loop in np.flatnonzero(loose.any(axis=1)):
            term = np.flatnonzero(loose[loop])[-1]
            swing_mgal = RATE_SD_MGAL_PER_H * net.loop_span_h[loop] / 2
            equations.own_variance[priors[loop, term]] = (swing_mgal / 4**term) ** 2
            is_free[loop, term] = False

    descent = search(state, is_thorough=False)
    state = descent.state
    if len(net.station) <= LARGE_OCCUPATIONS:
        state = state.with_components(cautious_components(state))
    no_steps = np.full(len(net.station), -1)
    fit = read_fit(net, survey, no_steps, descent, state.components, state.solution)
    return replace(fit, open_loops=np.flatnonzero(~is_free.all(axis=1)).tolist())


def _row_groups(network: Network) -> Integers:
    """Keep each station's rows together, so that it is eliminated first and at no cost.

    A much-visited station would chain all its loops into one dense matrix, so its rows stay with
    their loops.
    """
    _, first_row, visits = np.unique(network.station, return_index=True, return_counts=True)
    is_hub = visits[network.station] > _HUB_OCCUPATIONS
    anchor = np.where(is_hub, np.arange(len(is_hub)), first_row[network.station])
    starts = network.loop_start[network.loop[anchor]]
    return np.asarray(anchor - (anchor - starts) % _GROUP_STATIONS)
