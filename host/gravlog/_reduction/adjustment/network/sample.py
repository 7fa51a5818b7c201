"""A part of a large network. Its noise is nearly the whole's, so the search starts from it."""

from dataclasses import replace

import numpy as np

from gravlog._base.arrays import Booleans
from gravlog._reduction.adjustment.network.model import Network

LARGE_OCCUPATIONS = 2400

_LOOSE_SD_MGAL = 10.0


def sample_rows(network: Network) -> Booleans:
    """The first of each meter's work."""
    counts = np.bincount(network.meter)
    place = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[network.meter]
    return np.asarray(place < (counts * LARGE_OCCUPATIONS / counts.sum())[network.meter])


def sample_of(network: Network) -> Network:
    """A small network is its own sample. A part may fall apart, so it is held loosely."""
    rows = sample_rows(network)
    if rows.all():
        return network
    stations, station = np.unique(network.station[rows], return_inverse=True)
    disagreement = network.disagreement
    return replace(
        network,
        station=station,
        meter=network.meter[rows],
        loop=np.unique(network.loop[rows], return_inverse=True)[1],
        segment=np.unique(network.segment[rows], return_inverse=True)[1],
        time_h=network.time_h[rows],
        value_mgal=network.value_mgal[rows],
        zero_mgal=network.zero_mgal[rows],
        variance_mgal2=network.variance_mgal2[rows],
        knock_mgal2=network.knock_mgal2[rows],
        follows_night=network.follows_night[rows],
        base_mgal=np.zeros(len(stations)),
        base_sd_mgal=np.full(len(stations), _LOOSE_SD_MGAL),
        terms=tuple(replace(term, values=term.values[rows]) for term in network.terms),
        disagreement=disagreement
        and replace(disagreement, lever_mgal=disagreement.lever_mgal[rows]),
    )
