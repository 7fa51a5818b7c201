"""Occupations whose readings are not on one level: a jump, or a bad reading or span."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans, Floats, Integers
from gravlog._base.notices import Notice, counted, notify, typed
from gravlog._reduction.checks.remedies import MOST_NAMED, at_meter
from gravlog._reduction.names import span_name, stamp
from gravlog._tables import flags

LEAST_JUMP_MGAL = 0.04

_LEAST_SAMPLE_SPAN_MGAL = 0.08
_SCATTERS = 7  # times the median change from one reading to the next
_MOVED_MGAL = 0.3  # more than most knocks
_SAMPLE_BLOCK_S = 30
_RELAXING_S = 180


@dataclass(frozen=True)
class _Series:
    """One occupation's readings, or the medians of blocks of its samples.

    `first` and `last` are their places in `readings`.
    """

    readings: pd.DataFrame
    values_mgal: Floats
    first: Integers
    last: Integers
    counts: Booleans  # whether each goes into the occupation's value
    is_sampled: bool

    def cell(self, column: str) -> str:
        return str(self.readings[column].iloc[self.first[0]])

    def start(self, place: int) -> str:
        return stamp(self.readings["utc"].iloc[self.first[place]])

    def skip(self, first: int, last: int) -> tuple[str, str]:
        utc = self.readings["utc"]
        span = span_name(self.cell("meter"), utc.iloc[self.first[first]], utc.iloc[self.last[last]])
        return "--skip-readings", span


def check(readings: pd.DataFrame, used: pd.Index) -> list[int]:
    """Report which of the `used` occupations are not level, and give their numbers."""
    occupation, values_mgal = (
        readings["occupation"].to_numpy(),
        readings["corrected_mgal"].to_numpy(),
    )
    is_kept = flags.is_kept(readings).to_numpy()
    is_sound = is_kept | readings["flag"].isin([flags.SETTLING, flags.OUTLIER, flags.SURPLUS])
    rows = np.flatnonzero(is_sound & np.isin(occupation, used))
    starts = np.flatnonzero(np.diff(occupation[rows], prepend=-1))
    values = values_mgal[rows]
    spread_mgal = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    if not (spread_mgal > LEAST_JUMP_MGAL).any():
        return []
    is_within = np.diff(occupation[rows]) == 0
    changes = pd.Series(np.abs(np.diff(values))[is_within])
    changes_by_meter = changes.groupby(readings["meter"].array[rows[1:][is_within]])
    usual_mgal = changes_by_meter.median() * (changes_by_meter.size() > 4)
    elapsed_s, is_sample = readings["elapsed_s"].to_numpy(), readings["is_sample"].to_numpy()
    ends, found = np.append(starts[1:], len(rows)), []
    for place in np.flatnonzero(spread_mgal > LEAST_JUMP_MGAL):
        own = rows[starts[place] : ends[place]]
        if is_sample[own[0]]:
            series, floor_mgal = _blocks(readings, own, values_mgal[own], elapsed_s[own]), 0.0
        else:
            series = _Series(readings, values_mgal[own], own, own, is_kept[own], is_sampled=False)
            floor_mgal = usual_mgal[series.cell("meter")]
        if notice := _jump(series, floor_mgal) or _bad_span(series, floor_mgal):
            found.append(int(occupation[own[0]]))
            if len(found) <= MOST_NAMED:
                notify(notice)
    return found


def _blocks(
    readings: pd.DataFrame, rows: Integers, values_mgal: Floats, elapsed_s: Floats
) -> _Series:
    _, starts, sizes = np.unique(
        elapsed_s // _SAMPLE_BLOCK_S, return_index=True, return_counts=True
    )
    ordered = values_mgal[np.lexsort((values_mgal, elapsed_s // _SAMPLE_BLOCK_S))]
    is_whole = sizes >= np.median(sizes) / 3
    starts, sizes = starts[is_whole], sizes[is_whole]
    medians, is_relaxed = ordered[starts + sizes // 2], elapsed_s[starts] >= _RELAXING_S
    return _Series(readings, medians, rows[starts], rows[starts + sizes - 1], is_relaxed, True)


def _jump(series: _Series, usual_mgal: float) -> Notice | None:
    after, size_mgal = _step(series.values_mgal, usual_mgal)
    if not after:
        return None
    station, count = series.cell("station"), len(series.values_mgal)
    moment = at_meter(series.cell("meter"), series.start(after))
    moved = ("--split", moment, "--rename", f"{station}@{moment}=NAME")
    knocked = ("--tare", moment)
    which, skip = "earlier", series.skip(0, after - 1)
    if 2 * after >= count:
        which, skip = "later", series.skip(after, count - 1)
    message = (
        f"At station {station} the reading jumps by {size_mgal:+.3f} mGal at"
        f" {series.start(after)}: likely two occupations under one name, or a tare."
    )
    remedy = (
        f"If the meter had moved on: {typed(moved)}\n  If the {which} readings are bad:"
        f" {typed(skip)}\n  If it was knocked: {typed(knocked)}"
    )
    options = moved if abs(size_mgal) > _MOVED_MGAL else knocked
    return Notice("two-occupations", message, remedy, "problem", (station,), options)


def _step(values_mgal: Floats, usual_mgal: float) -> tuple[int, float]:
    """Where a second level begins (0 if none does), and its height. Each has two readings."""
    if len(values_mgal) < 4:
        return 0, 0.0
    changes = np.diff(values_mgal)
    after = 2 + int(np.abs(changes[1:-1]).argmax())
    jump = changes[after - 1]
    size = float(np.median(values_mgal[after:][:3]) - np.median(values_mgal[:after][-3:]))
    least = max(LEAST_JUMP_MGAL, _SCATTERS * max(float(np.median(np.abs(changes))), usual_mgal))
    is_sudden = abs(size) > least and jump / size > 0.55
    comes_back = is_sudden and (changes / size < -0.5).any()
    return (after if is_sudden and not comes_back else 0), size


def _bad_span(series: _Series, usual_mgal: float) -> Notice | None:
    """Readings that were kept although they lie far from the others of their visit."""
    places = np.flatnonzero(series.counts)
    if len(places) < 2:
        return None
    off_mgal = series.values_mgal[places] - np.median(series.values_mgal[places])
    scatter_mgal = max(1.4 * float(np.median(np.abs(off_mgal))) * (len(places) > 2), usual_mgal)
    least_mgal = _LEAST_SAMPLE_SPAN_MGAL if series.is_sampled else LEAST_JUMP_MGAL
    bad = places[np.abs(off_mgal) > max(least_mgal, _SCATTERS * scatter_mgal)]
    if not len(bad):
        return None
    station, size_mgal = series.cell("station"), off_mgal[np.abs(off_mgal).argmax()]
    if len(bad) == len(places):
        message = f"The two readings at station {station} differ by {2 * abs(size_mgal):.3f} mGal."
        remedy = "Leave the bad one out: " + " or ".join(typed(series.skip(n, n)) for n in bad)
        options: tuple[str, ...] = ("--skip-readings", at_meter(series.cell("meter"), "UTC"))
    else:
        margin, last = int(series.is_sampled), len(series.values_mgal) - 1  # a span ends in a block
        runs = np.split(bad, np.flatnonzero(np.diff(bad) > 1 + 2 * margin) + 1)
        spans = (series.skip(max(run[0] - margin, 0), min(run[-1] + margin, last)) for run in runs)
        options = tuple(word for span in spans for word in span)
        what = "a span of samples" if series.is_sampled else counted(len(bad), "reading")
        message = (
            f"The visit to station {station} has {what} from {series.start(bad[0])} that is up to"
            f" {size_mgal:+.3f} mGal off the rest."
        )
        remedy = f"To leave that out: {typed(options)}"
    return Notice("bad-reading", message, remedy, "warning", (station,), options)
