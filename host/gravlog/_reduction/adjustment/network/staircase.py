"""Gettings' staircase drift (2011, section 2.5.5.1).

The smallest steps between occupations that make all repeats agree: the minimum-norm solution,
here reached by least squares on the differences between successive occupations.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from gravlog._base.arrays import Floats
from gravlog._reduction.adjustment.network.model import Network


def staircase_mgal(network: Network, base_mgal: Floats) -> Floats:
    """Station gravity, with the bases held at `base_mgal` (NaN for other stations)."""
    later = np.flatnonzero(np.diff(network.segment) == 0) + 1
    stations = sparse.eye_array(network.stations, format="csr")
    ties = sparse.csc_array(stations[network.station[later]] - stations[network.station[later - 1]])
    gravity = np.nan_to_num(base_mgal)
    measured = network.value_mgal[later] - network.value_mgal[later - 1] - ties @ gravity
    free = np.flatnonzero(np.isnan(base_mgal))
    if len(free):
        ties = ties[:, free]
        normal = sparse.csc_array(ties.T @ ties)
        gravity[free] = np.asarray(spsolve(normal, ties.T @ measured, permc_spec="MMD_AT_PLUS_A"))
    return gravity
