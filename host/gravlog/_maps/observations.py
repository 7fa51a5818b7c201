"""The tables that are interpreted: changes from `change`, or any stations with anomalies."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._base.errors import DataError, UsageError
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.table import read_table
from gravlog._tables.stations import PARTIAL, POSITION
from gravlog._tables.verdicts import VERDICT, with_verdict

CHANGE = "change_mgal"
_USUAL_COLUMNS = (CHANGE, "complete_bouguer_mgal", "simple_bouguer_mgal", "free_air_mgal")
_TEXTS = ("station", "campaign", "reference", "held", "terrain_flag", VERDICT)
_NUMBERS = (*POSITION, "sd_mgal", "common_sd_mgal", "water_mgal")
_LEAST_SD_MGAL = 0.0005


def read_observations(
    path: Path, required: Sequence[str], column: str | None, options: ReadOptions
) -> tuple[pd.DataFrame, str]:
    """Read a table, and go on as `observations_of`."""
    candidates = value_columns(column, options)
    optional = [name for name in optional_columns(candidates) if name not in required]
    table = with_verdict(read_table(path, required, optional, options), path)
    return observations_of(table, required, candidates, path)


def value_columns(column: str | None, options: ReadOptions) -> Sequence[str]:
    """The column that was asked for, or else the usual ones, the most wanted first."""
    column = column or options.value_column
    if column is not None and not column.endswith("_mgal"):
        raise UsageError(f"--column {column} is not gravity.", "Name a column that ends in _mgal.")
    return [column] if column else _USUAL_COLUMNS


def optional_columns(candidates: Sequence[str]) -> list[str]:
    """What `observations_of` looks for."""
    return list(dict.fromkeys([*_TEXTS, *_NUMBERS, *candidates]))


def observations_of(
    table: pd.DataFrame, required: Sequence[str], candidates: Sequence[str], path: Path
) -> tuple[pd.DataFrame, str]:
    """The rows that have a value, as `value_mgal` beside all optional columns; and its column."""
    found = next((name for name in candidates if name in table and table[name].notna().any()), None)
    if found is None:
        others = [str(name) for name in table if str(name).endswith("_mgal")]
        remedy = "Give a result folder, or a table from `gravlog anomalies` or `gravlog change`."
        raise DataError(
            f"There are no values of {' or '.join(candidates)}.",
            f"It has {listed(others)}. Choose one with --column NAME." if others else remedy,
            path,
        )
    values = table[found]
    table = table.reindex(columns=[*_TEXTS, *_NUMBERS]).assign(value_mgal=values)
    table = table.astype(dict.fromkeys(_TEXTS, str)).fillna(dict.fromkeys(_TEXTS, ""))
    if found != CHANGE:  # sd_mgal is that of gravity, and says little about an anomaly
        table[["sd_mgal", "common_sd_mgal"]] = np.nan
    partial = table["terrain_flag"].str.startswith(PARTIAL) & values.notna()
    if partial.any() and ("complete" in found or "isostatic" in found):
        message = f"{path}: {counted(int(partial.sum()), 'row')} with a partial terrain correction."
        notify(Notice("partial-terrain", message, "Their terrain_flag says what is left out."))
    return with_values(table, ["value_mgal", *required], path), found


def with_values(table: pd.DataFrame, columns: Sequence[str], path: Path) -> pd.DataFrame:
    """Leave out, with a warning, the rows that lack a number in one of the columns."""
    lacking = table[list(columns)].isna()
    gaps = table[lacking.any(axis=1)]
    wanted = " or ".join(str(name) for name in lacking if lacking[name].any())
    wanted = wanted.replace("value_mgal", "value")
    if len(gaps) == len(table):
        raise DataError(
            f"Every row lacks its {wanted}.",
            "Positions and heights come from the station table: give it to `reduce --stations`.",
            path,
        )
    if len(gaps):
        names = tuple(name for name in gaps["station"].unique() if name)
        where = listed(names) or f"lines {listed(gaps.index)}"
        message = f"{path}: {counted(len(gaps), 'row')} left out, with no {wanted}: {where}."
        notify(Notice("rows-left-out", message, stations=names))
    return table[~lacking.any(axis=1)]


def campaigns_of(table: pd.DataFrame, wanted: str | None, path: Path) -> dict[str, pd.DataFrame]:
    """The rows of each campaign in the table's order, or of the one that is wanted."""
    campaigns = {str(name): rows for name, rows in table.groupby("campaign", sort=False)}
    if wanted is None:
        return campaigns
    if wanted not in campaigns:
        raise DataError(
            f"There are no rows for the campaign {wanted}.",
            f"It has {listed(campaigns) or 'no campaign column'}.",
            path,
        )
    return {wanted: campaigns[wanted]}


def last_campaign(table: pd.DataFrame, wanted: str | None, path: Path) -> pd.DataFrame:
    """The rows of the campaign that is wanted, or else of the last."""
    campaigns = campaigns_of(table, wanted, path)
    name, rows = list(campaigns.items())[-1]
    if len(campaigns) > 1:
        message = f"This is {name}, the last campaign in the table."
        notify(Notice("last-campaign", message, "--campaign chooses another.", "note"))
    return rows


def split_errors(rows: pd.DataFrame) -> tuple[pd.Series, float]:
    """One campaign's errors as (each station's own, the one that they share), in mGal.

    A station that is held has a small sd, though it was measured no better than the rest, so it
    is given the usual error. None counts as less than half of that. All NaN if none is given.
    """
    common_mgal = float(rows["common_sd_mgal"].fillna(0.0).median())
    own = (rows["sd_mgal"] ** 2 - common_mgal**2).clip(lower=0) ** 0.5
    if own.isna().all():
        return own, common_mgal
    free = own[rows["held"] == ""].dropna()
    usual_mgal = (free if len(free) else own).median()
    own = own.where(rows["held"] == "").fillna(usual_mgal)
    return own.clip(lower=max(usual_mgal / 2, _LEAST_SD_MGAL)), common_mgal
