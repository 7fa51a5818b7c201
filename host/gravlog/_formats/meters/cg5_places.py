"""The first two columns of a CG-5's rows: LINE and STATION, or LAT and LONG."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gravcore.cg5 import UNMOVED_MGAL_E4, UNMOVED_S
from gravcore.scintrex import number_name
from gravlog._base.arrays import Booleans, Floats, Integers
from gravlog._base.errors import located
from gravlog._base.geometry import sphere_points_m
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.meters.cg5_header import State
from gravlog._formats.meters.meter_rows import MeterRows
from gravlog._formats.tables.values import clean_name
from gravlog._formats.text.cells import joined
from gravlog._formats.text.damage import at_lines
from gravlog._formats.text.numbers import parse_number

_SAME_PLACE_M = 100.0  # more than a hand-held GPS wanders
_AIR_C = 60.0
_UNMOVED_MGAL = UNMOVED_MGAL_E4 / 1e4
_FASTEST_M_PER_S = 15.0


def places(
    rows: MeterRows,
    states: list[State],
    which: Integers,
    altitude: Floats,
    clock_s: Floats,
    gravity_mgal: Floats,
) -> dict[str, object]:
    """The columns line, station and note; for LAT LONG rows, station and position."""
    first, second = rows.grid.column(0), rows.grid.column(1)
    north, east = first.map(parse_number, float), second.map(parse_number, float)
    lat_long = _is_lat_long(np.array([s.lat_long for s in states], dtype=float)[which], north, east)
    line, station = first.map(_name), second.map(_name)
    rows.check(first, np.where(lat_long, ~(np.abs(north) <= 90), line == ""), "a LINE or LAT")
    rows.check(
        second, np.where(lat_long, ~(np.abs(east) <= 360), station == ""), "a STATION or LONG"
    )
    noted = np.array([state.note_line for state in states])[which]
    texts = [_note(state.note, rows.decimal_comma) for state in states]
    notes = np.array(texts, dtype=object)[which]
    if not lat_long.any():
        return {"line": line, "station": station, "note": _while_at(notes, noted, line, station)}
    north, east = np.where(lat_long, north, np.nan), np.where(lat_long, east, np.nan)
    east = np.where(np.abs(east) > 180, east - 360 * np.sign(east), east)
    fixed = _fresh_fixes(sphere_points_m(north, east), noted, clock_s, gravity_mgal)
    _report_stale(rows, fixed)
    north, east, altitude = north[fixed], east[fixed], altitude[fixed]
    positions = joined([first, second], _position_name).map(str)[fixed]
    is_near = _from_first_m(noted, north, east) < _SAME_PLACE_M
    names = np.array([text.partition(" ")[0] for text in texts], dtype=object)[which]
    names[~is_near] = ""
    _warn_of_shared_names(rows, names, north, east)
    # ALT is the air's temperature unless the meter is told otherwise, and then it creeps.
    creeps = (np.diff(altitude) != 0) & (positions[1:] == positions[:-1])
    is_air = creeps.any() and not (np.abs(altitude[lat_long]) > _AIR_C).any()
    return {
        "line": np.where(lat_long, "", line),
        "station": np.where(lat_long, np.where(names != "", names, positions), station),
        "note": np.where(
            lat_long, np.where(is_near, notes, ""), _while_at(notes, noted, line, station)
        ),
        "latitude_deg": north,
        "longitude_deg": east,
        "height_m": np.where(lat_long & (not is_air), altitude, np.nan),
    }


def _is_lat_long(titled: Floats, north: Floats, east: Floats) -> Booleans:
    """As the title line says. Without one, numbers with over two decimals are degrees."""
    lat_long = np.asarray(titled == 1)
    if (untitled := np.isnan(titled)).any():
        hundredths = 100 * np.stack([north[untitled], east[untitled]])
        fine = (np.abs(hundredths - np.round(hundredths)) > 0.01).any(axis=0)
        lat_long[untitled] = fine.mean() > 0.5 and (np.abs(north[untitled]) <= 90).any()
    return lat_long


def _note(text: str, decimal_comma: bool) -> str:
    return clean_name(re.sub(r"(?<=\d),(?=\d)", ".", text) if decimal_comma else text)


def _while_at(notes: NDArray[Any], noted: Integers, *place: NDArray[Any]) -> NDArray[Any]:
    """Each note for the rows that follow it, until the line or the station changes."""
    if not noted.any():
        return notes
    rows = pd.DataFrame(dict(enumerate(place)))
    stays = (rows != rows.shift()).any(axis=1).cumsum()
    return np.where(stays == stays.groupby(noted).transform("first"), notes, "")


def _fresh_fixes(
    points_m: Floats, noted: Integers, clock_s: Floats, gravity_mgal: Floats
) -> Integers:
    """The row whose position holds for each row: itself, or a later one if its own is stale.

    Until its receiver has a new fix, the meter repeats the last. A stay then seems to move
    between two readings, though neither time nor gravity does.
    """
    moved_m = np.linalg.norm(np.diff(points_m, axis=0, prepend=np.nan), axis=1)
    waited_s = np.diff(clock_s, prepend=np.nan)
    is_noted = np.diff(noted, prepend=0) != 0
    stayed = (waited_s <= UNMOVED_S) & (waited_s > 0) & ~is_noted
    stayed &= np.abs(np.diff(gravity_mgal, prepend=np.nan)) < _UNMOVED_MGAL
    starts = np.flatnonzero(~stayed | (moved_m > _SAME_PLACE_M)).tolist()
    fixed = np.arange(len(noted))
    for start, jump, end in zip(starts, starts[1:], [*starts[2:], len(noted)], strict=False):
        is_repeated = moved_m[start] < _SAME_PLACE_M / 10 and (
            is_noted[start] or abs(gravity_mgal[start] - gravity_mgal[start - 1]) > _UNMOVED_MGAL
        )
        is_outvoted = is_noted[start] and jump - start == 1 and end - jump > 1
        is_too_fast = (
            moved_m[jump] > _FASTEST_M_PER_S * waited_s[jump] and jump - start < end - jump
        )
        if stayed[jump] and not stayed[start] and (is_repeated or is_outvoted or is_too_fast):
            fixed[start:jump] = jump
    return fixed


def _report_stale(rows: MeterRows, fixed: Integers) -> None:
    if len(lines := rows.grid.lines[fixed != np.arange(len(fixed))]):
        message = f"The position on {at_lines(lines)} is stale, so that of the next rows is used."
        notify(Notice("stale-position", located(message, rows.source.path, None), severity="note"))


def _warn_of_shared_names(
    rows: MeterRows, notes: NDArray[Any], north: Floats, east: Floats
) -> None:
    if names := (set(notes[_from_first_m(notes, north, east) > 2 * _SAME_PLACE_M]) - {""}):
        message = f"Notes give one name to places far apart: {listed(sorted(names))}."
        remedy = "Start each note with the station's own name, as one word."
        notify(Notice("note-names", located(message, rows.source.path, None), remedy))


def _from_first_m(groups: NDArray[Any], north: Floats, east: Floats) -> Floats:
    """How far each position is from the first of its group."""
    start = pd.DataFrame({"north": north, "east": east}).groupby(groups).transform("first")
    moved_m = sphere_points_m(north, east) - sphere_points_m(start["north"], start["east"])
    return np.asarray(np.linalg.norm(moved_m, axis=1))


def _name(text: str) -> str:
    """A line's or station's number without float noise; a name typed over it; or ""."""
    letter = text[-1:].upper() if text[-1:] in "NSEWnsew" else ""
    number = parse_number(text[: len(text) - len(letter)])
    if abs(number) < 1e15:
        return number_name(f"{number:.7f}".encode()) + letter
    return clean_name(text) if text[:1].isalpha() else ""


def _position_name(texts: list[str]) -> str:
    north, east = map(parse_number, texts)
    return f"{north:.5f} {east - 360 if east > 180 else east:.5f}"
