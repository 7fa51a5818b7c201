"""The cells of an HTML table, with as many decimals as each column's unit deserves."""

from collections.abc import Mapping, Sequence

import pandas as pd

from gravlog._report.style import time_text

_DECIMALS = {"mgal": 3, "ugal": 1, "deg": 5, "m": 2, "km": 2, "h": 1, "scale": 6}
_OTHER_DECIMALS = 2


def table_context(
    frame: pd.DataFrame,
    titles: Mapping[str, str],
    marked: Sequence[bool] | None = None,
    shown_rows: int = 300,
) -> dict[str, object]:
    """What table.html needs for the columns in `titles`, less those that are absent or empty.

    `marked` rows are highlighted. Rows past `shown_rows` wait for a search or a click,
    because a browser takes seconds to lay out thousands.
    """
    cells = {name: _cells(name, frame[name]) for name in titles if name in frame}
    names = [name for name, texts in cells.items() if any(texts)]
    return {
        "titles": [titles[name] for name in names],
        "kinds": [_kind(frame[name]) for name in names],
        "rows": list(zip(*(cells[name] for name in names), strict=True)),
        "marked": [False] * len(frame) if marked is None else list(marked),
        "shown_rows": shown_rows,
    }


def _kind(column: pd.Series) -> str:
    """The cells' class: n for numbers, t for times."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return "t"
    return "n" if column.dtype.kind in "iuf" else ""


def _cells(name: str, column: pd.Series) -> list[str]:
    if pd.api.types.is_datetime64_any_dtype(column):
        return [text[:16] for text in time_text(column)]
    if pd.api.types.is_bool_dtype(column):
        return ["yes" if value else "no" for value in column]
    if pd.api.types.is_float_dtype(column):
        unit = name.partition("_per_")[0].rpartition("_")[2]
        decimals = _DECIMALS.get(unit, _OTHER_DECIMALS)
        return ["" if pd.isna(value) else f"{value:z.{decimals}f}" for value in column]
    return ["" if pd.isna(value) else str(value) for value in column]
