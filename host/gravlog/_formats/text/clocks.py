"""From what a clock showed to UTC. An offset is always the clock's time minus UTC."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gravlog._base.arrays import Floats, Integers
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.options import ReadOptions, offset_text, parse_zone
from gravlog._formats.text.cells import Column
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.dates import DAY_S, clock_text, day_number, parse_clock

ZONE_REMEDY = (
    "Give --time-zone (a name like Europe/Paris, or UTC), or --utc-offset"
    " (+2 if the clock reads 14:00 at 12:00 UTC)."
)
_BARE = re.compile(r"(\d{1,2})(?:[.,](\d+))?")


def read_clock(
    column: Column, lines: Integers, path: Path, options: ReadOptions
) -> tuple[Floats, Floats]:
    """Each cell's seconds since midnight, and the offset it states; NaN where it has none."""
    texts = _spelled_out(column, lines, path, options)
    parsed = np.array([parse_clock(text) for text in texts], dtype=np.float64).reshape(-1, 2)
    return parsed[column.codes, 0], parsed[column.codes, 1]


def _spelled_out(column: Column, lines: Integers, path: Path, options: ReadOptions) -> list[str]:
    """The texts, with 1025, 10.25 and fractions of a day written as clock times."""
    texts = [
        f"{text[:-2]}:{text[-2:]}" if len(text) in (3, 4) and text.isdigit() else text
        for text in column.texts
    ]
    bare = {code: match for code, text in enumerate(texts) if (match := _BARE.fullmatch(text))}
    fractions = all(int(match[1]) == 0 for match in bare.values()) and any(
        len(match[2] or "") > 3 for match in bare.values()
    )
    if not (options.hh_mm or fractions):
        if len(bare) > sum(":" in text for text in texts):
            code = next(iter(bare))
            raise DataError(
                f"The time {quoted(texts[code])} could be hours and minutes, or decimal hours.",
                "If 10.25 means 10:25, give --hh-mm.",
                path,
                int(lines[np.argmax(column.codes == code)]),
                ("--hh-mm",),
            )
        return texts
    for code, match in bare.items():
        digits = match[2] or ""
        if fractions:
            texts[code] = clock_text(float(f"0.{digits}0"))
        elif len(digits.rstrip("0")) <= 2:  # a spreadsheet shows 10.30 as 10.3
            texts[code] = f"{match[1]}:{digits:0<2.2}"
    return texts


def days_passed(seconds: Floats) -> Floats:
    """Midnights since the first of some times of day, taking a fall of over 12 h for one."""
    known = pd.Series(seconds).ffill().to_numpy()
    return np.cumsum(np.diff(known, prepend=known[:1]) < -DAY_S / 2).astype(np.float64)


def first_day(options: ReadOptions) -> float:
    """--first-date in days since 1970, or NaN."""
    return (
        day_number(datetime.fromisoformat(options.first_date)) if options.first_date else math.nan
    )


def zone_offsets_h(clock_s: Floats, zone: tzinfo, lines: Integers, path: Path) -> Floats:
    """A zone's offset at each local time. Refuses the hour that summer time repeats or skips."""
    local = pd.DatetimeIndex(as_datetimes(clock_s))
    aware = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    unclear = np.asarray(aware.isna()) & ~np.isnan(clock_s)
    if unclear.any():
        row = int(np.argmax(unclear))
        before = zone.utcoffset((local[row] - pd.Timedelta(hours=3)).to_pydatetime())
        fixed = f"UTC{offset_text(before.total_seconds() / 3600 if before else 0)}"
        raise DataError(
            f"Clocks in {zone} change at {local[row]:%Y-%m-%d %H:%M}, which comes twice or never.",
            f"Give the clock's fixed offset instead, such as --time-zone {fixed}",
            path,
            int(lines[row]),
            ("--time-zone", fixed),
        )
    return np.asarray((local - aware.tz_convert(None)).total_seconds(), dtype=np.float64) / 3600


def as_datetimes(unix_s: Floats) -> NDArray[np.datetime64]:
    """Seconds since 1970 as numpy times, to the millisecond; NaT for NaN."""
    known = np.isfinite(unix_s)
    times = (np.round(np.where(known, unix_s, 0) * 1000).astype(np.int64) * 1000).view("M8[us]")
    times[~known] = np.datetime64("NaT", "us")
    return times


@dataclass(frozen=True)
class MeterClock:
    """The times in a meter's file: seconds since 1970 as its clock showed them, NaN if undated."""

    clock_s: Floats
    stated_offset_h: Floats | float  # NaN where the file does not say
    lines: Integers
    path: Path

    def columns(self, options: ReadOptions) -> dict[str, object]:
        """The columns utc and utc_offset_h, with a notice wherever the time cannot be known."""
        offset_h = np.full(len(self.lines), self.stated_offset_h)
        if options.utc_offset_h is not None:
            self._explain_override(offset_h, options.utc_offset_h)
            offset_h[:] = options.utc_offset_h
        elif options.time_zone and (zone := parse_zone(options.time_zone)):
            unstated = np.isnan(offset_h)
            local_s = self.clock_s[unstated]
            offset_h[unstated] = zone_offsets_h(local_s, zone, self.lines[unstated], self.path)
        self._report_unknown(
            self.clock_s, "no-date", "their date", "Give the first one's: --first-date 2024-03-15."
        )
        if not options.time_zone:
            self._report_unknown(offset_h, "no-utc-offset", "their clock's zone", ZONE_REMEDY)
        return {"utc": as_datetimes(self.clock_s - 3600 * offset_h), "utc_offset_h": offset_h}

    def _report_unknown(self, values: Floats, code: str, what: str, remedy: str) -> None:
        if np.isnan(values).any():
            line = int(self.lines[np.argmax(np.isnan(values))])
            message = f"Readings from here on have no UTC time, because nothing gives {what}."
            notify(Notice(code, located(message, self.path, line), remedy, "problem"))

    def _explain_override(self, stated_h: Floats, offset_h: float) -> None:
        """Show what the option did to a time, so that a wrong sign is seen at once."""
        if np.isnan(self.clock_s).all():
            return
        row = int(np.argmax(~np.isnan(self.clock_s)))
        differing = np.abs(stated_h - offset_h) > 1 / 120
        row = int(np.argmax(differing)) if differing.any() else row
        shown, utc = (
            clock_text(np.nan_to_num(self.clock_s[row] - 3600 * hours) % DAY_S / DAY_S)
            for hours in (0.0, offset_h)
        )
        message = f"With --utc-offset {offset_text(offset_h)}, the clock's {shown} is {utc} UTC."
        if differing.any():
            message += f" Without it, the offset would be {offset_text(stated_h[row])}."
        message = located(message, self.path, int(self.lines[row]))
        notify(Notice("utc-offset", message, severity="note"))
