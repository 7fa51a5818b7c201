"""Faults that show within an occupation's own readings."""

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats, unix_seconds
from gravlog._base.notices import Notice, counted, listed, notify, shell_word
from gravlog._reduction.names import of_meter, stamp, visit_names
from gravlog._reduction.settings.occupation_options import OccupationOptions
from gravlog._tables import flags

MOST_NAMED = 10
_LEAST_JUMP_MGAL = 0.04
_TILT_ARCSEC = 60.0  # 40 µGal of correction, which a few arcseconds of zero error make 4 µGal wrong
_LEAST_TREND_MGAL = 0.015
_SAMPLE_BLOCK_S = 30


def check(readings: pd.DataFrame, occupations: pd.DataFrame, options: OccupationOptions) -> None:
    """Raise a notice for each kind of fault."""
    occupations = occupations.assign(name=visit_names(occupations))
    kept = flags.kept(readings)
    used = flags.kept(occupations)
    kept = kept[kept["occupation"].isin(used.index)]
    jumpy = _jumps(readings[readings["occupation"].isin(used.index)])
    high_sd = (kept["sd_mgal"] > options.sd_warning_mgal).groupby(kept["occupation"]).mean() > 0.5
    tilt = kept[["tilt_x_arcsec", "tilt_y_arcsec"]].abs().max(axis=1)
    hours = (used["end_utc"] - used["start_utc"]).dt.total_seconds() / 3600
    matters = used["trend_mgal_per_h"].abs() * hours > _LEAST_TREND_MGAL
    trending = used[used["is_trending"] & matters & ~used.index.isin(jumpy)]
    detrended = " Those of Scintrex meters were detrended." if trending["series_mgal"].any() else ""
    _about(
        used[high_sd.reindex(used.index)],
        "high-sd",
        f"Most readings have an SD above {options.sd_warning_mgal:g} mGal",
        "Wind, traffic, surf or an earthquake. Their errors allow for it.",
        is_note=True,
    )
    _about(
        used[tilt.groupby(kept["occupation"]).median().reindex(used.index) > _TILT_ARCSEC],
        "tilt",
        f"The meter was more than {_TILT_ARCSEC:g} arcseconds off level",
        "Level it anew on soft ground.",
    )
    _about(
        trending,
        "trend",
        f"The reading moved by more than {options.trend_ugal_per_h:g} µGal/h",
        f"Reoccupy, and stay until the spring has relaxed and the tripod settled.{detrended}",
    )
    _about(
        occupations[
            (occupations["flag"] != "skipped")
            & ~occupations["station"].isin(["", *used["station"]])  # blank: between stations
        ],
        "station-lost",
        "A station has no value, because no reading is usable",
        "occupations.csv gives the reason under flag.",
    )
    _static_series(occupations[occupations["is_static"] & occupations["value_mgal"].notna()])


def _about(rows: pd.DataFrame, code: str, what: str, remedy: str, is_note: bool = False) -> None:
    if len(rows):
        message = f"{what} in {counted(len(rows), 'occupation')}: {listed(rows['name'])}."
        names = tuple(rows["station"].unique())
        notify(Notice(code, message, remedy, "note" if is_note else "warning", names))


def _jumps(readings: pd.DataFrame) -> list[int]:
    """Report occupations whose readings lie on two levels, and give their numbers."""
    rows = readings[readings["flag"].isin(["", "settling", "Chauvenet", "surplus"])]
    values = rows["corrected_mgal"].groupby(rows["occupation"])
    wide = values.transform("max") - values.transform("min") > _LEAST_JUMP_MGAL
    found = []
    for _, series in rows[wide].groupby("occupation"):
        if series["is_sample"].any():
            blocks = series.groupby(series["elapsed_s"] // _SAMPLE_BLOCK_S)
            series = blocks.first().assign(corrected_mgal=blocks["corrected_mgal"].median())
        after, size_mgal = _step(series["corrected_mgal"].to_numpy())
        if not after:
            continue
        row = series.iloc[after]
        found.append(int(row["occupation"]))
        if len(found) <= MOST_NAMED:
            when, meter = stamp(row["utc"]), f"{row['meter']}@" if row["meter"] else ""
            moment = shell_word(meter + when)
            rename = shell_word(f"{row['station']}@{meter}{when}=NAME")
            notify(
                Notice(
                    "two-occupations",
                    f"At station {row['station']} the reading jumps by {size_mgal:+.3f} mGal at"
                    f" {when}: likely two occupations under one name, or a tare.",
                    f"If the meter had moved on: --split {moment} --rename {rename}."
                    f" If it was knocked: --tare {moment}",
                    "problem",
                    (row["station"],),
                )
            )
    return found


def _step(values_mgal: Floats) -> tuple[int, float]:
    """Where a second level begins (0 if none does), and its height. Each has two readings."""
    if len(values_mgal) < 4:
        return 0, 0.0
    jumps = np.abs(np.diff(values_mgal))
    after = 2 + int(jumps[1:-1].argmax())
    first, second = values_mgal[:after], values_mgal[after:]
    size = float(np.median(second) - np.median(first))
    scatter = max(np.median(np.abs(level - np.median(level))) for level in (first, second))
    sudden = jumps[after - 1] > 0.7 * abs(size)
    return (after if sudden and abs(size) > max(_LEAST_JUMP_MGAL, 10 * scatter) else 0), size


def _static_series(blocks: pd.DataFrame) -> None:
    for _, rows in list(blocks.groupby("stay"))[:MOST_NAMED]:
        days = (unix_seconds(rows["utc"]) - rows["utc"].iloc[0].timestamp()) / 86_400
        if len(rows) < 6:
            continue
        line = np.polynomial.Polynomial.fit(days, rows["value_mgal"], 1).convert()
        first = rows.iloc[0]
        notify(
            Notice(
                "static-series",
                f"From {stamp(first['start_utc'])} {of_meter(first['meter'])} stood at station"
                f" {first['station']} for {24 * days[-1]:.0f} h, drifting"
                f" {1000 * (line(1) - line(0)):+.0f} µGal a day with"
                f" {1000 * np.std(rows['value_mgal'] - line(days)):.1f} µGal rms about that line.",
                severity="note",
            )
        )
