"""micrograv's name, coordinate and skip files (Gettings 2011, section A.5)."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gravlog._base.errors import DataError
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.text.line_files import (
    is_comment,
    mostly,
    number,
    numbered_lines,
    read_records,
    words,
)

_MOST_CHANGE_CM = 2000
_OWN_TITLES = re.compile("lat.*lon.*(dz|dh|change|delta|cm)", re.I)
_MEASURED = re.compile(
    r"\s*[-+]?\d+[.,]\d\d(?!0*\s)\d+\s"
)  # a coordinate, where the name should be
_STATION_NUMBER = re.compile(r"([0-9]+)\.([0-9]*)")


def read_names(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> dict[str, str]:
    """The station's name for each number that was keyed into the meter."""
    names: dict[str, str] = {}
    for line_number, line in numbered_lines(path, options):
        if is_comment(line):
            continue
        parts = re.split(r"[\s,;]+", line.strip(" \t,;"), maxsplit=1)
        if len(parts) != 2:
            problem = "This line is not a station number and a name."
            raise DataError(
                problem,
                "Give a file of lines like 12 WRP03, or use --rename 12=WRP03",
                path,
                line_number,
            )
        key, name = _as_read(parts[0]), parts[1]
        if names.setdefault(key, name) != name:
            problem = f"Station {key} is named both {names[key]} and {name}."
            raise DataError(
                problem, "Leave out this file, and use --rename NUMBER=NAME.", path, line_number
            )
    return names


def read_skips(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> list[str]:
    """The station numbers and names to leave out."""
    lines = (line.strip() for _, line in numbered_lines(path, options))
    return [_as_read(line) for line in lines if not is_comment(line)]


def looks_like_coordinates(lines: Sequence[str]) -> bool:
    """Whether these are lines of a coordinate file, and no titles give them another meaning."""
    for line in lines:
        is_titles = len(words(line.lstrip(" #"))) == 5 and not re.search(r"\s-?[0-9]", line)
        is_own = is_comment(line) and _OWN_TITLES.search(line)
        if is_titles and not is_own and re.search("lat.*lon|lon.*lat|^[^#]", line, re.I):
            return False
    measured = sum(_MEASURED.match(line) is not None for line in lines)
    return 2 * measured < len(lines) and mostly(lines, _coordinates)


def read_coordinates(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS) -> pd.DataFrame:
    """Name, latitude, longitude, height in metres and its change in centimetres."""
    return read_records(path, options, _coordinates)


def _coordinates(line: str) -> dict[str, object] | None:
    if is_comment(line):
        return None
    name, *others = line.partition(" #")[0].split()
    if len(others) != 4:
        raise ValueError(f"it has {len(others) + 1} fields, not 5")
    latitude_deg, longitude_deg, height_m, change_cm = map(number, others)
    if abs(latitude_deg) > 90 or abs(longitude_deg) > 360:
        raise ValueError("its latitude or longitude is out of range")
    if abs(change_cm) > _MOST_CHANGE_CM:
        raise ValueError("its last field is too large for a change of elevation")
    return {
        "station": name,
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
        "height_m": height_m,
        "elevation_change_m": change_cm / 100,
    }


def _as_read(station: str) -> str:
    """A number as the meter readers spell it: "64." and "64.0000000" are "64"."""
    if parts := _STATION_NUMBER.fullmatch(station):
        return f"{parts[1]}.{parts[2].rstrip('0')}".rstrip(".")
    return station
