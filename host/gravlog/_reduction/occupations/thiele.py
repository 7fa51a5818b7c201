"""Thiele's rational extrapolation of a series to infinite time (Gettings 2011, 2.5.3.5 and 6)."""

import numpy as np

from gravlog._base.arrays import Floats


def decimated(values: Floats, radius: int, most: int) -> Floats:
    """At most `most` means over centred windows, cut short at the ends."""
    centres = np.arange(0, len(values), -(-len(values) // most))
    low, high = np.maximum(centres - radius, 0), np.minimum(centres + radius + 1, len(values))
    sums = np.append(0, np.cumsum(values))
    return np.asarray((sums[high] - sums[low]) / (high - low))


def thiele_value(values_mgal: Floats, radius: int, most: int, tolerance_mgal: float) -> float:
    """The limit of the rational function through (eʲ, Sⱼ), from its reciprocal differences.

    The even columns of the table estimate the limit. It ends where a division by zero shows
    that the function already passes through every point.
    """
    centre_mgal = float(np.median(values_mgal))
    column = decimated(values_mgal - centre_mgal, radius, most)
    column = column[np.abs(np.diff(column, prepend=np.inf)) > tolerance_mgal]
    abscissa = np.exp(np.arange(len(column)))
    before, limit_mgal = np.zeros(len(column) + 1), column[-1]
    for order in range(1, len(abscissa)):
        with np.errstate(all="ignore"):
            after = (abscissa[order:] - abscissa[:-order]) / np.diff(column) + before[1:-1]
        if not np.isfinite(after).all():
            break
        before, column = column, after
        if order % 2 == 0:
            limit_mgal = column[-1]
    return centre_mgal + float(limit_mgal)
