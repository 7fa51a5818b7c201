"""Which rows count. No reading or occupation is dropped: its `flag` says why it is left out."""

import pandas as pd


def is_kept(table: pd.DataFrame) -> pd.Series:
    return table["flag"] == ""


def kept(table: pd.DataFrame) -> pd.DataFrame:
    return table[is_kept(table)]


def left_out(table: pd.DataFrame) -> pd.DataFrame:
    return table[~is_kept(table)]
