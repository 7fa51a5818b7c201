"""stations.csv: adjusted gravity joined with positions and anomalies."""

from collections.abc import Callable

import pandas as pd

from gravlog._anomalies.anomalies import add_anomalies
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._reduction.settings.settings import Settings
from gravlog._tables.stations import LEADING_COLUMNS

Progress = Callable[[int, int], None]


def station_table(
    adjusted: pd.DataFrame, places: pd.DataFrame, settings: Settings, progress: Progress | None
) -> pd.DataFrame:
    """Add the station table's columns, the terrain, and anomalies where gravity is absolute."""
    table = adjusted.join(places.drop(columns=adjusted.columns, errors="ignore"), on="station")
    from_meter = table.pop("from_meter")
    first = [name for name in LEADING_COLUMNS if name in table]
    table = table[[*first, *table.columns.drop(first)]]
    if settings.terrain.wanted:
        from gravlog._anomalies.terrain.corrections import add_terrain

        table = add_terrain(
            table,
            settings.terrain,
            density_kg_m3=settings.anomalies.density_kg_m3,
            height_datum=settings.anomalies.height_datum,
            read_options=settings.read,
            progress=progress,
        )
    is_absolute = table["datum"] == "absolute"
    if not (is_absolute & table["latitude_deg"].notna()).any():
        return table
    if names := tuple(table["station"][is_absolute & from_meter]):
        notify(
            Notice(
                "height-from-meter",
                f"The anomalies of {counted(len(names), 'station')} ({listed(names)}) rest on"
                " heights from the meter's own file; a metre of error is 0.3 mGal.",
                "Give surveyed heights with --stations.",
                stations=names,
            )
        )
    gravity_mgal = table["gravity_mgal"]
    # Stations with no position at all have been named already, if their tide needed one.
    is_named = table["latitude_deg"].isna() & (settings.corrections.tide not in ("none", "meter"))
    absolute = table.assign(gravity_mgal=gravity_mgal.where(is_absolute & ~is_named))
    return add_anomalies(absolute, settings.anomalies).assign(gravity_mgal=gravity_mgal)


def datum_sentence(stations: pd.DataFrame) -> str:
    """What the gravity values are measured from."""
    bases = stations[stations["is_base"]]
    if bases.empty:
        return f"With no base, gravity is relative to station {stations['station'].iloc[0]}."
    kind = "absolute, tied" if (bases["datum"] == "absolute").any() else "relative"
    return f"Gravity is {kind} to base{'s' * (len(bases) > 1)} {listed(bases['station'])}."
