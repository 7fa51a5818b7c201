"""Which of the model's events are faults to report: tares and outliers."""

from functools import partial

import numpy as np

from gravlog._base.arrays import Floats, Integers
from gravlog._reduction.adjustment.least_squares.objective import Hypothesis
from gravlog._reduction.adjustment.least_squares.rivals import Rivals, supposing
from gravlog._reduction.adjustment.network.model import Fault, Jump, Network

# However steady the meter, smaller events are not worth the user's attention.
LEAST_FAULT_MGAL = 0.012
LEAST_PROBABILITY = 0.5

_PLAUSIBLE = 0.02
_LARGE_TARE_MGAL, _BLUNDERS_PER_LARGE_TARE = 0.3, 3


def faults_from(
    events: list[Rivals],
    state: Hypothesis,
    network: Network,
    visits: Integers,
    step_before: Integers,
) -> list[Fault]:
    """The largest first. An odd night or an odd rate is no fault, and harms no station."""
    after_step = np.flatnonzero(step_before >= 0)
    steps = step_before[after_step]
    occupation = np.full(len(state.solution.weight), -1)
    occupation[visits], occupation[steps] = np.arange(len(visits)), after_step

    def implied_mgal(event: Rivals, row: int) -> Floats:
        solution = supposing(state, event, int(visits[row]))
        return solution.estimate[network.station] + solution.residual[visits]

    faults = []
    for event in events:
        is_visit, is_step = np.isin(event.rows, visits), np.isin(event.rows, steps)
        probability = event.probability * (is_visit | is_step)
        size_mgal = abs(event.size[probability.argmax()])
        if probability.sum() < LEAST_PROBABILITY or size_mgal < LEAST_FAULT_MGAL:
            continue
        rows = occupation[event.rows]
        odds = _BLUNDERS_PER_LARGE_TARE if size_mgal > _LARGE_TARE_MGAL else 1
        is_tare = probability[is_step].sum() > odds * probability[is_visit].sum()
        tare = _tare(event, rows, probability * is_step, network.loop) if is_tare else None
        order = np.argsort(-probability * is_visit, kind="stable")
        order = order[(probability * is_visit)[order] > (_PLAUSIBLE if is_tare else 1e-9)]
        implied = partial(implied_mgal, event)
        fault = Fault(rows[order], probability[order], event.size[order], tare, implied)
        faults.append((size_mgal, fault))
    return [fault for _, fault in sorted(faults, key=lambda pair: -pair[0])]


def _tare(event: Rivals, rows: Integers, probability: Floats, loop: Integers) -> Jump:
    """The likeliest place, or of several equally likely ones the middle."""
    best = probability.argmax()
    alike = (event.size * event.size[best] > 0) & (loop[rows] == loop[rows[best]])
    places = np.flatnonzero(alike & (probability > _PLAUSIBLE * probability[best]))
    share = probability[places] / probability[places].sum()
    middle = places[np.searchsorted(np.cumsum(share), 0.5)]
    size_mgal = float(share @ event.size[places])
    sd_mgal = float(
        np.sqrt(share @ (event.sd[places] ** 2 + (event.size[places] - size_mgal) ** 2))
    )
    return Jump(int(rows[middle]), int(rows[places[0]]), int(rows[places[-1]]), size_mgal, sd_mgal)
