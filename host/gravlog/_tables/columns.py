"""How a table declares its columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

# A name ends in its unit. Longer endings come first.
_UNITS = {
    "_mgal_per_m2": "mGal/m²",
    "_mgal_per_m": "mGal/m",
    "_mgal_per_mk": "mGal/mK",
    "_mgal_per_h": "mGal/h",
    "_kg_m3": "kg/m³",
    "_mgal": "mGal",
    "_arcsec": "arcsec",
    "_deg": "°",
    "_hpa": "hPa",
    "_mk": "mK",
    "_m": "m",
    "_s": "s",
    "_h": "h",
    "_c": "°C",
    "_v": "V",
}


@dataclass(frozen=True)
class Column:
    """`blank` is the value where nothing is known, and so gives the column's type."""

    name: str
    title: str
    blank: Any = np.nan

    @property
    def unit(self) -> str:
        """As it is printed; empty for text, counts and dial units."""
        return next((unit for end, unit in _UNITS.items() if self.name.endswith(end)), "")

    @property
    def is_number(self) -> bool:
        """Whether it holds measured values, rather than text, times, counts or truth."""
        return isinstance(self.blank, float)


def names(*groups: Iterable[Column]) -> tuple[str, ...]:
    """The names of the columns in some groups, in order."""
    return tuple(column.name for group in groups for column in group)


def by_name(*groups: Iterable[Column]) -> dict[str, Column]:
    """The columns in some groups, in order."""
    return {column.name: column for group in groups for column in group}
