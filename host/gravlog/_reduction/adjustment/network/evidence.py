"""What one loop's repeats say of its noise, its random walk and its events.

With R the covariance of the weighted residuals u, adding Δ to the loop's covariance changes the
restricted log-likelihood by ½ uᵀΔ(I + RΔ)⁻¹u − ½ log|I + RΔ|. So every candidate is judged
against the whole network without solving the network again.
"""

from dataclasses import dataclass

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.network.wander import Loop, SolvedLoop

LEAST_SETUP_MGAL = 0.0003
# Beyond this an event is as good as free, and more would only cost precision.
MOST_EVENT_MGAL2 = 100.0

_RATE_CHANCE, _TARE_CHANCE, _OUTLIER_CHANCE = 0.03, 0.01, 0.005
_SIZES_MGAL2 = np.array([0.03, 0.1, 0.5, 5.0, 100.0]) ** 2
_SIZE_SHARES = np.array([0.55, 0.25, 0.1, 0.06, 0.04])
_MOST_EVENTS = 6
_MOST_NUMBERS = 2_000_000


@dataclass(frozen=True)
class Evidence:
    """A loop's weighted residuals, and their covariance, as they would be for a flawless meter."""

    loop: Loop
    pull: Floats
    pull_covariance: Floats

    @classmethod
    def alone(cls, loop: Loop, values_mgal: Floats) -> "Evidence":
        """From the loop's own repeats."""
        unknowns = len(loop.unknowns)
        return cls._given(loop, values_mgal, 1e-6 * np.eye(unknowns), np.zeros(unknowns))

    @classmethod
    def within(cls, solved: SolvedLoop) -> "Evidence":
        """From those, and from what all the other loops say of its stations."""
        design = solved.loop.design
        sd = np.sqrt(solved.station_covariance.diagonal())
        scale = np.outer(sd, sd)
        everything = np.linalg.inv(solved.station_covariance / scale) / scale
        others = everything - design.T @ solved.weight @ design
        return cls._given(solved.loop, solved.misfit_mgal, others, -design.T @ solved.pull)

    @classmethod
    def _given(cls, loop: Loop, misfit: Floats, others: Floats, others_pull: Floats) -> "Evidence":
        weight = loop.weight(loop.covariance(LEAST_SETUP_MGAL, 0, np.zeros(2 * loop.size)))
        reach = weight @ loop.design
        gain = np.linalg.solve(others + loop.design.T @ reach, reach.T).T
        pull = weight @ misfit - gain @ (others_pull + reach.T @ misfit)
        return cls(loop, pull, weight - gain @ reach.T)

    def weigh(self, setup_mgal: Floats, walk: Floats) -> tuple[Floats, Floats]:
        """For each candidate noise and walk: its log-likelihood, and each event's variance."""
        batch = max(1, _MOST_NUMBERS // self.loop.size**2)
        parts = [
            self._weigh(setup_mgal[start : start + batch], walk[start : start + batch])
            for start in range(0, len(walk), batch)
        ]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def _weigh(self, setup_mgal: Floats, walk: Floats) -> tuple[Floats, Floats]:
        time_h, identity = self.loop.time_h, np.eye(self.loop.size)
        setup = np.maximum(setup_mgal**2 - LEAST_SETUP_MGAL**2, 0)[:, None, None]
        wander = walk[:, None, None] ** 2
        elapsed = np.minimum.outer(time_h, time_h)
        damping = identity + setup * self.pull_covariance
        damping += wander * (self.pull_covariance @ elapsed)
        both = np.linalg.solve(damping, np.column_stack([self.pull_covariance, self.pull]))
        covariance, pull = both[..., :-1], both[..., -1]
        added = setup[:, 0] * self.pull + wander[:, 0] * (elapsed @ self.pull)
        likelihood = ((added * pull).sum(axis=1) - np.linalg.slogdet(damping)[1]) / 2
        gain, events_mgal2 = _find_events(self.loop, np.asarray(pull), np.asarray(covariance))
        return likelihood + gain, events_mgal2


def _find_events(loop: Loop, pull: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Take events one at a time, likeliest first, each spread over the places it may be in."""
    chance = np.repeat([_RATE_CHANCE, _TARE_CHANCE, _OUTLIER_CHANCE], [1, loop.size - 1, loop.size])
    log_chance = np.log(chance)[:, None] + np.log(_SIZE_SHARES)
    gain = np.zeros(len(pull))
    events_mgal2 = np.zeros((len(pull), 2 * loop.size))
    live = np.arange(len(pull))
    for _ in range(_MOST_EVENTS + loop.size // 20):
        precision = loop.event_precision(covariance)[..., None]
        event_pull = loop.onto_events(pull)[..., None]
        variance = _SIZES_MGAL2 / (1 + _SIZES_MGAL2 * precision)
        size = variance * event_pull
        log_odds = log_chance + (size * event_pull - np.log1p(_SIZES_MGAL2 * precision)) / 2
        peak = np.maximum(log_odds.max(axis=(1, 2)), 0)
        odds = np.exp(log_odds - peak[:, None, None])
        total = odds.sum(axis=(1, 2)) + np.exp(-peak)
        share = odds / total[:, None, None]
        gain[live] += peak + np.log(total)
        certainty = share.sum(axis=(1, 2))
        events_mgal2[live] += certainty[:, None] * (share * size**2).sum(axis=2)

        more = np.flatnonzero((certainty > 0.7) & (peak > 0))
        if not len(more):
            break
        flat = share[more].reshape(len(more), -1).argmax(axis=1)
        event, kind = np.divmod(flat, len(_SIZES_MGAL2))
        reach = loop.onto_events(covariance[more])[np.arange(len(more)), :, event]
        pull = pull[more] - reach * size[more, event, kind][:, None]
        shrink = reach * variance[more, event, kind][:, None]
        covariance = covariance[more] - reach[:, :, None] * shrink[:, None, :]
        live = live[more]
    return gain, np.minimum(events_mgal2, MOST_EVENT_MGAL2)
