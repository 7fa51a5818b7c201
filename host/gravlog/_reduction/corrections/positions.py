"""Where each station is, from the best source there is."""

import pandas as pd

from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._tables import flags

POSITION = ["latitude_deg", "longitude_deg", "height_m"]
_PLACE = POSITION[:2]


def station_positions(readings: pd.DataFrame, table: pd.DataFrame | None) -> pd.DataFrame:
    """The station table's rows for the stations occupied, with gaps filled from the readings.

    `from_meter` marks heights that came from the meter's file.
    """
    logged = readings.groupby("station", sort=False)[POSITION].median()
    if table is None:
        return logged.assign(from_meter=logged["height_m"].notna())
    surveyed = table.set_index("station").reindex(logged.index)
    from_meter = surveyed["height_m"].isna() & logged["height_m"].notna()
    return surveyed.fillna(logged).assign(from_meter=from_meter)


def tide_sites(readings: pd.DataFrame, stations: pd.DataFrame, needed: bool) -> pd.DataFrame:
    """A position for each reading: its station's, else the meter's site, else a neighbour's."""
    sites = stations[POSITION].reindex(readings["station"]).set_axis(readings.index)
    unplaced = sites[_PLACE].isna().any(axis=1)
    sites.loc[unplaced, _PLACE] = readings.loc[
        unplaced, ["meter_latitude_deg", "meter_longitude_deg"]
    ].to_numpy()
    borrowed = sites[_PLACE].isna().any(axis=1)
    by_time = sites.loc[readings["utc"].sort_values(kind="stable").index]
    sites = by_time.ffill().bfill().reindex(readings.index).fillna({"height_m": 0.0})
    if needed and sites[_PLACE].isna().any(axis=None):
        raise DataError(
            "The tide cannot be computed: no station has a position.",
            "Give a table of station, latitude_deg, longitude_deg and height_m with --stations,"
            " or use --tide none if the readings are free of tide.",
        )
    used = flags.is_kept(readings)
    if needed and (unplaced & used).any():
        names = readings["station"][unplaced & used].unique()
        source = "a neighbour's position" if borrowed[used].any() else "the site set in the meter"
        notify(
            Notice(
                "no-position",
                f"No position for {counted(len(names), 'station')} ({listed(names)}):"
                f" the tide is that of {source}, and there are no anomalies.",
                "List them in the table given with --stations.",
                "note" if unplaced[used].all() else "warning",
                tuple(names),
            )
        )
    return sites
