"""Apply the user's skips, renames and splits to the readings in memory."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, listed, notify, shell_word
from gravlog._formats.exchange.micrograv import read_names, read_skips
from gravlog._formats.options import ReadOptions
from gravlog._reduction.names import for_meters, stamp, unknown_name
from gravlog._reduction.occupations.grouping import visit_numbers
from gravlog._reduction.settings import phrases
from gravlog._reduction.settings.edits import Edits

_SLACK = pd.Timedelta(minutes=5)


def edited(
    readings: pd.DataFrame, edits: Edits, gap_s: float, read: ReadOptions
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The readings sorted, numbered by `stay`, renamed and flagged; and each vanished name's heir.

    Every edit refers to names as the files have them, so the order of renames does not matter.
    A skip may use the new name too.
    """
    meters = list(readings["meter"].unique())
    errors_s = phrases.parse_numbers_by_meter("--clock-error", edits.clock_errors_s)
    late = readings["meter"].map(for_meters("--clock-error", errors_s, meters)).astype(float)
    readings = readings.assign(utc=readings["utc"] - pd.to_timedelta(late.fillna(0), unit="s"))
    readings = readings.sort_values(["meter", "utc"], kind="stable", ignore_index=True)
    readings["stay"] = visit_numbers(readings, gap_s, _cuts(readings, edits, meters))

    old = readings["station"]
    heirs = {} if edits.name_file is None else read_names(edits.name_file, read)
    new = old.map({name: heirs.get(name, name) for name in old.unique()}).astype(str)
    renames = [phrases.parse_pair("--rename", text, "OLD=NEW") for text in edits.renames]
    targets = [(phrases.parse_target("--rename", target), name) for target, name in renames]
    spellings = (old, new.copy())
    for (station, utc), name in sorted(targets, key=lambda edit: edit[0][1] is not None):
        new[_select("--rename", readings, spellings, station, utc)] = name
        if utc is None:
            heirs[station] = name

    skipped = np.zeros(len(readings), dtype=bool)
    for text in edits.skips:
        skipped |= _select("--skip", readings, (new, old), *phrases.parse_target("--skip", text))
    if edits.skip_file is not None:
        names = read_skips(edits.skip_file, read)
        skipped |= (old.isin(names) | new.isin(names)).to_numpy()
        if absent := sorted(set(names) - set(old) - set(new)):
            message = f"{edits.skip_file} skips stations with no readings: {listed(absent)}."
            notify(Notice("skip-unused", message, "Check their spelling."))
    readings = readings.assign(station=new, flag=readings["flag"].mask(skipped, "skipped"))
    in_use = set(new.unique())
    return readings, {name: heir for name, heir in heirs.items() if name not in in_use}


def _cuts(readings: pd.DataFrame, edits: Edits, meters: list[str]) -> Booleans:
    """The readings that follow a split or a tare."""
    moments = [("--split", *phrases.parse_moment("--split", text)) for text in edits.splits]
    moments += [("--tare", tare.meter, tare.utc) for tare in map(phrases.parse_tare, edits.tares)]
    same_meter = readings["meter"] == readings["meter"].shift()
    cuts = np.zeros(len(readings), dtype=bool)
    for flag, meter, utc in moments:
        chosen = for_meters(flag, {meter: True}, meters)
        later = readings["utc"] >= utc
        here = later & ~later.shift(fill_value=True) & same_meter & readings["meter"].isin(chosen)
        if not here.any():
            first, last = readings["utc"].min(), readings["utc"].max()
            raise DataError(
                f"{flag}: {stamp(utc)} is not between two readings.",
                f"Give the time in UTC. The readings run from {stamp(first)} to {stamp(last)}.",
            )
        if flag == "--tare" and here.sum() > 1:
            names = readings["meter"][here]
            raise DataError(
                f"--tare {stamp(utc)} could be of any of the meters {listed(names)}.",
                "Name one: --tare " + shell_word(f"{names.iloc[0]}@{stamp(utc)}"),
            )
        cuts |= here.to_numpy()
    return cuts


def _select(
    flag: str,
    readings: pd.DataFrame,
    spellings: Sequence[pd.Series],
    station: str,
    utc: datetime | None,
) -> Booleans:
    """A station's readings; or given a time, those of its occupation then.

    With a time, `station` may be STATION@METER.
    """
    is_its_meter = pd.Series(True, index=readings.index)
    name, at, meter = station.rpartition("@")
    if utc and at and (readings["meter"] == meter).any():
        station, is_its_meter = name, readings["meter"] == meter
    named = [
        rows for rows in ((names == station) & is_its_meter for names in spellings) if rows.any()
    ]
    if not named:
        raise unknown_name(flag, "station", station, spellings[0].unique().tolist())
    if utc is None:
        return named[0].to_numpy(bool)
    candidates = readings[np.logical_or.reduce(named)]
    spans = candidates.groupby("stay")["utc"].agg(["min", "max"])
    distance = pd.concat([spans["min"] - utc, utc - spans["max"]], axis=1).max(axis=1)
    if distance.min() > _SLACK:
        raise DataError(
            f"{flag}: station {station} was not occupied at {stamp(utc)}.",
            f"Its occupations began at {listed(map(stamp, spans['min']))} (UTC).",
        )
    nearest = spans[distance <= max(distance.min(), pd.Timedelta(0))]
    meters = candidates["meter"][candidates["stay"].isin(nearest.index)].unique()
    if len(meters) > 1:
        raise DataError(
            f"{flag}: the meters {listed(meters)} were at station {station} together.",
            "Name one, as in " + shell_word(f"{station}@{meters[0]}@{stamp(utc)}"),
        )
    return np.asarray(readings["stay"] == (nearest["min"] - utc).abs().idxmin())
