"""Values that cannot be on Earth, caught at reading, with the unit that would explain them."""

import numpy as np

from gravlog._base.arrays import Booleans, Floats, Integers
from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.tables.chosen import pasted
from gravlog._formats.tables.layout import Layout
from gravlog._formats.tables.units import unit_names, units_of
from gravlog._formats.text.damage import quoted
from gravlog._tables.stations import ABSOLUTE_MGAL

LIMITS: dict[str, tuple[float, float]] = {
    "gravity_mgal": (-ABSOLUTE_MGAL[1], ABSOLUTE_MGAL[1]),
    "reading_mgal": (-ABSOLUTE_MGAL[1], ABSOLUTE_MGAL[1]),
    "height_m": (-11_100, 9_000),  # from the deepest sea floor to the highest summit
    "instrument_height_m": (-1000, 1000),  # a calibration may use a tower or a shaft
    "gravity_height_m": (-10, 10),
    "gradient_mgal_per_m": (-1.5, 1.5),
    "pressure_hpa": (300, 1100),
}
_TRIPOD_M = (-3, 3)  # beyond which an instrument height must state its unit
_LARGEST_DIFFERENCE_MGAL = 20_000
_NO_GRAVITY = (0, -99, -999, -9999, -9999.9, -9999.99, 9999, 9999.9, 9999.99, -99999, 99999)
_SPELLED = {"ugal": "µGal", "gu": "µm/s²", "nms2": "nm/s²", "gal": "Gal", "ms2": "m/s²"}
_SPELLED |= {"ft": "feet", "ugal/m": "µGal/m", "ugal/cm": "µGal/cm", "kpa": "kPa", "pa": "Pa"}


def possible(name: str, values: Floats, layout: Layout, lines: Integers) -> Floats:
    """The values, with NaN for stray impossible ones. Refuses a column that is in another unit."""
    if name not in LIMITS:
        return values
    match = layout[name]
    limits = _TRIPOD_M if name == "instrument_height_m" and not match.factor else LIMITS[name]
    bad = ~_within(values, limits) & ~np.isnan(values)
    is_most = 2 * bad.sum() > np.count_nonzero(~np.isnan(values))
    if is_most or (len(set(values[bad])) >= 3 and not match.factor):
        unit = _explaining_unit(name, values / (match.factor or 1), limits)
        if unit or is_most:
            row = int(np.argmax(bad))
            raise _impossible(name, values[row], unit, layout, int(lines[row]))
    values = np.where(bad, np.nan, values)
    return _gravity(values, layout, lines) if name == "gravity_mgal" else values


def _within(values: Floats, limits: tuple[float, float]) -> Booleans:
    return (limits[0] <= values) & (values <= limits[1])


def _explaining_unit(name: str, written: Floats, limits: tuple[float, float]) -> str:
    """The first unit in which nearly all the values are possible, or best of all absolute."""
    written = written[~np.isnan(written)]
    units = unit_names(units_of(name) or {})
    for target in (ABSOLUTE_MGAL, limits) if name.endswith("_mgal") else (limits,):
        for factor, unit in units.items():
            is_odd = name == "instrument_height_m" and unit == "ft" and written.max() > 6
            if factor != 1 and not is_odd and _within(written * factor, target).mean() > 0.99:
                return unit
    return ""


def _impossible(name: str, value: float, unit: str, layout: Layout, line: int) -> DataError:
    title = quoted(layout[name].title or layout.option(name)[1].partition("=")[2])
    problem = f"{title} cannot be {name}: it would be {value:,.10g}."
    if unit:
        words = layout.option(name, unit)
        problem += f" It looks like {_SPELLED.get(unit, unit)}."
        remedy = f"If so, give {pasted(words)}"
    else:
        words = ("--column", f"{name}=")
        remedy = f"Give the right column with --column {name}=TITLE, or none: {pasted(words)}"
    return DataError(problem, remedy, layout.source.path, line, words)


def _gravity(values: Floats, layout: Layout, lines: Integers) -> Floats:
    """Gravity is absolute, or a difference. A reduction says which, in its column datum."""
    absolute = _within(values, ABSOLUTE_MGAL)
    between = ~absolute & (np.abs(values) > _LARGEST_DIFFERENCE_MGAL)
    known = values[~np.isnan(values)]
    if "occupations" in layout.titles or not len(known):
        return values
    if absolute.any():
        return np.where(between | np.isin(values, _NO_GRAVITY), np.nan, values)
    if between.any():
        has_lost_nine = _within(known + 900_000, ABSOLUTE_MGAL).all()  # as the USGS writes it
        unit, like = ("+900000", "it lacks its leading 9") if has_lost_nine else ("ugal", "µGal")
    elif layout["gravity_mgal"].factor is None and (
        unit := _explaining_unit("gravity_mgal", known, ABSOLUTE_MGAL)
    ):
        like = _SPELLED[unit]
    else:
        return values
    words, row = layout.option("gravity_mgal", unit), int(np.nanargmax(np.abs(values)))
    message = f"{values[row]:,.10g} mGal is not gravity on Earth. It looks like {like}."
    message = located(message, layout.source.path, int(lines[row]))
    notify(Notice("odd-gravity", message, f"If so, give {pasted(words)}", options=words))
    return values
