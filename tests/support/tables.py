"""Reading a table's text as a user would, and pasting the options that gravlog offers."""

import shlex

import pandas as pd

from gravlog._base.errors import GravlogError
from gravlog._base.keywords import options_from
from gravlog._base.notices import collect_notices
from gravlog._formats.options import ReadOptions
from gravlog._formats.read import read_readings
from gravlog._formats.tables.stations import read_stations
from support.formats import saved


def options_of(words):
    """The reading options in some command-line words."""
    given, rest = {"columns": ()}, iter(words)
    for flag in rest:
        if flag == "--column":
            given["columns"] += (next(rest),)
        else:
            given[flag[2:].replace("-", "_")] = True if flag == "--hh-mm" else next(rest)
    return options_from(ReadOptions, {**given, "epsg": int(given.get("epsg", 0)) or None})


class Reader:
    """Reads a text as stations or as readings, and keeps the notices and the error."""

    def __init__(self, folder, is_book=False):
        self.folder, self.is_book = folder, is_book

    def __call__(self, content, words=""):
        path = saved(self.folder, content)
        options = options_of(shlex.split(words) if isinstance(words, str) else words)
        with collect_notices() as self.notices:
            return (read_readings if self.is_book else read_stations)(path, options)

    @property
    def warnings(self):
        return [notice.code for notice in self.notices if notice.severity != "note"]

    def refusal(self, content, words=""):
        try:
            self(content, words)
        except GravlogError as error:
            return error
        raise AssertionError("It was read.")

    def mended(self, content, message, words=""):
        """The table, once the options in its refusal or its warning have been pasted."""
        try:
            self(content, words)
            (finding,) = [notice for notice in self.notices if notice.severity != "note"]
        except GravlogError as error:
            finding = error
        assert message in str(finding)
        printed = shlex.split(finding.remedy.replace("'", "").replace(";", " ").replace(", ", " "))
        assert {word.removesuffix(".") for word in printed} >= set(finding.options)
        table = self(content, [*shlex.split(words), *finding.options])
        assert not self.warnings
        return table


def clock_times(readings):
    return list(pd.DatetimeIndex(readings["utc"]).strftime("%H:%M"))
