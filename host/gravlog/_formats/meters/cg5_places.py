"""The first two columns of a CG-5's rows: LINE and STATION, or LAT and LONG."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gravcore.scintrex import number_name
from gravlog._base.arrays import Booleans, Floats, Integers
from gravlog._base.errors import located
from gravlog._base.geometry import sphere_points_m
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.meters.cg5_header import State
from gravlog._formats.meters.meter_rows import MeterRows
from gravlog._formats.tables.values import clean_name
from gravlog._formats.text.cells import joined
from gravlog._formats.text.numbers import parse_number

_SAME_PLACE_M = 100.0  # more than a hand-held GPS wanders
_AIR_C = 60.0


def places(
    rows: MeterRows, states: list[State], which: Integers, altitude: Floats
) -> dict[str, object]:
    """The columns line and station; for LAT LONG rows, station and position."""
    first, second = rows.grid.column(0), rows.grid.column(1)
    north, east = first.map(parse_number, float), second.map(parse_number, float)
    lat_long = _is_lat_long(np.array([s.lat_long for s in states], dtype=float)[which], north, east)
    line, station = first.map(_name), second.map(_name)
    rows.check(first, np.where(lat_long, ~(np.abs(north) <= 90), line == ""), "a LINE or LAT")
    rows.check(
        second, np.where(lat_long, ~(np.abs(east) <= 360), station == ""), "a STATION or LONG"
    )
    if not lat_long.any():
        return {"line": line, "station": station}
    north, east = np.where(lat_long, north, np.nan), np.where(lat_long, east, np.nan)
    east = np.where(np.abs(east) > 180, east - 360 * np.sign(east), east)
    positions = joined([first, second], _position_name).map(str)
    notes = _notes(rows, states, which, north, east)
    # ALT is the air's temperature unless the meter is told otherwise, and then it creeps.
    creeps = (np.diff(altitude) != 0) & (positions[1:] == positions[:-1])
    is_air = creeps.any() and not (np.abs(altitude[lat_long]) > _AIR_C).any()
    return {
        "line": np.where(lat_long, "", line),
        "station": np.where(lat_long, np.where(notes != "", notes, positions), station),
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


def _notes(
    rows: MeterRows, states: list[State], which: Integers, north: Floats, east: Floats
) -> NDArray[np.object_]:
    """The name in the last note, for as long as the meter stays where that was written."""
    noted = np.array([state.note_line for state in states])[which]
    notes = np.array(
        [clean_name(state.note, rows.decimal_comma) for state in states], dtype=object
    )[which]
    notes[~(_from_first_m(noted, north, east) < _SAME_PLACE_M)] = ""
    if names := (set(notes[_from_first_m(notes, north, east) > 2 * _SAME_PLACE_M]) - {""}):
        message = f"Notes give one name to places far apart: {listed(sorted(names))}."
        remedy = "Start each note with the station's own name, as one word."
        notify(Notice("note-names", located(message, rows.source.path, None), remedy))
    return notes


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
