"""How large a meter's set-up noise and random walk may be, given its loops."""

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.network.evidence import LEAST_SETUP_MGAL, Evidence
from gravlog._reduction.adjustment.network.model import log_prior, weights_from_logs

EXPECTED_WALK_MGAL_PER_SQRT_H = 0.003

_SETUPS_MGAL = np.asarray(LEAST_SETUP_MGAL * 2.0 ** np.arange(1, 15), np.float64)
_WALKS = np.asarray(0.0003 * 2.0 ** np.arange(15), np.float64)
# Samples of a large survey tell its noise as well as the whole would.
_COARSE_OCCUPATIONS, _FINE_OCCUPATIONS = 300, 2500
_MOST_ZOOMS = 5


def candidates(evidence: list[Evidence], expected_mgal: float) -> tuple[Floats, Floats, Floats]:
    """Pairs of noise and walk with their probabilities: a wide grid, then finer ones as needed."""
    loops = [loop for loop in evidence if loop.pull_covariance.trace() > 1] or evidence
    occupations = sum(loop.loop.size for loop in loops)

    def weighed(setups: Floats, walks: Floats, most: int) -> Floats:
        setup, walk = (grid.ravel() for grid in np.meshgrid(setups, walks, indexing="ij"))
        belief = log_prior(setup, expected_mgal, 0.6)
        belief += log_prior(walk, EXPECTED_WALK_MGAL_PER_SQRT_H, 0.9)
        belief += sum(loop.weigh(setup, walk)[0] for loop in loops[:: -(-occupations // most)])
        return weights_from_logs(belief).reshape(len(setups), len(walks))

    setups, walks = _SETUPS_MGAL, _WALKS
    weight = weighed(setups, walks, _COARSE_OCCUPATIONS)
    is_whole = occupations <= _COARSE_OCCUPATIONS
    for _ in range(_MOST_ZOOMS):
        if is_whole and weight.max() < 0.5:
            break
        setups, walks = _zoomed(setups, weight.sum(axis=1)), _zoomed(walks, weight.sum(axis=0))
        weight, is_whole = weighed(setups, walks, _FINE_OCCUPATIONS), True
    return np.repeat(setups, len(walks)), np.tile(walks, len(setups)), weight.ravel()


def _zoomed(values: Floats, weight: Floats) -> Floats:
    """Five values over the likely range. If that is at the grid's edge, move without narrowing."""
    logs = np.log(values)
    middle = weight @ logs
    step = logs[1] - logs[0]
    spread = np.sqrt(weight @ (logs - middle) ** 2)
    at_edge = max(weight[0], weight[-1]) > 0.5
    return np.asarray(
        np.exp(middle + max(spread, step if at_edge else step / 4) * np.arange(-2, 3))
    )
