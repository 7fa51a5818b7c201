"""Fields in fixed columns, read as Fortran does and written only if they fit."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gravlog._base.errors import DataError

_WHOLE = re.compile(r" *(-?[0-9]+)( *)")
_WITH_POINT = re.compile(r" *-?([0-9]+\.[0-9]*|\.[0-9]+) *")


@dataclass(frozen=True)
class Text:
    """Text in columns `first` to `last`, counted from 1. `allowed` is a regular expression."""

    name: str
    first: int
    last: int
    allowed: str = ".*"

    def read(self, line: str) -> str:
        """The text, with single blanks between its words."""
        text = " ".join(line[self.first - 1 : self.last].split())
        if text and not re.fullmatch(self.allowed, text):
            raise ValueError(f"{text!r} in column {self.first} is no {self.name}")
        return text

    def write(self, value: Any) -> str:
        """Plain ASCII, because other programs count columns in bytes."""
        text = value if isinstance(value, str) else ""
        if text and not (
            text.isascii() and text.isprintable() and re.fullmatch(self.allowed, text)
        ):
            raise ValueError
        return text


@dataclass(frozen=True)
class Number:
    """A number whose last `decimals` digits follow an unwritten point, in `unit`s from `zero`."""

    name: str
    first: int
    last: int
    decimals: int
    unit: float = 1.0
    zero: float = 0.0

    def read(self, line: str) -> float:
        """NaN if blank. Only decimals may be left blank: more than that is a shifted line."""
        text = line[self.first - 1 : self.last].ljust(self.last - self.first + 1)
        if text.isspace():
            return math.nan
        if _WITH_POINT.fullmatch(text):
            value = float(text)
        elif (whole := _WHOLE.fullmatch(text)) and len(whole[2]) <= self.decimals:
            value = float(whole[1]) / 10 ** (self.decimals - len(whole[2]))
        else:
            raise ValueError(f"{text!r} in columns {self.first}-{self.last} is no {self.name}")
        return round(value * self.unit + self.zero, 6)

    def write(self, value: Any) -> str:
        """Rounded to the last digit; blank if unknown."""
        if value is None or math.isnan(value):
            return ""
        if math.isinf(value):
            raise ValueError
        return str(round((value - self.zero) / self.unit * 10**self.decimals))


Field = Text | Number


def read_fields(fields: Iterable[Field], line: str) -> dict[str, Any]:
    """The value of each field under its name."""
    return {field.name: field.read(line) for field in fields}


def read_columns(
    fields: Sequence[Field], lines: Sequence[str]
) -> tuple[dict[str, NDArray[Any]], dict[int, str]]:
    """As `read_fields` for many lines, with the first fault of each damaged one by its index."""
    columns: dict[str, NDArray[Any]] = {}
    faults: dict[int, str] = {}
    for field in fields:
        cells = np.array([line[field.first - 1 : field.last] for line in lines], dtype=object)
        codes = pd.factorize(cells)[0]
        examples = np.unique(codes, return_index=True)[1].tolist()
        values = np.full(
            len(examples), math.nan, dtype=float if isinstance(field, Number) else object
        )
        reasons = {}
        for code, row in enumerate(examples):
            try:
                values[code] = field.read(lines[row])
            except ValueError as error:
                reasons[code] = str(error)
        for row in np.flatnonzero(np.isin(codes, list(reasons))).tolist():
            faults.setdefault(row, reasons[codes[row]])
        columns[field.name] = values[codes]
    return columns, faults


def write_fields(fields: Iterable[Field], row: Mapping[Any, Any]) -> str:
    """A line with each value at the right of its columns. The fields come in order."""
    line = ""
    for field in fields:
        try:
            text = field.write(row.get(field.name))
        except ValueError:
            text = None
        if text is None or len(text) > field.last - field.first + 1:
            raise misfit(row, field.name, f"columns {field.first}-{field.last}")
        line += text.rjust(field.last - len(line))
    return line.rstrip()


def misfit(row: Mapping[Any, Any], name: str, place: str) -> DataError:
    """The error for a value that a fixed format cannot hold."""
    change = "Give `reduce` a --rename" if name == "station" else "Check the value"
    return DataError(
        f"Station {row['station']}: the {name} {row[name]!r} does not fit {place} of this format.",
        f"Nothing was written. {change}, or export to csv, xlsx or geojson.",
    )
