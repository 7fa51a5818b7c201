"""Occupations whose readings are not on one level: a jump, or a bad reading or span."""

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats
from gravlog._base.notices import Notice, counted, notify, typed
from gravlog._reduction.checks.remedies import MOST_NAMED, at_meter
from gravlog._reduction.names import span_name, stamp
from gravlog._tables import flags

LEAST_JUMP_MGAL = 0.04

_LEAST_SAMPLE_SPAN_MGAL = 0.08
_SCATTERS = 10
_MOVED_MGAL = 0.3  # more than most knocks
_SAMPLE_BLOCK_S = 30
_RELAXING_S = 180


def check(readings: pd.DataFrame) -> list[int]:
    """Report the occupations of these readings that are not level, and give their numbers."""
    rows = readings[readings["flag"].isin(["", flags.SETTLING, flags.OUTLIER, flags.SURPLUS])]
    values = rows["corrected_mgal"].groupby(rows["occupation"])
    spread_mgal = values.transform("max") - values.transform("min")
    off_mgal = (rows["corrected_mgal"] - values.transform("median")).abs()[spread_mgal > 0]
    usual_mgal = off_mgal.groupby(rows["meter"]).agg(lambda off: off.median() * (len(off) > 8))
    found = []
    for number, series in rows[spread_mgal > LEAST_JUMP_MGAL].groupby("occupation"):
        series = series[
            ["station", "meter", "utc", "flag", "is_sample", "elapsed_s", "corrected_mgal"]
        ]
        series = series.assign(last_utc=series["utc"])
        if series["is_sample"].any():
            blocks = series.groupby(series["elapsed_s"] // _SAMPLE_BLOCK_S)
            series = blocks.first().assign(
                corrected_mgal=blocks["corrected_mgal"].median(), last_utc=blocks["utc"].max()
            )
        notice = _jump(series) or _bad_span(series, usual_mgal[series["meter"].iloc[0]])
        if notice:
            found.append(int(str(number)))
            if len(found) <= MOST_NAMED:
                notify(notice)
    return found


def _jump(series: pd.DataFrame) -> Notice | None:
    after, size_mgal = _step(series["corrected_mgal"].to_numpy())
    if not after:
        return None
    row = series.iloc[after]
    moment = at_meter(row["meter"], stamp(row["utc"]))
    moved = ("--split", moment, "--rename", f"{row['station']}@{moment}=NAME")
    knocked = ("--tare", moment)
    is_early = 2 * after < len(series)
    fewer = series[:after] if is_early else series[after:]
    message = (
        f"At station {row['station']} the reading jumps by {size_mgal:+.3f} mGal at"
        f" {stamp(row['utc'])}: likely two occupations under one name, or a tare."
    )
    remedy = (
        f"If the meter had moved on: {typed(moved)} If the {'earlier' if is_early else 'later'}"
        f" readings are bad: {typed(_skip(fewer))} If it was knocked: {typed(knocked)}"
    )
    options = moved if abs(size_mgal) > _MOVED_MGAL else knocked
    return Notice("two-occupations", message, remedy, "problem", (row["station"],), options)


def _step(values_mgal: Floats) -> tuple[int, float]:
    """Where a second level begins (0 if none does), and its height. Each has two readings."""
    if len(values_mgal) < 4:
        return 0, 0.0
    jumps = np.abs(np.diff(values_mgal))
    after = 2 + int(jumps[1:-1].argmax())
    first, second = values_mgal[:after], values_mgal[after:]
    size = float(np.median(second) - np.median(first))
    scatter = max(np.median(np.abs(level - np.median(level))) for level in (first, second))
    near = np.median(second[:3]) - np.median(first[-3:])
    sudden = min(jumps[after - 1], abs(near)) > 0.7 * abs(size)
    ends = abs(second[-2:].mean() - first[:2].mean())
    is_step = (
        sudden and ends > 0.3 * abs(size) and abs(size) > max(LEAST_JUMP_MGAL, _SCATTERS * scatter)
    )
    return (after if is_step else 0), size


def _bad_span(series: pd.DataFrame, usual_mgal: float) -> Notice | None:
    """Readings that were kept although they lie far from the others of their visit."""
    is_sampled = series["is_sample"].any()
    series = series[series["elapsed_s"] >= _RELAXING_S] if is_sampled else flags.kept(series)
    if len(series) < 2:
        return None
    off_mgal = (series["corrected_mgal"] - series["corrected_mgal"].median()).to_numpy()
    scatter_mgal = max(float(np.median(np.abs(off_mgal))) * (len(series) > 2), usual_mgal)
    least_mgal = _LEAST_SAMPLE_SPAN_MGAL if is_sampled else LEAST_JUMP_MGAL
    is_bad = np.abs(off_mgal) > max(least_mgal, _SCATTERS * scatter_mgal)
    if not is_bad.any():
        return None
    station, meter = series[["station", "meter"]].iloc[0]
    size_mgal = off_mgal[np.abs(off_mgal).argmax()]
    if is_bad.all():
        message = f"The two readings at station {station} differ by {2 * abs(size_mgal):.3f} mGal."
        skips = " or ".join(typed(_skip(series[n : n + 1])) for n in range(2))
        options: tuple[str, ...] = ("--skip-readings", at_meter(meter, "UTC"))
        return Notice(
            "bad-reading",
            message,
            f"Leave the bad one out: {skips}",
            "warning",
            (station,),
            options,
        )
    runs = np.cumsum(~is_bad)
    if is_sampled:  # a span starts and ends within a block
        is_bad = np.convolve(is_bad, np.ones(3))[1:-1] > 0
        runs = np.cumsum(~is_bad)
    options = tuple(word for _, run in series[is_bad].groupby(runs[is_bad]) for word in _skip(run))
    what = "a span of samples" if is_sampled else counted(int(is_bad.sum()), "reading")
    message = (
        f"At station {station}, {what} from {stamp(series['utc'][is_bad].iloc[0])} lies up to"
        f" {size_mgal:+.3f} mGal from the rest of the visit."
    )
    return Notice(
        "bad-reading",
        message,
        f"To leave that out: {typed(options)}",
        "warning",
        (station,),
        options,
    )


def _skip(series: pd.DataFrame) -> tuple[str, str]:
    first, last = series["utc"].iloc[0], series["last_utc"].iloc[-1]
    return "--skip-readings", span_name(series["meter"].iloc[0], first, last)
