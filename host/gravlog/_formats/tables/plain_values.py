"""A table's cells as Python values, for the formats that have types of their own."""

from typing import Any

import pandas as pd

from gravlog._base.csv_output import rounded, utc_text


def plain_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Each column as Python values, rounded as in CSV, with None for what is unknown."""
    columns = {}
    for name, column in table.items():
        if pd.api.types.is_datetime64_any_dtype(column):
            column = utc_text(column)
        elif pd.api.types.is_float_dtype(column):
            column = rounded(str(name), column.where(column.abs() < float("inf")))
        columns[str(name)] = (
            column.astype(object).where(column.notna() & (column != ""), None).tolist()
        )
    return columns
