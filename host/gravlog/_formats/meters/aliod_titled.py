"""Samples of a LaCoste & Romberg's feedback, under titles such as Stat_ID, Grav and Counter."""

import numpy as np

from gravlog._base.errors import located
from gravlog._base.notices import Notice, notify
from gravlog._formats.meters.aliod import sample_columns
from gravlog._formats.meters.meter_rows import kept, placed
from gravlog._formats.meters.titled_rows import Titles, clock_s, find_titles, rows_below, whole_grid
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.values import clean_name
from gravlog._formats.text.clocks import MeterClock
from gravlog._formats.text.source import Source

_KNOWN = {
    **dict.fromkeys(("statid", "station", "stationid"), "station"),
    **dict.fromkeys(("date", "datetime"), "date"),
    **dict.fromkeys(("grav", "gravity"), "gravity"),
    **dict.fromkeys(("tcgrav", "tcgravity"), "gravity with tide"),
    **dict.fromkeys(("lat", "latitude"), "latitude"),
    **dict.fromkeys(("long", "lon", "longitude"), "longitude"),
    **dict.fromkeys(("temp", "temperature"), "temperature"),
    **dict.fromkeys(("counter", "dial"), "dial"),
    **dict.fromkeys(("height", "elev", "elevation"), "height"),
    **{name: name for name in ("meter", "time", "tide", "volts")},
    "longlevel": "long level",
    "crosslevel": "cross level",
}
_OPTIONAL = ("gravity with tide", "tide", "long level", "cross level", "temperature", "volts",
    "latitude", "longitude", "height")  # fmt: skip


def _suffice(names: set[str]) -> bool:
    is_feedback = "gravity with tide" in names or {"long level", "cross level"} <= names
    return is_feedback and {"station", "date", "gravity"} <= names


def _titles(source: Source) -> Titles | None:
    return find_titles(source, _KNOWN, _suffice)


def has_titles(source: Source) -> bool:
    return _titles(source) is not None


def read_titled(source: Source, options: ReadOptions) -> dict[str, object]:
    """The samples. Where a counter was entered, they need the meter's calibration table."""
    titles = _titles(source)
    assert titles
    rows = rows_below(titles, whole_grid(titles, source), source, options, "a feedback meter")
    optional = _OPTIONAL if "dial" in titles.names else (*_OPTIONAL, "dial")
    values = rows.numbers(titles.places("gravity", "dial", *_OPTIONAL), optional)
    rows.check_plausible(values["gravity"], values["tide"])
    times_s = clock_s(rows, titles)
    names = rows.grid.column(titles.place("station"))
    rows.check(names, ~names.filled(), "a station")
    columns = {
        "station": names.map(lambda name: clean_name(name, rows.decimal_comma)),
        "meter": rows.grid.column(titles.place("meter")).map(clean_name),
        "file_line": rows.grid.lines,
        **sample_columns(values),
        **placed(values["latitude"], values["longitude"], values["height"]),
    }
    sound = rows.sound()
    if "dial" in columns and not np.nan_to_num(values["dial"][sound]).any():
        columns["reading_mgal"] = values["gravity"]
        del columns["dial"]
        message = "No counter reading was entered, so the dial is taken not to have been turned."
        notify(Notice("no-counter", located(message, source.path, None), severity="note"))
    clock = MeterClock(times_s[sound], np.nan, rows.grid.lines[sound], source.path)
    return kept(columns, sound) | clock.columns(options)
