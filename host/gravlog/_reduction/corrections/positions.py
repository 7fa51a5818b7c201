"""Where each station is, from the best source there is."""

import pandas as pd

from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, counted, listed, notify
from gravlog._tables import flags
from gravlog._tables.stations import POSITION

_POSITION = list(POSITION)
_PLACE = _POSITION[:2]
_FIX = ["gnss_latitude_deg", "gnss_longitude_deg", "gnss_height_m"]
_SITE = ["meter_latitude_deg", "meter_longitude_deg"]


def station_positions(
    readings: pd.DataFrame, table: pd.DataFrame | None, gnss_heights: bool = False
) -> pd.DataFrame:
    """The station table's rows for the stations read, with gaps filled from the kept readings.

    The logger's receiver comes last, and gives a height only if `gnss_heights` asks for it.
    `from_meter` marks heights that did not come from the table.
    """
    is_kept = flags.is_kept(readings)
    counts = is_kept | ~is_kept.groupby(readings["station"]).transform("any")
    rows = readings[[*_POSITION, *_FIX]].where(counts).groupby(readings["station"], sort=False)
    medians = rows.median()
    fixes = medians[_FIX].set_axis(_POSITION, axis=1)
    logged = medians[_POSITION].fillna(fixes if gnss_heights else fixes[_PLACE])
    if table is None:
        return logged.assign(from_meter=logged["height_m"].notna())
    surveyed = table.set_index("station").reindex(logged.index)
    from_meter = surveyed["height_m"].isna() & logged["height_m"].notna()
    return surveyed.fillna(logged).assign(from_meter=from_meter)


def tide_sites(readings: pd.DataFrame, stations: pd.DataFrame, needed: bool) -> pd.DataFrame:
    """A position for each reading: its station's, else the meter's site, else a neighbour's."""
    sites = stations[_POSITION].reindex(readings["station"]).set_axis(readings.index)
    unplaced = sites[_PLACE].isna().any(axis=1)
    used = flags.is_kept(readings)
    borrowed = unplaced
    if unplaced.any():
        sites.loc[unplaced, _PLACE] = readings.loc[unplaced, _SITE].to_numpy()
        borrowed = sites[_PLACE].isna().any(axis=1)
    if sites.isna().any(axis=None):
        by_time = sites.loc[readings["utc"].sort_values(kind="stable").index]
        neighbours = by_time.where(used).ffill().bfill()
        sites = sites.fillna(neighbours).fillna({"height_m": 0.0})
    if needed and sites[_PLACE].isna().any(axis=None):
        raise DataError(
            "The tide cannot be computed: no station has a position.",
            "Give a table of station, latitude_deg, longitude_deg and height_m with --stations,"
            " or use --tide none if the readings are free of tide.",
        )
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
