"""What is kept of the ground in a block: an array of fields, each with a value for every block.

The fields are the share of the block that has heights, the mean and variance of those heights,
and, only where there is sea, the mean and variance of the sea floor's height (0 on land).
"""

import numpy as np

from gravlog._anomalies.terrain.dem.rasters import Singles

SHARE, MEAN, VARIANCE, FLOOR, FLOOR_VARIANCE = range(5)
LAND_FIELDS, SEA_FIELDS = 3, 5


def of_cells(heights_m: Singles, is_sea: Singles | None = None) -> Singles:
    """Moments of single cells. What is below sea level is sea floor, unless `is_sea` is 0."""
    known = ~np.isnan(heights_m)
    below = heights_m < 0 if is_sea is None else (heights_m < 0) & (is_sea != 0)
    moments = np.zeros((SEA_FIELDS if below.any() else LAND_FIELDS, *known.shape), np.float32)
    moments[SHARE] = known
    np.copyto(moments[MEAN], heights_m, where=known)
    if has_sea(moments):
        np.copyto(moments[FLOOR], heights_m, where=below)
    return moments


def has_sea(moments: Singles) -> bool:
    """Whether it has the fields of the sea floor."""
    return len(moments) == SEA_FIELDS


def pooled(first: Singles, second: Singles) -> Singles:
    """Moments of two sets of cells together (Chan, Golub and LeVeque 1979). Shares add up."""
    result = np.empty(first.shape, np.float32)
    np.add(first[SHARE], second[SHARE], out=result[SHARE])
    weight = second[SHARE] / np.maximum(result[SHARE], np.float32(1e-30))
    for mean in range(MEAN, len(first), 2):
        step = second[mean] - first[mean]
        shift = weight * step
        np.add(first[mean], shift, out=result[mean])
        spread = weight * (second[mean + 1] - first[mean + 1]) + shift * (step - shift)
        np.add(first[mean + 1], spread, out=result[mean + 1])
    return result


def halved(moments: Singles) -> Singles:
    """The next level: each block pools four. A single block is taken as a quarter of the next."""
    if moments[SHARE].size == 1:
        result = moments.copy()
    else:
        pairs = pooled(moments[:, 0::2], moments[:, 1::2])
        result = pooled(pairs[:, :, 0::2], pairs[:, :, 1::2])
    result[SHARE] /= 4
    return result
