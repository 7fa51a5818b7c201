"""The unit of a column whose title gives none, from elsewhere in the table."""

import re
from collections.abc import Mapping

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.tables.chosen import pasted
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.rows import Rows
from gravlog._formats.tables.units import key_of, units_of, words_of
from gravlog._formats.text.damage import quoted

_WITH_UNIT_COLUMNS = ("height_m", "gravity_mgal", "reading_mgal")
_UNIT_WORDS = {"unit", "units", "unidad", "unidades", "unidade", "unite", "unites", "einheit"}
_OF_HEIGHTS = {"", "height", "elevation", "elev", "altitude", "z", "vertical", "linear", "distance"}
_SYSTEM_TITLES = ("csname", "crs", "coordinatesystem", "crsname")
_UNIT_ABOVE = re.compile(
    r"(?im)^[#\s\"]*(?:(?:height|elevation|vertical|linear|distance) )?units?\b[ \t:=,;\"]+"
    r"([^,;\t\n\"]+)"
)


def stated_factors(name: str, layout: Layout, rows: Rows) -> Floats | None:
    """Each row's factor, from a column of units, a coordinate system's name or a line above.

    A GNSS export gives its antenna height in the unit of its other heights.
    """
    if name not in _WITH_UNIT_COLUMNS:
        return None
    units = units_of(name) or {}
    found: list[tuple[bool, str, Floats]] = []
    for place in layout.unused:
        title, words = layout.titles[place], words_of(layout.titles[place])
        of = "".join(word for word in words if word not in _UNIT_WORDS)
        is_own = not _UNIT_WORDS.isdisjoint(words) and (
            of in ("", key_of(layout[name].title)) or (name == "height_m" and of in _OF_HEIGHTS)
        )
        is_hint = name == "height_m" and key_of(title) in (*_SYSTEM_TITLES, "antennaheightunits")
        if is_own or is_hint:
            factors = rows.column(place).map(lambda text: _factor(text, units), float)
            if np.isfinite(factors).any():
                found.append((is_own, quoted(title), factors))
    above = _UNIT_ABOVE.search(layout.preamble)
    if above and not np.isnan(factor := _factor(above[1], units)):
        found.append((True, "a line above", np.full(len(rows.grid), factor)))
    found = [each for each in found if each[0]] or found
    return _agreed(name, layout, [each[1:] for each in found]) if found else None


def _factor(text: str, units: Mapping[str, float]) -> float:
    """Of a system's name like "Zone 3 (m) + NAVD88 height (ftUS)", the last unit counts."""
    last = re.search(r"\(([^()]*)\)\s*$", text)
    return float(units.get(key_of(last[1] if last else text), np.nan))


def _agreed(name: str, layout: Layout, found: list[tuple[str, Floats]]) -> Floats:
    path, title = layout.source.path, quoted(layout[name].title)
    (where, factors), *others = found
    for other_where, other in others:
        if (np.abs(other / factors - 1) > 1e-4).any():
            words = layout.option(name, "ft" if name == "height_m" else "mgal")
            raise DataError(
                f"{where} and {other_where} state different units, and {title} states none.",
                f"Give its unit, as in {pasted(words)}",
                path,
                layout.line,
                words,
            )
    factors = np.where(np.isnan(factors), factors[np.isfinite(factors)][0], factors)
    if (factors != 1).any():
        message = f"{title} was converted from the unit that {where} states."
        notify(Notice("unit-stated", located(message, path, layout.line), severity="note"))
    return factors
