"""What is the same reading: a meter and a time, whatever the station's name or the file.

Of the copies of a reading, the one that carries the operator's corrections counts, in any order of
files. The others are flagged as duplicates.
"""

import numpy as np
import pandas as pd

from gravlog._base.arrays import Integers, unix_seconds
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._formats.unnamed_meters import join_unnamed, name_meters
from gravlog._tables import flags
from gravlog._tables.meters import has_trait
from gravlog._tables.stations import POSITION

_SAME_MGAL = 0.0025  # a binary record and its text are rounded differently
_SAME_VISIT_S = 900.0
_VETOES = [flags.MARKED_BAD, flags.INACTIVE]
_OF_THE_VISIT = ["station", "line", "loop", "visit", "is_named", "instrument_height_m", *POSITION]


def flag_duplicates(readings: pd.DataFrame, meter_name: str | None = None) -> None:
    """Flag the further copies of each reading, and name the meters that have no name, in place."""
    if meter_name:
        readings["meter"] = readings["meter"].replace("", meter_name)
    best = np.arange(len(readings))
    is_timed = readings["utc"].notna() & ~readings["flag"].isin([flags.GARBLED, flags.DUPLICATE])
    is_shared = is_timed & readings["utc"].where(is_timed).duplicated(keep=False)
    sources: dict[str, str] = {}
    if is_shared.any():
        shared = readings[is_shared]
        sources = join_unnamed(readings, shared.assign(figure=_figures(shared).round(3)))
        source = shared["file"].map(sources).where(readings["meter"] == "", "")
        best[shared.index] = _best_copies(shared.assign(meter=readings["meter"], source=source))
    if (is_copy := best != np.arange(len(readings))).any():
        _report(readings[is_copy], readings.take(best[is_copy]))
        _merge(readings, best)
    name_meters(readings, sources, is_named_by_user=bool(meter_name))


def _figures(rows: pd.DataFrame) -> pd.Series:
    """What the meter showed, which no correction of a dial on the logger changes."""
    return rows["feedback_mgal"].fillna(rows["reading_mgal"]).fillna(rows["dial"])


def _best_copies(shared: pd.DataFrame) -> Integers:
    """For each row, the row that counts for its reading. `source` stands for a missing name."""
    figure = _figures(shared).round(4).fillna(0)
    moment = shared.groupby(["meter", "source", "utc", "power_on"]).ngroup()
    # In one file a time recurs if a dump was saved twice, or if the times are only to the minute.
    is_unique = has_trait(shared, "has_own_clock") & ~shared["is_sample"]
    version = shared.groupby(
        [shared["file"], moment, figure.where(is_unique, shared.index)]
    ).ngroup()
    first = ~version.duplicated()
    turn = version[first].groupby([shared["file"][first], moment[first]]).cumcount()
    turn = turn.reindex(shared.index).groupby(version).transform("first")

    is_logged = shared["visit"] != ""
    is_corrected = shared["is_named"] | (shared["flag"] == flags.MARKED_BAD)
    # A logger numbers its logs. The last correction holds, and otherwise the first record.
    log = pd.factorize(shared["file"].str.replace(r".*[/\\]", "", regex=True), sort=True)[0]
    order = np.lexsort(
        (
            has_trait(shared, "is_written_by_hand"),
            np.where(is_corrected, -log, log * is_logged),
            ~is_logged,
            ~is_corrected,
            ~shared["is_named"],
        )
    )
    ranked = shared.index.to_series().iloc[order]
    best = ranked.groupby([moment, turn]).transform("first")
    return best.reindex(shared.index).to_numpy(np.intp)


def _merge(readings: pd.DataFrame, best: Integers) -> None:
    """Give the copy that counts what only the others know."""
    is_copy = best != np.arange(len(readings))
    copies = readings[is_copy].set_axis(best[is_copy])
    for name in ("instrument_height_m", "meter_alt", "pressure_hpa", "sd_mgal"):
        readings[name] = readings[name].fillna(copies[name].groupby(level=0).first())
    for name in ("note", "alarms"):
        known = copies[name][copies[name] != ""].groupby(level=0).first()
        readings[name] = readings[name].mask(readings[name] == "").fillna(known).fillna("")
    vetoes = copies["flag"][copies["flag"].isin(_VETOES)].groupby(level=0).first()
    readings.loc[vetoes.index, "flag"] = vetoes
    _complete_visits(readings, best)
    readings.loc[is_copy, "flag"] = flags.DUPLICATE


def _complete_visits(readings: pd.DataFrame, best: Integers) -> None:
    """A reading that the log missed belongs to the same visit as its neighbours in its own file."""
    marks = readings[["file", "meter", "station", "visit"]]
    pause_s = np.abs(np.diff(unix_seconds(readings["utc"]), prepend=0))
    visit = ((marks != marks.shift()).any(axis=1) | (pause_s > _SAME_VISIT_S)).cumsum()
    is_logged = (readings["visit"] != "").to_numpy()
    is_elsewhere = is_logged[best] & (
        readings["file"].to_numpy()[best] != readings["file"].to_numpy()
    )
    donor = pd.Series(best).where(is_elsewhere).groupby(visit).ffill().groupby(visit).bfill()
    donor = donor[(best == np.arange(len(best))) & donor.notna()].astype(int)
    donor = donor[~readings["is_named"][donor.index]]
    donors = readings.take(donor.to_numpy()).set_axis(donor.index)
    for name in _OF_THE_VISIT:
        readings.loc[donor.index, name] = donors[name]
    readings.loc[donor.index[donors["flag"] == flags.MARKED_BAD], "flag"] = flags.MARKED_BAD


def _report(copies: pd.DataFrame, originals: pd.DataFrame) -> None:
    originals = originals.set_axis(copies.index)
    message = (
        f"{counted(len(copies), 'reading')} of {listed(copies['file'].unique())} came more than"
        " once; the repeats are flagged as duplicates."
    )
    notify(Notice("duplicate-readings", message, severity="note"))
    is_misread = (_figures(copies) - _figures(originals)).abs() > _SAME_MGAL
    is_misnamed = (copies["station"] != originals["station"]) & (originals["visit"] == "")
    for differs, what in ((is_misread, "figures"), (is_misnamed & ~is_misread, "station names")):
        if differs.any():
            copy, original = copies[differs].iloc[0], originals[differs].iloc[0]
            notify(
                Notice(
                    "copies-differ",
                    f"{original['file']} and {copy['file']} have different {what} for"
                    f" {counted(int(differs.sum()), 'reading')} of one meter at one time, from"
                    f" {copy['utc']:%Y-%m-%dT%H:%M:%S}. Those of {original['file']} were used.",
                    "Give only the file that is right. If they are of two meters, give each meter"
                    " a name of its own.",
                    stations=tuple(originals["station"][differs].unique()),
                )
            )
