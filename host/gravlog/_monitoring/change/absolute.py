"""An absolute meter's values by station and campaign, from tables and from Micro-g reports."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, listed, notify
from gravlog._base.wildcards import expanded
from gravlog._formats.exchange.microg import read_reports, report_files
from gravlog._formats.options import ReadOptions
from gravlog._monitoring.change.campaigns import named_as
from gravlog._monitoring.change.levels import ABSOLUTE, read_levels
from gravlog._tables.stations import FREE_AIR_MGAL_PER_M

_MOST_DAYS_APART = 31
_GRADIENT_SD_MGAL_PER_M = 0.03


def absolute_files(paths: Iterable[Path]) -> list[Path]:
    """The files that `read_absolute` reads."""
    return [file for path in expanded(paths) for file in report_files(path) or [path]]


def read_absolute(paths: Sequence[Path], values: pd.DataFrame, read: ReadOptions) -> pd.DataFrame:
    """station, campaign, `level` and `sd`, for campaigns whose stations and times are `values`."""
    campaigns = list(values["campaign"].unique())
    found = {path: report_files(path) for path in expanded(paths)}
    parts = [
        read_levels(path, ABSOLUTE, campaigns, values["station"], read)
        for path, reports in found.items()
        if not reports
    ]
    if files := [file for reports in found.values() for file in reports]:
        parts.append(_levels(_by_campaign(read_reports(files, read), values)))
    names = pd.concat([part["station"].drop_duplicates() for part in parts])
    if len(twice := names[names.duplicated()]):  # one may hold changes, and the other gravity
        raise DataError(
            f"More than one source of --absolute has {listed(twice.unique())}.",
            "Give each station's values in one table, or in reports alone.",
        )
    return pd.concat(parts, ignore_index=True)[["station", "campaign", "level", "sd"]]


def _by_campaign(reports: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """A report serves only the campaign nearest in time: used twice, it would deny any change."""
    times = values.groupby("campaign", sort=False)["utc"].median()
    if times.isna().any():
        raise DataError(
            f"{listed(times.index[times.isna()])} has no times by which to choose a report.",
            "Give the folders that `gravlog reduce -o` wrote, or --absolute with a table.",
        )
    reports = pd.concat(named_as(values["station"], reports.loc[[at]]) for at in reports.index)
    is_known = reports["station"].isin(values["station"])
    if not is_known.any():
        raise DataError(
            f"The reports are for {listed(reports['station'].unique())}, which no campaign has.",
            "Give the stations those names with `gravlog reduce --rename OLD=NEW`.",
        )
    apart = {
        name: (reports["gravity_utc"] - time).dt.total_seconds() for name, time in times.items()
    }
    days = pd.DataFrame(apart).abs().fillna(np.inf) / 86_400
    reports = reports.assign(campaign=days.idxmin(axis=1), days=days.min(axis=1))[is_known]
    chosen = reports.sort_values("days", kind="stable").drop_duplicates(["station", "campaign"])
    for row in chosen.sort_index().to_dict("records"):
        message = f"Took this report for {row['station']} in {row['campaign']}"
        if row["days"] > _MOST_DAYS_APART:
            message += f", though they are {row['days']:.0f} days apart."
            remedy = "Any change at this station in that time goes into every other station's."
            notify(Notice("report-far", located(message, row["file"], None), remedy))
        else:
            notify(Notice("report-chosen", located(f"{message}.", row["file"], None), "", "note"))
    return chosen


def _levels(reports: pd.DataFrame) -> pd.DataFrame:
    """Bring a station's reports to one height, by one gradient, from where each was measured."""
    gradients = reports["gradient_mgal_per_m"].abs()
    height_m = reports["measured_height_m"].fillna(reports["gravity_height_m"])
    moved_mgal = (gradients * (height_m - reports["gravity_height_m"])).fillna(0)
    stations = reports["station"]
    gradient = gradients.groupby(stations).transform("mean").fillna(FREE_AIR_MGAL_PER_M)
    above_m = height_m - height_m.groupby(stations).transform("mean")
    return reports.assign(
        level=reports["gravity_mgal"] - moved_mgal + gradient * above_m,
        sd=np.hypot(reports["sd_mgal"], _GRADIENT_SD_MGAL_PER_M * above_m),
    )
