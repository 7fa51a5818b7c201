"""What the USGS cards of principal facts share, whoever laid out the rest of them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._formats.exchange.usgs.card_place import PLACE_WIDTH, read_place, write_place
from gravlog._formats.exchange.usgs.codes import with_codes
from gravlog._formats.tables.units import FOOT_M
from gravlog._formats.text.fixed_columns import Field, Number, misfit, read_fields, write_fields
from gravlog._tables.stations import ABSOLUTE_MGAL

HEIGHT = Number("height_m", 24, 29, 1, unit=FOOT_M)
GRAVITY = Number("gravity_mgal", 30, 36, 2, zero=900_000.0)

_PLACE = slice(8, 8 + PLACE_WIDTH)
_NEEDED = ["latitude_deg", "longitude_deg", "height_m", "gravity_mgal"]
_CARD_DENSITY_KG_M3 = 2670.0


def read_card(fields: tuple[Field, ...], line: str) -> dict[str, Any]:
    """A card's name, position and other fields. ValueError if it is no card."""
    place = read_place(line[_PLACE])
    values = read_fields(fields, line)
    gravity_mgal = values["gravity_mgal"]
    if not ABSOLUTE_MGAL[0] < gravity_mgal < ABSOLUTE_MGAL[1]:
        raise ValueError("columns 30-36 are not observed gravity")
    if not values["station"]:
        raise ValueError("it has no station name")
    return {"station": values["station"], **place, **values}


def write_card(fields: tuple[Field, ...], row: Mapping[Any, Any]) -> str:
    """Undo `read_card`."""
    if not ABSOLUTE_MGAL[0] < row["gravity_mgal"] < ABSOLUTE_MGAL[1]:
        raise DataError(
            f"Station {row['station']}: cards hold absolute gravity, not {row['gravity_mgal']:g}.",
            "Reduce with a --base of known gravity, or export to csv, xlsx or geojson.",
        )
    if abs(row["latitude_deg"]) > 90 or not math.isfinite(row["longitude_deg"]):
        raise misfit(row, "latitude_deg", "columns 9-23")
    line = write_fields(fields, row)
    place = write_place(row["latitude_deg"], row["longitude_deg"])
    return line[: _PLACE.start] + place + line[_PLACE.stop :]


def deck(stations: pd.DataFrame, card: Callable[[dict[Any, Any]], str]) -> str:
    """A card for each station that has a position, a height and gravity."""
    table = with_codes(stations)
    if "anomaly_height_m" in table:
        table["height_m"] = table["anomaly_height_m"].fillna(table["height_m"])
    whole = table.reindex(columns=_NEEDED).notna().all(axis=1)
    remedy = (
        "Give a further station table with latitude_deg, longitude_deg, height_m and gravity_mgal."
    )
    if not whole.any():
        raise DataError("No station has a position, a height and gravity, as cards need.", remedy)
    if not whole.all():
        names = tuple(table["station"][~whole])
        message = (
            f"No card for {counted(len(names), 'station')} without a position, a height or "
            f"gravity: {listed(names)}."
        )
        notify(Notice("no-card", message, remedy, stations=names))
    _warn_of_conventions(table)
    return "".join(card(row) + "\n" for row in table[whole].to_dict("records"))


def without_blank_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Drop what no card filled in."""
    filled = (table.notna() & (table != "")).any()
    return table.loc[:, filled | table.columns.isin(_NEEDED)]


def _warn_of_conventions(table: pd.DataFrame) -> None:
    """A card cannot say how its anomalies were computed, and its readers will assume."""
    densities = table.filter(items=["bouguer_density_kg_m3", "terrain_density_kg_m3"])
    others = set(densities.to_numpy(float).ravel().tolist()) - {_CARD_DENSITY_KG_M3}
    unusual = [f"{density:g} kg/m³" for density in sorted(others) if density > 0]
    for name, usual in (("anomaly_standard", "grs67"), ("height_datum", "sea-level")):
        if name in table:
            unusual += [
                f"{name} {value}" for value in table[name].unique() if value not in (usual, "")
            ]
    if unusual:
        notify(
            Notice(
                "card-conventions",
                "Readers of USGS cards assume the 1967 formula, 2670 kg/m³ and heights above sea "
                f"level, but these stations have {listed(unusual)}.",
                "Tell whoever gets the cards, or compute the anomalies with --standard grs67.",
            )
        )
