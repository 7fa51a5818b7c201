"""Scintrex CG-5 text, with or without its header, DATE column or station numbers."""

import re

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats, Integers
from gravlog._formats.meters.cg5_header import State, header_states
from gravlog._formats.meters.cg5_places import places
from gravlog._formats.meters.meter_rows import (
    TIME,
    MeterRows,
    before_remarks,
    is_date,
    is_number,
    kept,
    separator_for,
    uncommented,
    without_remarks,
)
from gravlog._formats.meters.scintrex_header import header_columns, tide_applied, warn_of_terrain
from gravlog._formats.options import ReadOptions
from gravlog._formats.text.cells import SPACES, split_grid
from gravlog._formats.text.clocks import first_day
from gravlog._formats.text.damage import report_damage
from gravlog._formats.text.dates import DAY_S
from gravlog._formats.text.source import Source

_NUMBERS = {"ALT": 2, "GRAV": 3, "SD": 4, "TILTX": 5, "TILTY": 6, "TEMP": 7, "TIDE": 8, "DUR": 9}
_NUMBERS |= {"REJ": 10, "DEC.TIME": 12, "TERRAIN": 13}
_TIME, _DATE = 11, 14
_HEADER = re.compile(r"\W{0,9}/(\W{0,40}CG-5\b|.*TILTX\W+TILTY\W+TEMP\W+TIDE)", re.IGNORECASE)


def _fits(cells: list[str]) -> bool:
    cells = before_remarks([cell for cell in cells if cell and cell != "#"], _DATE + 1)
    return (
        len(cells) in (_DATE, _DATE + 1)
        and TIME.fullmatch(cells[_TIME]) is not None
        and all(map(is_number, cells[3:_TIME]))
    )


def has_header(source: Source) -> bool:
    return any(_HEADER.match(line[:200]) for line in source.head)


def has_rows(source: Source) -> bool:
    """Whether rows have the shape of a CG-5's."""
    return separator_for(source, _fits) is not None


def read_cg5(source: Source, options: ReadOptions) -> dict[str, object]:
    """The readings, without the meter's tide. UTC is TIME plus the header's GMT DIFF."""
    separator = separator_for(source, _fits) or SPACES
    grid = without_remarks(split_grid(source.text, separator), _DATE + 1, separator)
    grid = grid.without_empty_cells()
    for width in (_DATE + 1, _DATE):
        grid = without_remarks(grid, width, separator)
    is_header = grid.column(0).map(lambda text: text[:1] == "/" or text.lower() == "line", bool)
    is_header |= grid.column(3).map(lambda text: text.upper().startswith("GRAV"), bool)
    states, header_faults = header_states(grid.select(is_header), options)
    report_damage(source.path, header_faults, 1, "Setting ignored")
    rows = MeterRows(uncommented(grid.select(~is_header), source), source, options, "a CG-5")
    _require_shape(rows, states)
    lines = rows.grid.lines
    which = _in_force(states, lines)
    values = rows.numbers(_NUMBERS)
    rows.check_plausible(values["GRAV"], values["TIDE"])
    warn_of_terrain(values.pop("TERRAIN"), source.path, lines)
    stated = [state.header.tide_applied if state.says_tide else np.nan for state in states]
    applied = tide_applied(np.array(stated, dtype=float)[which], source.path, lines, options)
    clock_s = _clock_s(rows, states, which, values.pop("DEC.TIME"))
    columns = places(rows, states, which, values["ALT"], clock_s, values["GRAV"])
    columns |= {
        "reading_mgal": values["GRAV"] - values["TIDE"] * applied,
        "meter_alt": values["ALT"],
        "sd_mgal": values["SD"],
        "duration_s": values["DUR"],
        "meter_tide_mgal": values["TIDE"],
        "tilt_x_arcsec": values["TILTX"],
        "tilt_y_arcsec": values["TILTY"],
        "temperature_mk": values["TEMP"],
    }
    sound = rows.sound()
    headers = [state.header for state in states]
    settings = header_columns(
        headers, which[sound], clock_s[sound], lines[sound], source.path, options
    )
    return kept(columns, sound) | settings


def _in_force(states: list[State], lines: Integers) -> Integers:
    return np.searchsorted([state.line for state in states], lines) - 1


def _require_shape(rows: MeterRows, states: list[State]) -> None:
    """Rows have 15 cells, or 14 throughout a survey of a meter that prints no DATE."""
    widths = rows.grid.widths
    rows.require((widths == _DATE) | (widths == _DATE + 1), "it does not have a CG-5 row's cells")
    surveys = np.array([state.survey_line for state in states])[_in_force(states, rows.grid.lines)]
    dated = rows.grid.widths > _DATE
    dated_surveys = surveys[rows.grid.column(_DATE).map(is_date, bool)]
    rows.require(dated | ~np.isin(surveys, np.unique(dated_surveys)), "it lacks a cell")
    rows.require_whole_last_row()


def _clock_s(rows: MeterRows, states: list[State], which: Integers, dec_time: Floats) -> Floats:
    seconds = rows.seconds(rows.grid.column(_TIME))
    dated = rows.grid.widths > _DATE
    days_s = rows.days_s(_DATE, dated)
    if not dated.all():
        # DEC.TIME runs up to minutes behind TIME, so just after midnight its whole part is stale.
        counted = pd.Series(np.where(dated, np.nan, np.round(dec_time - seconds / DAY_S)))
        surveys = np.array([state.survey_line for state in states])[which]
        survey_days = np.array([state.survey_day for state in states])[which]
        surveys[np.isnan(survey_days)] = 0
        elapsed = (counted - counted.groupby(surveys).transform("first")).to_numpy()
        rows.check(rows.grid.column(12), np.abs(elapsed) > 366, "a DEC.TIME of this survey")
        start = np.where(np.isnan(survey_days), first_day(rows.options), survey_days)
        days_s = np.where(dated, days_s, (start + elapsed) * DAY_S)
    return days_s + seconds
