"""One meter cannot be in two places, so files that overlap in time are of different meters."""

from collections.abc import Mapping
from pathlib import PurePath

import pandas as pd

from gravlog._base.arrays import unix_seconds
from gravlog._base.notices import Notice, listed, notify
from gravlog._tables import flags
from gravlog._tables.meters import has_trait

_NIGHT_S = 8 * 3600.0


def join_unnamed(readings: pd.DataFrame, shared: pd.DataFrame) -> dict[str, str]:
    """Find the files that are of one meter, since they mostly have one `figure` at one time.

    `shared` has the readings whose time recurs. A file without a name for its meter gets that of
    such a file, in place. Each file is mapped to the first of its group.
    """
    rows = shared[["file", "meter", "utc", "figure"]].drop_duplicates(["file", "meter", "utc"])
    pairs = rows.merge(rows, on="utc", suffixes=("", "_other"))
    pairs = pairs[(pairs["file"] != pairs["file_other"])]
    pairs = pairs[(pairs["meter"] == "") | (pairs["meter"] == pairs["meter_other"])]
    keys = [pairs[name] for name in ("file", "meter", "file_other", "meter_other")]
    agreement = (pairs["figure"] == pairs["figure_other"]).groupby(keys).mean()
    sources = {file: file for file in rows["file"].unique()}
    for file, meter, other, other_meter in agreement.index[agreement > 0.5]:
        group = sources[file], sources[other]
        sources |= {each: min(group) for each, source in sources.items() if source in group}
        if meter != other_meter:
            readings.loc[(readings["file"] == file) & (readings["meter"] == ""), "meter"] = (
                other_meter
            )
    return sources


def name_meters(readings: pd.DataFrame, sources: Mapping[str, str], is_named_by_user: bool) -> None:
    """Name the unnamed meters of files that overlap in time after those files, in place."""
    file_number, files = pd.factorize(readings["file"])
    if len(files) < 2:
        return
    source = files.get_indexer(pd.Index([sources.get(file, file) for file in files]))
    rows = readings[["meter", "meter_model"]].assign(
        source=source[file_number], unix_s=unix_seconds(readings["utc"])
    )
    for meter, own in rows[flags.is_kept(readings) & rows["unix_s"].notna()].groupby("meter"):
        if len(overlapping := _overlapping(own)) == 0:
            continue
        paths = [str(files[number]) for number in overlapping]
        if meter == "":
            names = dict(zip(overlapping, _names(paths, set(rows["meter"].unique())), strict=True))
            readings["meter"] = rows["meter"].mask(
                rows["meter"] == "", rows["source"].map(names).fillna("").astype(str)
            )
            message = (
                f"{listed(paths)} overlap in time and name no meter, so each was taken for a meter"
                f" of its own: {listed(names.values())}."
            )
            remedy = "If they are of one meter, name it with --meter-name."
            notify(Notice("meters-named", message, remedy, "note"))
        elif not is_named_by_user and has_trait(own, "is_written_by_hand").all():
            message = f"{listed(paths)} overlap in time, yet all name meter {meter}."
            remedy = (
                "If they are of different meters, let each be named after its file with"
                f" --column meter=\n  If they are of one, confirm it with --meter-name {meter}"
            )
            notify(Notice("books-overlap", message, remedy, "problem", (), ("--column", "meter=")))


def _overlapping(rows: pd.DataFrame) -> list[int]:
    """The sources that have a working day which starts within another's."""
    rows = rows.sort_values(["source", "unix_s"])
    day = (~(rows.groupby("source")["unix_s"].diff() <= _NIGHT_S)).cumsum()
    days = rows.groupby(day).agg(
        source=("source", "first"), start=("unix_s", "min"), end=("unix_s", "max")
    )
    days = days.sort_values(["start", "end"])
    group = (~(days["start"] < days["end"].cummax().shift())).cumsum()
    is_mixed = days.groupby(group)["source"].transform("nunique") > 1
    return sorted(days["source"][is_mixed].unique().tolist())


def _names(paths: list[str], taken: set[str]) -> list[str]:
    """Each file's stem; or if stems repeat, with its folder or else a number."""
    places = list(map(PurePath, paths))
    for names in (
        [place.stem for place in places],
        [f"{place.parent.name}-{place.stem}" for place in places],
    ):
        names = [name.replace("@", "-").replace("=", "-") for name in names]
        if len(set(names) - taken) == len(names):
            return names
    return [f"book-{number}" for number in range(1, len(paths) + 1)]
