"""Plouff's field data file, .FLD (Plouff 2000, appendix 2)."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables.units import FOOT_M
from gravlog._formats.text.clocks import as_datetimes
from gravlog._formats.text.damage import report_damage
from gravlog._formats.text.fixed_columns import Number, Text, read_columns
from gravlog._formats.text.line_files import is_comment, numbered_lines
from gravlog._tables.readings import readings_table

# Meter (columns 1-4), year (5-9), hours to add for Greenwich (10-11), terrain ring and method.
_LEAD = re.compile(
    r" {0,3}(\S{1,4}?) *((?:19|20)[0-9]{2}) ?([ 1-]?[0-9]|-1[0-9])(?: +([A-Za-z])(?:[ A-Za-z].*)?)?"
)
_DATE = re.compile(r"([ 0-9]?[0-9])[-/ ]?([ 0-9]?[0-9])(?:[-/ ]?((?:19|20)?[0-9]{2}))?")
_LONGEST_DATE = 10
_END_OF_DAY = re.compile(r"9{5}[9 ]*")
_READING = (
    Text("station", 1, 5),
    Number("hour", 7, 8, 0),
    Number("minute", 9, 10, 0),
    Number("dial", 11, 18, 3),
    Number("height_m", 19, 24, 1),
    Text("elevation unit", 25, 25, "[MmFf]"),
    Text("site_code", 26, 26),
    Text("height_code", 27, 27, "[0-9]"),
    Text("position_code", 28, 28, "[0-9]"),
    Number("terrain_inner_mgal", 29, 31, 2),
    Text("map", 32, 36),
)
_OF_DAY = ["day_s", "utc_offset_h", "meter", "terrain_ring"]
_OF_STATION = ["height_m", "site_code", "height_code", "position_code", "terrain_inner_mgal", "map"]


def looks_like_field_file(lines: Sequence[str]) -> bool:
    """Whether a lead line is followed by a date, at the top or under a title."""
    top = [line.rstrip() for line in lines[:6]]
    return any(_LEAD.fullmatch(lead) and _DATE.fullmatch(date) for lead, date in pairwise(top))


def read_field_readings(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """The readings, in dial units. A height is typed once, and holds for every visit."""
    rows = _read_rows(path, options)
    heights_m = rows.groupby("station")["height_m"]
    rows["height_m"] = heights_m.ffill().fillna(heights_m.bfill())
    return readings_table(rows.assign(file=str(path), file_line=rows.index))


def read_field_stations(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """What the file says of each station: height, codes, field terrain correction and map."""
    rows = _read_rows(path, options)
    facts = rows[_OF_STATION].mask(rows[_OF_STATION] == "").groupby(rows["station"]).bfill()
    stations = rows[["station", "terrain_ring"]].join(facts).drop_duplicates("station")
    texts = [name for name in _OF_STATION if not name.endswith(("_m", "_mgal"))]
    stations[texts] = stations[texts].fillna("")
    return stations[["station", *_OF_STATION, "terrain_ring"]]


@dataclass
class _Lines:
    """The lines that should be readings, each with its day; and why others make no sense."""

    texts: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    day_codes: list[int] = field(default_factory=list)
    days: list[tuple[float, float, str, str]] = field(default_factory=list)  # as _OF_DAY
    faults: dict[int, str] = field(default_factory=dict)


def _read_rows(path: Path, options: ReadOptions) -> pd.DataFrame:
    """A row for each reading, indexed by line. Damaged lines are reported and the rest kept."""
    lines = _sorted_lines(path, options)
    columns, faults = read_columns(_READING, lines.texts)
    hour, minute = np.nan_to_num(columns.pop("hour")), columns.pop("minute")
    whole = (columns["station"] != "") & (columns["dial"] >= 0)
    whole &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute < 60)
    why = "it lacks a name (columns 1-5), time (7-10) or reading (11-18)"
    faults = dict.fromkeys(np.flatnonzero(~whole).tolist(), why) | faults
    damage = {
        lines.numbers[at]: why for at, why in faults.items() if not is_comment(lines.texts[at])
    }
    report_damage(path, lines.faults | damage, len(lines.texts) - len(faults))
    in_metres = pd.Series(columns.pop("elevation unit")).isin(["M", "m"])
    columns["height_m"] *= np.where(in_metres, 1.0, FOOT_M)
    days = pd.DataFrame(lines.days, columns=_OF_DAY).take(lines.day_codes)
    rows = days.set_axis(pd.Index(np.array(lines.numbers))).assign(**columns)
    if options.utc_offset_h is not None:
        rows["utc_offset_h"] = options.utc_offset_h
    unix_s = rows.pop("day_s") + 3600 * (hour - rows["utc_offset_h"]) + 60 * minute
    rows["utc"] = as_datetimes(unix_s.to_numpy())
    return rows.drop(index=[lines.numbers[at] for at in faults])


def _sorted_lines(path: Path, options: ReadOptions) -> _Lines:
    """Follow the lead line and the date down the file."""
    lines = _Lines()
    lead, dated = None, False
    for number, text in numbered_lines(path, options):
        line = text.expandtabs()
        try:
            if _END_OF_DAY.fullmatch(line):
                dated = False
            elif not dated and (new_lead := _LEAD.fullmatch(line)):
                lead = new_lead
            elif lead is None:
                raise ValueError(
                    "it comes before the line with the meter, year and Greenwich hours"
                )
            elif len(line) <= _LONGEST_DATE and (date := _DATE.fullmatch(line)):
                dated = False
                day_s = _day(date, int(lead[2])).timestamp()
                lines.days.append((day_s, 0.0 - float(lead[3]), lead[1], (lead[4] or "").upper()))
                dated = True
            elif not dated:
                raise ValueError("its day has no date that can be read")
            else:
                lines.texts.append(line)
                lines.numbers.append(number)
                lines.day_codes.append(len(lines.days) - 1)
        except ValueError as error:
            if not is_comment(line):
                lines.faults[number] = str(error)
    return lines


def _day(date: re.Match[str], lead_year: int) -> dt.datetime:
    """A two-digit year is the one nearest to the lead line's."""
    year = lead_year + (int(date[3]) - lead_year + 50) % 100 - 50 if date[3] else lead_year
    try:
        return dt.datetime(year, int(date[1]), int(date[2]), tzinfo=dt.UTC)
    except ValueError:
        raise ValueError(f"{date[0].strip()!r} is not a month, day and year") from None
