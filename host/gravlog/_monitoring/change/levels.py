"""Tables of one quantity by station and campaign: heights, water levels, absolute gravity."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.table import read_table
from gravlog._monitoring.change.campaigns import named_as


@dataclass(frozen=True)
class Quantity:
    """The columns that may give it, the first found being used, and the column of its error."""

    columns: tuple[str, ...]
    sd_column: str
    others: tuple[str, ...] = ()


ABSOLUTE = Quantity(("gravity_mgal", "change_mgal"), "sd_mgal")
ELEVATION = Quantity(("elevation_change_m", "height_m"), "sd_m")
WATER = Quantity(
    ("water_level_m", "water_depth_m"),
    "sd_m",
    ("specific_yield", "latitude_deg", "longitude_deg", "height_m"),
)


def read_levels(
    path: Path,
    quantity: Quantity,
    campaigns: Sequence[str],
    stations: Iterable[str],
    options: ReadOptions,
) -> pd.DataFrame:
    """Read a table into station, campaign, `level` (up is positive), `sd` and its other columns.

    A column of changes is counted from the first campaign, which then need not be listed.
    """
    optional = [*quantity.columns, quantity.sd_column, *quantity.others]
    table = read_table(path, ["station", "campaign"], optional, options)
    filled = table.dropna(axis=1, how="all")
    column = next((name for name in quantity.columns if name in filled), None)
    if column is None:
        raise DataError(
            f"There is no column {' or '.join(quantity.columns)} with values.",
            f"Say which column it is, with --column {quantity.columns[0]}=TITLE.",
            path,
        )
    table = table.reindex(columns=["station", "campaign", *optional])
    table["level"] = -table[column] if "depth" in column else table[column]
    table["sd"] = table[quantity.sd_column].fillna(0.0)
    table = named_as(stations, table[table["level"].notna()])
    folded = {name.casefold(): name for name in campaigns}
    table["campaign"] = [
        name if name in campaigns else folded.get(name.casefold(), name)
        for name in table["campaign"]
    ]
    _check_rows(table, path)
    if "change" in column and campaigns[0] not in set(table["campaign"]):
        table = _with_start(table, campaigns, path)
    if missing := [name for name in campaigns if name not in set(table["campaign"])]:
        raise DataError(
            f"There is no {column} for the campaign {listed(missing)}.",
            f"Campaigns are named after their folders. This table has: "
            f"{listed(table['campaign'].unique()) or 'none'}.",
            path,
        )
    return table


def _check_rows(table: pd.DataFrame, path: Path) -> None:
    if len(blanks := table.index[(table[["station", "campaign"]] == "").any(axis=1)]):
        raise DataError(
            "This row lacks its station or its campaign.",
            "Give both on every row.",
            path,
            blanks[0],
        )
    repeats = table[table.duplicated(["station", "campaign"])]
    if len(repeats):
        raise DataError(
            f"{repeats['station'].iloc[0]} is listed twice for {repeats['campaign'].iloc[0]}.",
            "Keep one row for each station and campaign.",
            path,
            repeats.index[0],
        )


def _with_start(table: pd.DataFrame, campaigns: Sequence[str], path: Path) -> pd.DataFrame:
    if others := sorted(set(table["campaign"]) - set(campaigns)):
        notify(
            Notice(
                "changes-from-first",
                f"The changes in {path} are taken to count from {campaigns[0]}, which it does not "
                f"list. It also lists {listed(others)}.",
                f"If they count from another campaign, add rows for {campaigns[0]}.",
            )
        )
    start = table.drop_duplicates("station").assign(campaign=campaigns[0], level=0.0, sd=0.0)
    return pd.concat([start, table])


def level_changes(levels: pd.DataFrame, earlier: str, later: str) -> pd.DataFrame:
    """`change` and its `variance` at each station that is listed for both campaigns."""
    before, after = (
        levels[levels["campaign"] == name].set_index("station") for name in (earlier, later)
    )
    return pd.DataFrame(
        {
            "change": after["level"] - before["level"],
            "variance": after["sd"] ** 2 + before["sd"] ** 2,
        }
    ).dropna()
