"""The effects of DEMs at all stations: one group after another, each on all cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from gravlog._anomalies.isostasy import Crust
from gravlog._anomalies.options import TerrainOptions
from gravlog._anomalies.terrain.dem.groups import Group, station_groups
from gravlog._anomalies.terrain.dem.lattices import circles_deg
from gravlog._anomalies.terrain.dem.moments import FLOOR
from gravlog._anomalies.terrain.dem.mosaic import Mosaic
from gravlog._anomalies.terrain.dem.pyramid import Pyramid
from gravlog._anomalies.terrain.dem.rasters import Raster, find_rasters, first_holding, reading
from gravlog._anomalies.terrain.dem.results import Effects, Sites
from gravlog._anomalies.terrain.dem.sea import note_missing_floor, open_sea
from gravlog._anomalies.terrain.dem.sums import Sums
from gravlog._anomalies.terrain.dem.units import find_dems

Task = TypeVar("Task")
Result = TypeVar("Result")

_BATCH = 8  # stations summed at once: more would not fit the processor's cache
_MOST_THREADS = 32  # each needs about 15 MB
_STEPS = 1000


def dem_effects(
    sites: Sites,
    options: TerrainOptions,
    crust: Crust | None,
    progress: Callable[[int, int], None] | None = None,
) -> Effects:
    """Sum the ground of `options.dems` around each station, and the roots of a `crust`."""
    rasters = find_dems(options.dems, options.dem_unit, sites.lonlat_deg, sites.height_m)
    masks = find_rasters([options.sea_mask] if options.sea_mask else [], masks=True)
    effects = Effects(len(sites.height_m))
    groups = station_groups(rasters, sites.lonlat_deg, options.radius_m)
    for number, group in enumerate(groups):

        def advance(share: float, done: int = number) -> None:
            if progress is not None:
                progress(round((done + share) / len(groups) * _STEPS), _STEPS)

        part = _group_effects(group, rasters, masks, sites, options, crust, advance)
        effects.fill(group.members, part)
    return effects


def _group_effects(
    group: Group,
    rasters: Sequence[Raster],
    masks: Sequence[Raster],
    survey: Sites,
    options: TerrainOptions,
    crust: Crust | None,
    advance: Callable[[float], None],
) -> Effects:
    count = len(group.members)
    batches = [np.arange(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH)]
    with reading() as reader:
        region = group.windows.region
        heights = Mosaic(rasters, group.grid, region, reader, options.voids == "sea")
        mask = Mosaic(masks, group.grid, region, reader)
        pyramid = Pyramid(group.windows, heights, mask if masks else None)
        tiles = pyramid.tiles()
        steps = len(tiles) + len(batches)  # a tile and a batch take about as long
        for done, piece in enumerate(_in_parallel(pyramid.add, tiles), 1):
            if piece is not None:
                pyramid.pool(piece)
            advance(done / steps)
    if options.sea != "none":
        note_missing_floor(pyramid.overview)
    if options.sea == "auto" and not masks:
        cells = group.grid.to_cells(survey.lonlat_deg)
        pyramid.finish(open_sea(pyramid.overview, cells, survey.height_m))
    else:
        pyramid.finish((pyramid.overview.values[FLOOR] < 0) & (options.sea != "none"))

    sites = survey.picked(group.members)
    sums = Sums(group, pyramid, sites, options, crust)
    for done, _ in enumerate(_in_parallel(sums.add, batches), len(tiles) + 1):
        advance(done / steps)

    effects = sums.effects
    effects.missing_m2[np.isinf(effects.gap_m)] = 0  # only the rim's rounding
    gaps = np.flatnonzero(np.isfinite(effects.gap_m))
    if gaps.size:
        corners_deg = group.grid.to_lonlat_deg(sums.gap_corners[:, gaps])
        effects.gap_is_void[gaps] = (first_holding(rasters, corners_deg) >= 0).all(axis=1)
        rims_deg = circles_deg(sites.lonlat_deg[:, gaps], 0.99 * options.radius_m, 32)
        off_rim = (first_holding(rasters, rims_deg) < 0).any(axis=1)
        effects.stops_short[gaps] = off_rim | ~effects.gap_is_void[gaps]
    return effects


def _in_parallel(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """Threads suffice: numpy, GDAL and PROJ release the interpreter's lock."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)
