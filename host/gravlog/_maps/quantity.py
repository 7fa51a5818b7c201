"""The quantity that a map or a profile shows: its stations, its name, and how it was made."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gravlog._anomalies.anomalies import add_anomalies
from gravlog._anomalies.columns import cells_of, numbers, read_station_rows, texts
from gravlog._anomalies.datums import SURFACES
from gravlog._anomalies.given_terrain import is_partial
from gravlog._anomalies.options import USUAL_DENSITY_KG_M3, AnomalyOptions
from gravlog._anomalies.standards import STANDARDS
from gravlog._base.errors import DataError, UsageError
from gravlog._base.notices import Notice, closest, collect_notices, listed, notify, shell_word
from gravlog._formats.options import ReadOptions
from gravlog._maps.observations import (
    CHANGE,
    last_campaign,
    observations_of,
    optional_columns,
    value_columns,
)
from gravlog._maps.options import FigureOptions
from gravlog._reduction.checks import anomalies as anomaly_checks
from gravlog._tables.stations import ABSOLUTE_MGAL, DECLARED, POSITION
from gravlog._tables.verdicts import verdict_of

_STANDARD_NAMES = {
    "hinze2005": "GRS80 (Hinze et al. 2005)",
    "grs67": "the 1967 formula",
    "igf1930": "the 1930 formula",
}


@dataclass(frozen=True)
class Quantity:
    """`rows` are as from `observations_of`, with `error_mgal` to draw, and `is_odd`."""

    rows: pd.DataFrame
    column: str
    name: str
    description: str  # sentences for a caption
    errors_include: str  # what error_mgal holds, if that is not the whole error

    @property
    def verdict(self) -> str:
        return verdict_of(self.rows)


def read_quantity(path: Path, options: FigureOptions, read: ReadOptions) -> Quantity:
    """An anomaly or a change. A table that has only gravity gets its anomalies here."""
    candidates = value_columns(options.column, read)
    errors = [name.replace("_mgal", "_sd_mgal") for name in candidates]
    table = read_station_rows(path, POSITION[:2], read, [*optional_columns(candidates), *errors])
    table = without_stations(table, options.leave_out)
    has_values = bool(table.filter(list(candidates)).notna().any(axis=None))
    is_relative = False
    with cells_of(path):
        if options.density_kg_m3 is not None or (not has_values and "gravity_mgal" in table):
            table, is_relative = with_anomalies(table, path, options.density_kg_m3)
        rows, column = observations_of(table, POSITION[:2], candidates, path)
        rows = last_campaign(rows, options.campaign, path)
        table = table.loc[rows.index]
        description = _description(table, column)
        errors_include, error_mgal = "", numbers(table, column.replace("_mgal", "_sd_mgal"))
        if np.isnan(error_mgal).all():
            errors_include = "" if column == CHANGE else "gravity only"
            error_mgal = numbers(table, "sd_mgal")
    rows = rows.assign(error_mgal=error_mgal, is_odd=odd_stations(table))
    if is_relative:
        rows["value_mgal"] -= rows["value_mgal"].median()
        description += " Gravity is relative, so the anomaly's median is set to zero."
    return Quantity(rows, column, _name(rows, column), description.strip(), errors_include)


def without_stations(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Drop the stations that --leave-out names."""
    known = texts(table, "station")
    for name in names:
        if not (known == name).any():
            remedy = closest(name, set(known), "station")
            raise UsageError(f"--leave-out names {name}, which the table does not have.", remedy)
    return table[~known.isin(names)]


def with_anomalies(
    table: pd.DataFrame, path: Path, density_kg_m3: float | None
) -> tuple[pd.DataFrame, bool]:
    """Anomalies by the table's own standard, and whether they rest on relative gravity."""
    gravity_mgal = pd.Series(numbers(table, "gravity_mgal"), table.index)
    if gravity_mgal.isna().all():
        raise DataError(
            "There is no gravity_mgal from which to compute anomalies.",
            "Give a result folder, or name the column with --column gravity_mgal=TITLE.",
            path,
        )
    is_relative = not gravity_mgal.between(*ABSOLUTE_MGAL).any()
    if is_relative:
        table = table.assign(
            gravity_mgal=gravity_mgal - gravity_mgal.median() + np.mean(ABSOLUTE_MGAL)
        )
    stated = set(texts(table, "anomaly_standard"))
    standard = next((name for name in STANDARDS if name in stated), AnomalyOptions.standard)
    options = AnomalyOptions(standard, density_kg_m3 or USUAL_DENSITY_KG_M3)
    again = add_anomalies(table, options)
    # The table does not keep --height-sd, and the errors hardly depend on the density.
    errors = {name: table[name] for name in table.columns if name.endswith("_sd_mgal")}
    return again.assign(**{name: errors[name] for name in errors if name not in again}), is_relative


def odd_stations(table: pd.DataFrame) -> pd.Series:
    """Which stations' Bouguer anomalies no ground could give beside their neighbours'."""
    names = texts(table, "station")
    checked = pd.DataFrame(
        {name: numbers(table, name) for name in (*POSITION, "gravity_mgal", "simple_bouguer_mgal")},
        table.index,
    )
    with collect_notices() as notices:
        anomaly_checks.check(checked.dropna(subset=POSITION).assign(station=names, is_base=False))
    odd = [name for notice in notices if notice.code == "odd-anomaly" for name in notice.stations]
    return names.isin(odd) & (names != "")


def note_odd(rows: pd.DataFrame, treatment: str) -> None:
    """Name the stations that `odd_stations` found, and say what was done with them."""
    if names := tuple(rows["station"][rows["is_odd"]].unique()):
        words = tuple(word for name in names for word in ("--leave-out", name))
        message = f"The anomalies of {listed(names)} are unlike those of the nearest stations."
        remedy = f"Check their heights. To drop them: {' '.join(map(shell_word, words))}"
        notify(Notice("odd-anomaly", f"{message} {treatment}", remedy, "warning", names, words))


def _name(rows: pd.DataFrame, column: str) -> str:
    campaign, reference = rows[["campaign", "reference"]].iloc[0]
    if column == CHANGE:
        name = "Gravity change"
    elif column in DECLARED:
        name = DECLARED[column].title
    else:
        name = column.removesuffix("_mgal").replace("_", " ").capitalize()
        name = name.replace("bouguer", "Bouguer")
    if campaign:
        name += f" from {reference} to {campaign}" if reference else f" in {campaign}"
    return name


def _description(table: pd.DataFrame, column: str) -> str:
    def stated(name: str) -> str:
        values = set(texts(table, name)) - {""}
        return values.pop().removesuffix(".0") if len(values) == 1 else ""

    if column not in DECLARED or "anomaly" not in DECLARED[column].title:
        return ""
    density = stated("second_density_kg_m3" if "second" in column else "bouguer_density_kg_m3")
    parts = []
    if density and column != "free_air_mgal":
        parts.append(f"density {density} kg/m³")
    if standard := _STANDARD_NAMES.get(stated("anomaly_standard")):
        parts.append(f"normal gravity by {standard}")
    if surface := SURFACES.get(stated("anomaly_datum")):
        parts.append(f"heights above {surface}")
    if "simple" in column:
        parts.append("no terrain correction")
    elif column != "free_air_mgal" and is_partial(table).any():
        parts.append("a partial terrain correction")
    return f"Reduced with {', '.join(parts)}." if parts else ""
