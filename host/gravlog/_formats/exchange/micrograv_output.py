"""micrograv's output: 14 fields in lines of 151 characters (Gettings 2011, section A.7)."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gravlog._base.version import __version__
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.text.fixed_columns import misfit
from gravlog._formats.text.line_files import is_comment, mostly, number, read_records
from gravlog._tables import flags

# Each field's column, title, width and decimals. The time is two fields.
_FIELDS = (
    ("station", "# name", 22, None),
    ("occupation", "id", 6, None),
    ("gravity_mgal", "gravity", 12, 4),
    ("two_sd_mgal", "2se", 7, 4),
    ("utc", "date       time_utc", 19, None),
    ("longitude_deg", "longitude", 11, 6),
    ("latitude_deg", "latitude", 10, 6),
    ("height_m", "elevation", 9, 3),
    ("elevation_change_cm", "dz_cm", 7, 2),
    ("elevation_change_mgal", "dz_corr", 8, 4),
    ("drift_mgal", "drift", 8, 4),
    ("uncorrected_mgal", "uncorrected", 12, 4),
    ("uncorrected_two_sd_mgal", "2se", 8, 4),
)
_TIME = "%Y/%m/%d %H:%M:%S"
_NO_TIME = "0000/00/00 00:00:00"
_LINE = re.compile(r"\s*(\S.{0,80}?)\s+\S+\s+(\S+)\s+(\S+)\s+([0-9]{4}/\S+\s+\S+)((?:\s+\S+){8})")
_OF_STATION = ["latitude_deg", "longitude_deg", "height_m", "elevation_change_m"]


def micrograv_text(
    stations: pd.DataFrame, occupations: pd.DataFrame | None = None, remark: str = ""
) -> str:
    """A line for each occupation that took part, or else for each station. Unknowns are nan.

    The uncertainty of the final gravity is the station's, which includes that of drift and datum.
    """
    facts = stations.filter(["station", *_OF_STATION])
    facts["two_sd_mgal"] = 2 * stations.get("sd_mgal", math.nan)
    if occupations is None:
        rows = facts.join(stations.filter(["gravity_mgal", "utc"]))
        rows["occupation"] = range(1, len(rows) + 1)
    else:
        rows = _occupation_rows(occupations).merge(
            facts.drop_duplicates("station"), "left", "station"
        )
    rows["elevation_change_cm"] = 100 * rows.get("elevation_change_m", 0.0)
    titles = [title.rjust(width) for _, title, width, _ in _FIELDS]
    lines = [
        f"# Reduced gravity from gravlog {__version__}, in micrograv's columns.",
        "# Gravity in mGal; corrections were added; 2se is two standard errors; nan is unknown.",
        *([f"# {remark}"] if remark else []),
        " ".join([titles[0].strip().ljust(len(titles[0])), *titles[1:]]),
        *(_line(row) for row in rows.to_dict("records")),
    ]
    return "\n".join(lines) + "\n"


def looks_like_micrograv_output(lines: Sequence[str]) -> bool:
    """Whether these lines have the 14 fields."""
    return mostly(lines, _occupation)


def read_micrograv_output(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """A row for each station: the mean of its lines, whose errors are not independent."""
    rows = read_records(path, options, _occupation)
    rows["utc"] = pd.to_datetime(rows["utc"].replace("", None), utc=True)
    visits = rows.groupby("station")
    stations = rows.drop_duplicates("station").copy()
    for name in ("gravity_mgal", "sd_mgal", "utc"):
        stations[name] = visits[name].transform("mean")
    stations["utc"] = stations["utc"].dt.round("s")
    return stations


def _occupation_rows(occupations: pd.DataFrame) -> pd.DataFrame:
    used = flags.kept(occupations)
    return used[["station", "occupation", "gravity_mgal", "utc", "elevation_change_mgal"]].assign(
        drift_mgal=used["drift_mgal"] + used["tare_mgal"],
        uncorrected_mgal=used["value_mgal"] + used["scale_mgal"] - used["elevation_change_mgal"],
        uncorrected_two_sd_mgal=2 * used["sd_mgal"],
    )


def _line(row: dict[Any, Any]) -> str:
    if is_comment(row["station"]) or not row["station"].isprintable():
        raise misfit(row, "station", "the first field")
    utc = row.get("utc")
    row["utc"] = utc.round("s").strftime(_TIME) if isinstance(utc, pd.Timestamp) else _NO_TIME
    cells = []
    for name, _, width, decimals in _FIELDS:
        value = row.get(name, math.nan)
        cell = str(value) if decimals is None else f"{value:z.{decimals}f}"
        if len(cell) > width:
            raise misfit(row, name, f"the {width} columns")
        cells.append(cell.ljust(width) if name == "station" else cell.rjust(width))
    return " ".join(cells)


def _occupation(line: str) -> dict[str, Any] | None:
    if is_comment(line):
        return None
    if not (fields := _LINE.fullmatch(line)):
        raise ValueError("it does not have the 14 fields")
    gravity, two_sd, longitude, latitude, height, change_cm = (
        math.nan if word.lower() == "nan" else number(word)
        for word in (fields[2], fields[3], *fields[5].split()[:4])
    )
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise ValueError("its latitude or longitude is out of range")
    return {
        "station": fields[1],
        "latitude_deg": latitude,
        "longitude_deg": longitude,
        "height_m": height,
        "gravity_mgal": gravity,
        "sd_mgal": two_sd / 2,
        "utc": _utc(" ".join(fields[4].split())),
        "elevation_change_m": change_cm / 100,
    }


def _utc(text: str) -> dt.datetime | None:
    try:
        return None if text == _NO_TIME else dt.datetime.strptime(text.partition(".")[0], _TIME)
    except ValueError:
        raise ValueError("its date and time are not like 2009/03/15 14:05:00") from None
