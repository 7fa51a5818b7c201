"""The attraction and loading of the air: gravity falls by 0.3 µGal for each hectopascal."""

from pathlib import Path

import numpy as np

from gravlog._base.arrays import Floats, unix_seconds
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, counted, notify
from gravlog._formats.options import ReadOptions
from gravlog._formats.tables.table import read_table

_ADMITTANCE_MGAL_PER_HPA = 0.0003
_REACH_S = 6 * 3600.0


def pressure_mgal(path: Path, unix_s: Floats, reference_hpa: float, read: ReadOptions) -> Floats:
    """Interpolate a barometer's record. Given heights, the standard atmosphere is the reference."""
    table = read_table(path, ["utc", "pressure_hpa"], ["height_m"], read)
    table = table.dropna(subset=["utc", "pressure_hpa"]).sort_values("utc")
    odd = table.index[~table["pressure_hpa"].between(300, 1100)]
    if len(odd) or table.empty:
        raise DataError(
            "This is no air pressure in hectopascals.",
            "Give pressure_hpa from 300 to 1100, or name the unit, as in pressure_kpa or"
            " pressure_inhg. Leave a missing value empty.",
            path,
            int(odd[0]) if len(odd) else None,
        )
    height_m = table.reindex(columns=["height_m"])["height_m"].ffill().bfill().fillna(0)
    normal_hpa = reference_hpa * (1 - 0.0065 * height_m / 288.15) ** 5.2559
    times_s = unix_seconds(table["utc"])
    nearest = np.round(np.interp(unix_s, times_s, np.arange(len(times_s)))).astype(int)
    if uncovered := int(np.sum(np.abs(times_s[nearest] - unix_s) > _REACH_S)):
        notify(
            Notice(
                "pressure-gap",
                f"{path} has no pressure within six hours of {counted(uncovered, 'reading')}.",
                "Check its dates and time zone; the nearest pressures were used.",
            )
        )
    excess_hpa = np.interp(unix_s, times_s, table["pressure_hpa"] - normal_hpa)
    return np.asarray(_ADMITTANCE_MGAL_PER_HPA * excess_hpa)
