"""The `auto` drift model: fit it, and read off the residuals, tares and outliers."""

import numpy as np
from scipy.special import ndtri

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.network.model import RATE_SD_MGAL_PER_H, Fit, Step
from gravlog._reduction.adjustment.network.wander import Behaviour, Solution, SolvedLoop

# However steady the meter, smaller events are not worth the user's attention.
_LEAST_TARE_MGAL = 0.012
_LEAST_NOISE_MGAL = 0.003
_GROSS_TARE_MGAL = 0.2  # reported even if it is only one explanation among several


def outlier_limit(tests: int) -> float:
    """The standardized residual that chance exceeds in one survey of a hundred."""
    return float(-ndtri(0.005 / max(tests, 1)))


def describe(behaviour: Behaviour, solution: Solution) -> Fit:
    """Split each loop's misfit into drift and residuals."""
    columns, given, found, open_loops = [], [], [], []
    for number, solved in enumerate(solution.loops):
        loop, events = solved.loop, behaviour.events_mgal2[number]
        pull, spread = solved.pull, solved.pull_covariance
        noise = loop.variance_mgal2 + behaviour.setup_mgal[loop.meter] ** 2
        blunder = events[loop.size :]
        own = np.maximum(spread.diagonal(), 0)
        # The test is of the occupation as if it had not been down-weighted.
        test_variance = own * np.maximum(1 - blunder * own, noise / (noise + blunder))
        checked = test_variance * (noise + blunder) ** 2 > 1e-3 * noise
        columns.append(
            [
                (noise + blunder) * pull,
                np.sqrt(noise + blunder),
                np.where(checked, pull / np.sqrt(np.where(checked, test_variance, 1)), 0),
                own * (noise + blunder),
                _drift_sd_mgal(solved, noise + blunder),
                np.abs(blunder * pull) / np.sqrt(np.maximum(noise, _LEAST_NOISE_MGAL**2)),
            ]
        )
        if loop.segments.shape[1] > 1:
            given += _given_steps(solved, behaviour.covariance(number, loop))
        found += _found_steps(solved, events, float(np.median(noise)))
        rate_variance = RATE_SD_MGAL_PER_H**2 + events[0] / loop.span_h**2
        if loop.time_h @ spread @ loop.time_h * rate_variance < 0.01 and not events[1:].any():
            open_loops.append(number)
    residual, noise_mgal, standardized, redundancy, drift_sd, blunders = np.hstack(columns)
    return Fit(
        estimate=solution.estimate,
        variance=solution.variance,
        covariance_times=solution.covariance_times,
        residual_mgal=residual,
        noise_mgal=noise_mgal,
        standardized=standardized,
        redundancy=redundancy,
        drift_sd_mgal=drift_sd,
        given_steps=given,
        open_loops=open_loops,
        setup_sd_mgal=behaviour.setup_mgal,
        walk_mgal_per_sqrt_h=behaviour.walk_mgal_per_sqrt_h,
        found_steps=found,
        outliers=np.flatnonzero(blunders > outlier_limit(len(blunders))).tolist(),
    )


def _drift_sd_mgal(solved: SolvedLoop, noise_mgal2: Floats) -> Floats:
    """Of the drift since the loop began, which is what stations and noise leave of the values."""
    smoother = noise_mgal2[:, None] * solved.weight
    carried = solved.loop.design - smoother @ solved.loop.design
    covariance = carried @ solved.station_covariance @ carried.T
    covariance += np.diag(noise_mgal2) - smoother * noise_mgal2
    since_start: Floats = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]
    return np.sqrt(np.maximum(since_start, 0))


def _given_steps(solved: SolvedLoop, covariance: Floats) -> list[Step]:
    loop = solved.loop
    pull = np.linalg.solve(covariance, loop.segments)
    offsets = np.linalg.inv(loop.segments.T @ pull)
    estimator = np.diff(offsets @ pull.T, axis=0)
    carried = estimator @ loop.design
    variance = np.diff(np.diff(offsets, axis=0), axis=1)
    variance += carried @ solved.station_covariance @ carried.T
    rows = (loop.rows.start + loop.segments.argmax(axis=0)[1:]).tolist()
    sizes = estimator @ solved.misfit_mgal
    return [
        Step(row, row, row, size, sd)
        for row, size, sd in zip(rows, sizes, np.sqrt(variance.diagonal()), strict=True)
    ]


def _found_steps(solved: SolvedLoop, events_mgal2: Floats, noise_mgal2: float) -> list[Step]:
    """Gather the intervals that share a tare: their sum is known better than each of them."""
    loop, spread = solved.loop, solved.pull_covariance
    variance = np.append(0, events_mgal2[1 : loop.size])
    size = variance * loop.onto_events(solved.pull)[: loop.size]

    def sd_mgal(run: list[int]) -> float:
        shape = np.tri(loop.size)[:, run] @ variance[run]
        return float(max(variance[run].sum() - shape @ spread @ shape, 0) ** 0.5)

    runs: list[list[int]] = []
    for row in np.flatnonzero(np.abs(size) > 0.2 * noise_mgal2**0.5).tolist():
        if runs and size[row] * size[runs[-1][-1]] > 0:
            apart_mgal = np.hypot(sd_mgal(runs[-1]), sd_mgal([row]))
            if row - 1 == runs[-1][-1] or sd_mgal([*runs[-1], row]) < 0.9 * apart_mgal:
                runs[-1].append(row)
                continue
        runs.append([row])
    steps = []
    for run in runs:
        total = float(size[run].sum())
        least_mgal = max(_LEAST_TARE_MGAL, 4 * noise_mgal2**0.5)
        if abs(total) > max(least_mgal, min(2 * sd_mgal(run), _GROSS_TARE_MGAL)):
            rows = loop.rows.start + np.array(run)
            likely = rows[size[run] / total > 0.05 / len(run)]
            middle = rows[np.searchsorted(np.cumsum(size[run]) / total, 0.5)]
            steps.append(Step(int(middle), int(likely[0]), int(likely[-1]), total, sd_mgal(run)))
    return steps
