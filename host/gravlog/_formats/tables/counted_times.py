"""Times that are bare numbers: minutes from midnight or from a start, and decimal hours."""

import re

import numpy as np

from gravlog._base.arrays import Booleans, Floats
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables import evidence
from gravlog._formats.tables.chosen import pasted
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.units import TIME_UNITS
from gravlog._formats.text.cells import Column
from gravlog._formats.text.damage import quoted
from gravlog._formats.text.dates import DAY_S, clock_text, parse_clock
from gravlog._formats.text.numbers import parse_number

_HOUR_S = 3600
_SLIPS = 0.15  # the share of cells that may be mistyped; 0.4 of decimal hours end in .60 or more
_ENOUGH_TO_TELL = 8
_EARLIEST_START_S = 3 * _HOUR_S


def counted_seconds(cells: Column, layout: Layout, options: ReadOptions) -> Floats | None:
    """Seconds since midnight, if the times count minutes or hours; None if they are a clock's."""
    if "clock" not in layout:
        return None
    if factor := layout["clock"].factor:
        cells = Column(cells.codes, [_without_unit(text, factor) for text in cells.texts])
    texts = evidence.sample(cells)
    if not evidence.mostly(np.isfinite(evidence.numbers(texts))):
        return None
    texts = [text for text in texts if not np.isnan(parse_number(text))]
    if not (unit_s := _unit_s(texts, layout, options)):
        return None
    seconds = np.round(cells.map(parse_number, float) * unit_s + layout["clock"].offset)
    seconds[~((seconds >= 0) & (seconds < 1000 * DAY_S))] = np.nan
    if np.isnan(seconds).all():
        return None
    seconds = np.where(np.isnan(seconds), cells.map(lambda t: parse_clock(t)[0], float), seconds)
    first_s = seconds[~np.isnan(seconds)][0]
    if options.first_time_s is not None:
        return np.asarray(seconds - first_s + options.first_time_s)
    if first_s < _EARLIEST_START_S or "elapsed" in layout["clock"].title.lower():
        message = (
            f"{quoted(layout['clock'].title)} was counted from midnight, which puts the first row"
            f" at {clock_text(first_s / DAY_S)}. If that is wrong, so are the tides."
        )
        remedy = "Give the first row's date and time: --first-date 2024-03-15T08:30"
        message = located(message, layout.source.path, layout.line)
        notify(Notice("elapsed-times", message, remedy))
    return seconds


def _without_unit(text: str, factor: float) -> str:
    number, _, unit = text.partition(" ")
    return number if TIME_UNITS.get(unit) == factor else text


def _unit_s(texts: list[str], layout: Layout, options: ReadOptions) -> float | None:
    match, values = layout["clock"], evidence.numbers(texts)
    if match.stated_unit or match.factor not in (None, _HOUR_S):
        return match.factor
    if values.max() > 9999 or (options.hh_mm and not evidence.is_whole(texts)):
        return None  # a spreadsheet's dates, or HHMMSS
    if evidence.is_whole(texts) and values.max() >= 100:
        if _are_slips((values % 100 >= 60) | (values > 2400)):
            return None  # HHMM
        raise _question(layout, texts[0], "minutes or seconds", layout.option("clock", "min"))
    decimals = max(len(re.split("[.,]", f"{text}.")[1]) for text in texts)
    if match.factor is None and values.max() < 1 and decimals > 3:
        return None  # a spreadsheet's fractions of a day
    may_be_minutes = _are_slips(np.round(values % 1, 6) >= 0.6)
    if match.factor is None and not may_be_minutes and values.max() <= 48:
        message = f"{quoted(match.title)} holds decimal hours: some end in .60 or more."
        message = located(message, layout.source.path, layout.line)
        notify(Notice("decimal-hours", message, severity="note"))
        return _HOUR_S
    if match.factor and not (may_be_minutes and len(texts) >= _ENOUGH_TO_TELL and decimals == 2):
        return _HOUR_S
    if options.hh_mm:
        return None
    if values.max() > 24:
        raise _question(layout, texts[0], "minutes or seconds", layout.option("clock", "min"))
    hours = layout.option("clock", "h")
    raise DataError(
        f"The time {quoted(texts[0])} could be hours and minutes, or decimal hours.",
        f"If 10.25 means 10:25, give --hh-mm. If it means 10:15, give {pasted(hours)}",
        layout.source.path,
        layout.last_line + 1,
        ("--hh-mm",) if decimals <= 2 else hours,
    )


def _are_slips(odd: Booleans) -> bool:
    return bool(odd.mean() < _SLIPS)


def _question(layout: Layout, text: str, units: str, words: tuple[str, str]) -> DataError:
    return DataError(
        f"Times like {quoted(text)} are not a clock's. They may count {units}.",
        f"If they are minutes, give {pasted(words)}",
        layout.source.path,
        layout.last_line + 1,
        words,
    )
