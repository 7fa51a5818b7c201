"""A first look at a survey's files, before any reduction (Plouff 2000, step 1)."""

import textwrap
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from gravlog._base.calibration import Calibration
from gravlog._base.errors import located
from gravlog._base.notices import Notice, counted, listed
from gravlog._tables import flags

_MOST_PLACES = 10
_WIDTH = 100
_PAUSE = pd.Timedelta(minutes=15)


def summary_lines(readings: pd.DataFrame) -> Iterator[str]:
    """Each meter's days and range of readings, then each station with its counts."""
    visits = _starts_visit(readings)
    yield ", ".join(
        [
            counted(len(readings), "reading"),
            counted(readings["station"].nunique(), "station"),
            counted(readings["meter"].nunique(), "meter"),
            counted(readings["utc"].dt.floor("D").nunique(), "day") + " (UTC)",
        ]
    )
    for meter, rows in readings.groupby("meter", sort=False):
        yield ""
        yield f"Meter {str(meter) or '(no name)'}: {counted(len(rows), 'reading')}"
        yield from (f"  {line}" for line in _meter_lines(rows))
    counts = visits.groupby(readings["station"].replace("", "(no name)"), sort=False)
    width = max(len("Station"), *(len(str(name)) for name in counts.groups))
    yield ""
    yield f"{'Station':{width}}  visits  readings"
    for name, visit_count, count in counts.agg(["sum", "size"]).itertuples():
        yield f"{name:{width}}  {visit_count:6}  {count:8}"


def findings(
    readings: pd.DataFrame, stations: pd.DataFrame | None, calibrations: Mapping[str, Calibration]
) -> list[Notice]:
    """What would hinder a reduction. `calibrations` is by meter."""
    return [
        *_without_coordinates(readings, stations),
        *_out_of_order(readings),
        *_uncalibrated(readings, calibrations),
    ]


def _starts_visit(readings: pd.DataFrame) -> pd.Series:
    """Whether a reading is its meter's first, or its first since another station or a pause."""
    before = readings.groupby("meter")[["station", "visit", "utc"]].shift()
    moved = (readings[["station", "visit"]] != before[["station", "visit"]]).any(axis=1)
    return moved | ((readings["utc"] - before["utc"]).abs() > _PAUSE)


def _meter_lines(rows: pd.DataFrame) -> Iterator[str]:
    for name, title in (("reading_mgal", "mGal"), ("dial", "dial")):
        if rows[name].notna().any():
            ends = rows.iloc[[int(rows[name].argmin()), int(rows[name].argmax())]]
            low, high = (f"{row[name]:.3f} at {row['station']}" for _, row in ends.iterrows())
            yield f"{title} from {low} to {high}"
    for day, of_day in rows.groupby(rows["utc"].dt.floor("D")):
        first, last = of_day["utc"].min(), of_day["utc"].max()
        yield (
            f"{day:%Y-%m-%d} {first:%H:%M} to {last:%H:%M} UTC: {counted(len(of_day), 'reading')}"
            f" at {counted(of_day['station'].nunique(), 'station')}"
        )
    if untimed := int(rows["utc"].isna().sum()):
        yield f"no time: {counted(untimed, 'reading')}"
    for flag, count in flags.left_out(rows)["flag"].value_counts().items():
        yield f"{flag}: {counted(count, 'reading')}"


def _without_coordinates(readings: pd.DataFrame, stations: pd.DataFrame | None) -> Iterator[Notice]:
    rows = readings if stations is None else pd.concat([readings, stations])
    read = [name for name in readings["station"].unique() if name]
    known = rows.groupby("station")[["latitude_deg", "longitude_deg", "height_m"]].count() > 0
    placed = known["latitude_deg"] & known["longitude_deg"]
    remedy = (
        "Give a table of them with --stations." if stations is None else "Add them to the table."
    )
    for code, lack, fine in (
        ("no-coordinates", "No coordinates", placed),
        ("no-height", "No height", known["height_m"] | ~placed),
    ):
        if names := tuple(name for name in read if not fine[name]):
            message = f"{lack} for {counted(len(names), 'station')}: {', '.join(names)}."
            wrapped = textwrap.fill(message, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
            yield Notice(code, wrapped, remedy, stations=names)


def _out_of_order(readings: pd.DataFrame) -> Iterator[Notice]:
    timed = readings[readings["utc"].notna()]
    before = timed.groupby(["file", "meter"])["utc"].shift()
    early = timed.assign(before=before)[timed["utc"] < before]
    yield from _by_row(
        early,
        "time-out-of-order",
        "Time out of order: {station} at {utc:%Y-%m-%d %H:%M:%S}"
        " follows {before:%Y-%m-%d %H:%M:%S}.",
        "Look for a mistyped time or date, or a clock that was set back.",
    )


def _uncalibrated(
    readings: pd.DataFrame, calibrations: Mapping[str, Calibration]
) -> Iterator[Notice]:
    for meter, rows in readings[readings["dial"].notna()].groupby("meter", sort=False):
        if table := calibrations.get(str(meter)):
            yield from _by_row(
                rows[np.isnan(table.to_mgal(rows["dial"]))],
                "outside-calibration",
                "Dial {dial:.3f} at {station} is outside the calibration table"
                f" ({table.dials[0]:g} to {table.dials[-1]:g}).",
                "Correct the reading, or extend the table.",
            )
        elif rows["reading_mgal"].isna().any() and not _is_constant(rows):
            message = (
                f"Meter {str(meter) or '(no name)'} has dial readings but no calibration table."
            )
            yield Notice("no-calibration", message, "Give its table with --calibration.")


def _is_constant(rows: pd.DataFrame) -> bool:
    """An Aliod whose dial never moved needs no table."""
    return bool(rows["feedback_mgal"].notna().all() and rows["dial"].min() == rows["dial"].max())


def _by_row(rows: pd.DataFrame, code: str, template: str, remedy: str) -> Iterator[Notice]:
    for _, row in rows[:_MOST_PLACES].iterrows():
        message = located(template.format_map(row), row["file"], row["file_line"] or None)
        yield Notice(code, message, remedy, stations=(row["station"],))
    if len(rest := rows[_MOST_PLACES:]):
        names = listed(rest["station"].unique())
        yield Notice(code, f"The same goes for {counted(len(rest), 'more reading')}, at {names}.")
