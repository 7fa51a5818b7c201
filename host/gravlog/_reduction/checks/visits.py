"""Occupations that disagree with the rest: a wrong name, or just a bad visit."""

import numpy as np
import pandas as pd

from gravlog._base.notices import Notice, notify, shell_word
from gravlog._reduction.adjustment.tables import Adjustment
from gravlog._reduction.checks.series import MOST_NAMED
from gravlog._reduction.names import visit_names
from gravlog._reduction.settings.adjustment_options import AdjustmentOptions

_LEAST_NAME_ERROR_MGAL = 0.05
_SERIOUS_MGAL = 0.1


def check(adjustment: Adjustment, options: AdjustmentOptions) -> None:
    """Raise a notice for each of the worst outliers."""
    visits = adjustment.occupations.drop(columns="noise_mgal").join(adjustment.robust)
    visits["name"] = visit_names(visits)
    outliers = visits[visits["is_outlier"]].sort_values("excess_mgal", key=abs, ascending=False)
    outliers = outliers.head(MOST_NAMED)
    matches = [_matching_station(visits, visit) for _, visit in outliers.iterrows()]
    misnamed = outliers.assign(match=pd.array(matches, dtype=str)).query("match != ''")
    _wrong_names(misnamed)
    for _, visit in outliers[~outliers["station"].isin(misnamed["station"])].iterrows():
        _outlier(visit, visits[visits["station"] == visit["station"]], options.drift == "auto")


def _matching_station(visits: pd.DataFrame, visit: pd.Series) -> str:
    """Another station that reads the same as this visit, if there is one."""
    if abs(visit["excess_mgal"]) < _LEAST_NAME_ERROR_MGAL:
        return ""
    others = visits[
        (visits["station"] != visit["station"])
        & (visits["part"] == visit["part"])
        & ((visits["loop"] == visit["loop"]) | (len(visits) < 200))
    ]
    distance = (others["implied_mgal"] - visit["implied_mgal"]).abs()
    reach = min(5 * np.sqrt(2) * visit["noise_mgal"], abs(visit["excess_mgal"]) / 4)
    return str(others["station"][distance.idxmin()]) if (distance < reach).any() else ""


def _wrong_names(misnamed: pd.DataFrame) -> None:
    told: set[frozenset[str]] = set()
    for _, visit in misnamed.sort_values("utc", ascending=False).iterrows():
        station, match = visit["station"], visit["match"]
        if frozenset((station, match)) in told:
            continue
        told.add(frozenset((station, match)))
        message = (
            f"{visit['name']} does not fit its other visits, but reads like station {match}:"
            " the name is likely wrong."
        )
        remedy = _rename(visit["name"], match)
        partners = misnamed[(misnamed["station"] == match) & (misnamed["match"] == station)]
        if len(partners):
            partner = partners.iloc[int((partners["utc"] - visit["utc"]).abs().argmin())]
            message = (
                f"{visit['name']} reads like station {match}, and {partner['name']} like station"
                f" {station}: the names were likely swapped."
            )
            remedy += " " + _rename(partner["name"], station)
        remedy = f"Check the field book for which visit is wrong. For this one: {remedy}"
        notify(Notice("wrong-name", message, remedy, "problem", (station, match)))


def _rename(old: str, new: str) -> str:
    return "--rename " + shell_word(f"{old}={new}")


def _outlier(visit: pd.Series, same_station: pd.DataFrame, is_down_weighted: bool) -> None:
    if same_station["is_outlier"].all() and len(same_station) > 1:
        gap_mgal = np.ptp(same_station["implied_mgal"])
        skips = " or ".join(f"--skip {shell_word(name)}" for name in same_station["name"][:3])
        message = (
            f"The visits to station {visit['station']} differ by {gap_mgal:.3f} mGal, and nothing"
            " shows which is right: likely a wrong name, a misread dial or a bad set-up."
        )
        remedy = f"Reoccupy it, or if the field book shows the bad one: {skips}"
        is_serious = gap_mgal > _SERIOUS_MGAL
    else:
        message = (
            f"{visit['name']} is {visit['excess_mgal']:+.3f} mGal off the rest of the survey:"
            " likely a wrong name, a misread dial or a bad set-up."
        )
        effect = "It was given little weight" if is_down_weighted else "It distorts the result"
        remedy = f"{effect}. To leave it out: --skip {shell_word(visit['name'])}"
        is_serious = abs(visit["excess_mgal"]) > _SERIOUS_MGAL and not is_down_weighted
    names = (visit["station"],)
    notify(Notice("outlier", message, remedy, "problem" if is_serious else "warning", names))
