"""A table with every column typed by its name, for formats that tell numbers from text."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gravlog._base.notices import collect_notices, notify
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from gravlog._formats.tables.table import read_table
from gravlog._formats.tables.units import units_of
from gravlog._formats.text.numbers import MISSING, parse_number

_COUNTS = ("occupation", "occupations", "readings", "rejected")
_RATIOS = ("standardized_residual", "terrain_coverage")
_TRUTH = {"true": True, "false": False}


def read_typed_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    options: ReadOptions = DEFAULT_READ_OPTIONS,
) -> pd.DataFrame:
    """As `read_table`, but any other column that is named as gravlog names them gets its type."""
    with collect_notices() as notices:
        table = read_table(path, required, optional, options)
    others = [name for name in table.select_dtypes(["object", "str"]) if name not in required]
    measured = [name for name in others if _is_measured(str(name), table[name])]
    if measured:
        table = read_table(path, required, [*optional, *map(str, measured)], options)
    else:
        for notice in notices:
            notify(notice)
    for name in table.select_dtypes(["object", "str"]):
        table[name] = _typed(str(name), table[name])
    return table


def _is_measured(name: str, texts: pd.Series) -> bool:
    """A name like soil_c may end in a unit by chance, so the cells must bear it out."""
    if name == "utc":
        return bool(texts.str.fullmatch(r"|[0-9]{4}-[0-9-]{5}[T ][0-9].*").all())
    cells = [text for text in texts.unique() if not MISSING.fullmatch(text)]
    numbers = sum(pd.notna(parse_number(text)) for text in cells)
    named = re.fullmatch("[a-z0-9_]+", name) and units_of(name) is not None
    return bool(named and 2 * numbers >= len(cells))


def _typed(name: str, texts: pd.Series) -> pd.Series:
    if name in _COUNTS and texts.str.fullmatch("[0-9]{1,9}").all():
        return texts.astype(int)
    if name in _RATIOS:
        return texts.map(parse_number)
    if (name.startswith("is_") or name == "checked") and texts.str.lower().isin(_TRUTH).all():
        return texts.str.lower().map(_TRUTH)
    return texts
