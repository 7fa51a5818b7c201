"""Let the repeats decide how much of the drift is noise, random walk and tares."""

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.network.evidence import MOST_EVENT_MGAL2, Evidence
from gravlog._reduction.adjustment.network.model import typical_sd
from gravlog._reduction.adjustment.network.noise import candidates
from gravlog._reduction.adjustment.network.wander import (
    Behaviour,
    Solution,
    SolvedLoop,
    WanderModel,
)

_MOST_ROUNDS = 25
_PATIENT_ROUNDS = 6
_GROSS = 6.0
_RELAXATION = 0.8


def search(model: WanderModel) -> tuple[Behaviour, Solution]:
    """Start from each loop's own repeats, then revise against the network until nothing moves."""
    values = model.network.value_mgal
    behaviour = _judge(model, [Evidence.alone(loop, values[loop.rows]) for loop in model.loops])
    has_others = len(model.loops) > 1 or np.isfinite(model.network.base_mgal).sum() > 1
    for done in range(_MOST_ROUNDS if has_others else 0):
        solution = model.solve(behaviour)
        revised = _judge(model, [Evidence.within(solved) for solved in solution.loops])
        strain = _strain(behaviour, revised, solution.loops)
        revised = _steadied(behaviour, revised, solution.loops, strain)
        shifts, change = _effect(behaviour, revised, solution.loops)
        is_settled = np.mean(shifts > 1) < 0.02 and change < 0.05
        if strain.max() <= _GROSS and (is_settled or done >= _PATIENT_ROUNDS):
            return behaviour, solution
        behaviour = revised
        del solution  # its inverse is large, and the next is about to be built
    return behaviour, model.solve(behaviour)


def _judge(model: WanderModel, evidence: list[Evidence]) -> Behaviour:
    setups, walks = np.empty((2, model.network.meters))
    events: list[Floats] = [np.empty(0)] * len(evidence)
    for meter in range(model.network.meters):
        numbers = [number for number, loop in enumerate(model.loops) if loop.meter == meter]
        setup, walk, weight = candidates(
            [evidence[number] for number in numbers], model.network.expected_setup_mgal
        )
        setups[meter], walks[meter] = typical_sd(setup, weight), typical_sd(walk, weight)
        if len(numbers) > 10:  # so many loops leave no doubt worth averaging over
            setup, walk, weight = setups[[meter]], walks[[meter]], np.ones(1)
        likely = weight > 0.01 * weight.max()
        for number in numbers:
            variances = evidence[number].weigh(setup[likely], walk[likely])[1]
            events[number] = np.average(variances, axis=0, weights=weight[likely])
    return Behaviour(setups, walks, events)


def _strain(old: Behaviour, new: Behaviour, loops: list[SolvedLoop]) -> Floats:
    """For each loop, the most standard deviations by which it calls for a new event."""
    strain = []
    for solved, before, after in zip(loops, old.events_mgal2, new.events_mgal2, strict=True):
        precision = solved.loop.event_precision(solved.pull_covariance) + 1e-3
        score = np.abs(solved.loop.onto_events(solved.pull)) / np.sqrt(precision)
        strain.append(score[(after - before) * precision > 1].max(initial=0))
    return np.array(strain)


def _steadied(old: Behaviour, new: Behaviour, loops: list[SolvedLoop], strain: Floats) -> Behaviour:
    """Stop loops from reacting to each other's faults.

    A blunder strains every loop near it, but its own the most, so the others wait a round. And
    when two loops have both allowed for one misfit, each finds no evidence left; an event is
    therefore kept for as long as the solution uses it.
    """
    waits = (strain.max() > _GROSS) & (strain < 0.7 * strain.max())
    events = []
    for number, solved in enumerate(loops):
        before, after = old.events_mgal2[number], new.events_mgal2[number]
        used = np.minimum((before * solved.loop.onto_events(solved.pull)) ** 2, MOST_EVENT_MGAL2)
        noise = np.median(solved.loop.variance_mgal2) + new.setup_mgal[solved.loop.meter] ** 2
        kept = np.where((used > 9 * noise) & (used > after), used, after)
        events.append(np.minimum(before, kept) if waits[number] else kept)
    # Each loop takes all the blame for what it shares with the others, so a full step overshoots.
    return Behaviour(
        old.setup_mgal * (new.setup_mgal / old.setup_mgal) ** _RELAXATION,
        new.walk_mgal_per_sqrt_h,
        events,
    )


def _effect(old: Behaviour, new: Behaviour, loops: list[SolvedLoop]) -> tuple[Floats, float]:
    """How many standard deviations a revision moves each loop, and the mean change of variance."""
    shifts, change, size = [], 0.0, 0
    for number, solved in enumerate(loops):
        loop, spread = solved.loop, solved.pull_covariance
        added = new.covariance(number, loop) - old.covariance(number, loop)
        damping = np.eye(loop.size) + spread @ added
        shift = added @ np.linalg.solve(damping, solved.pull)
        shifts.append(abs(shift @ spread @ shift) ** 0.5)
        change += abs(np.linalg.slogdet(damping)[1])
        size += loop.size
    return np.array(shifts), change / size
