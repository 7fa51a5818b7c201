"""Readings into occupations, and occupations into loops."""

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans, Integers, unix_seconds
from gravlog._reduction.settings.occupation_options import OccupationOptions
from gravlog._tables import flags

STATIC_FLAG = "inside a static series"
_BLOCK_S = 1200.0


def visit_numbers(readings: pd.DataFrame, gap_s: float, cuts: Booleans) -> Integers:
    """Number each unbroken stay of a meter at a station. Readings are by meter, then time."""
    # A duplicate takes no part, and its file may mark visits and loops differently.
    original = (readings["flag"] != "duplicate").to_numpy()
    rows = readings[original]
    start_s = unix_seconds(rows["utc"])
    end_s = start_s + rows["duration_s"].fillna(0).to_numpy()
    new = _changes(rows, ["meter", "station", "loop", "visit"])
    new[1:] |= start_s[1:] - end_s[:-1] > gap_s
    starts = cuts.copy()
    starts[original] |= new
    return np.cumsum(starts)


def with_occupations(readings: pd.DataFrame, options: OccupationOptions) -> pd.DataFrame:
    """Add `occupation`, from 1, and `is_static`: a long stay is cut into blocks of 20 minutes.

    `elapsed_s` counts from the meter's arrival.
    """
    stay = pd.factorize(readings["stay"])[0]
    start_s = pd.Series(unix_seconds(readings["utc"]))
    elapsed_s = (start_s - start_s.groupby(stay).transform("min")).to_numpy()
    length_s = pd.Series(elapsed_s).groupby(stay).transform("max").to_numpy()
    is_static = length_s > options.static_s
    blocks = np.where(is_static, np.maximum(np.round(length_s / _BLOCK_S), 2), 1)
    block = np.floor(elapsed_s / (length_s + 1) * blocks)
    new = (np.diff(stay, prepend=-1) != 0) | (np.diff(block, prepend=0) != 0)
    return readings.assign(occupation=np.cumsum(new), is_static=is_static, elapsed_s=elapsed_s)


def with_loops(occupations: pd.DataFrame, options: OccupationOptions) -> pd.DataFrame:
    """Name each occupation's loop, and set aside the inside of each static series.

    Only a series' two ends take part: they close the loop before it and open the next. Days of
    rest would otherwise outweigh the field work, during which a meter drifts differently.
    """
    usable = flags.kept(occupations)
    stays = usable.groupby("stay")
    inside = (stays.cumcount() > 0) & (stays.cumcount(ascending=False) > 0)
    flag = occupations["flag"].mask(occupations.index.isin(usable.index[inside]), STATIC_FLAG)

    used = occupations[flag == ""]
    new = _changes(used, ["meter", "loop"])
    pause_s = unix_seconds(used["start_utc"])[1:] - unix_seconds(used["end_utc"])[:-1]
    new[1:] |= pause_s > options.loop_gap_s
    number = pd.Series(new, index=used.index).groupby(used["meter"]).cumsum()
    loop = used["loop"].where(used["loop"] != "", number.astype(str))
    if occupations["meter"].nunique() > 1:
        loop = used["meter"] + "/" + loop
    loop = loop.reindex(occupations.index).groupby(occupations["meter"]).ffill()
    return occupations.assign(flag=flag, loop=loop.fillna("").astype(str))


def _changes(table: pd.DataFrame, columns: list[str]) -> Booleans:
    codes = np.array([pd.factorize(table[column])[0] for column in columns])
    return np.asarray(np.diff(codes, axis=1, prepend=-1).any(axis=0))
