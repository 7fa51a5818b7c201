"""The columns of each anomaly, and dropping them when what they rest on changes."""

from collections.abc import Collection

import pandas as pd

from gravlog._base.notices import Notice, notify

# Each anomaly, and the column of its accuracy code.
CODES = {
    "free_air": "free_air_code",
    "simple_bouguer": "anomaly_code",  # the one that USGS cards carry
    "complete_bouguer": "complete_bouguer_code",
    "isostatic": "isostatic_code",
    "second_simple_bouguer": "second_simple_bouguer_code",
    "second_complete_bouguer": "second_complete_bouguer_code",
}
NEED_TERRAIN = ("complete_bouguer", "isostatic", "second_complete_bouguer")
_OF_ALL = ("spare_simple_bouguer_mgal", "anomaly_height_m", "anomaly_datum", "second_density_kg_m3")


def without_anomalies(table: pd.DataFrame, only: Collection[str] = ()) -> pd.DataFrame:
    """Drop all anomalies, or only some. Say so if they are not gravlog's own."""
    stale = [] if only else [*_OF_ALL]
    for name in only or CODES:
        stale.append(f"{name}_mgal")
        if f"{name}_sd_mgal" in table:  # a code with no error behind it is the user's judgement
            stale += [f"{name}_sd_mgal", CODES[name]]
    stale = [name for name in stale if name in table]
    if stale and "anomaly_standard" not in table:
        message = f"The table's own {', '.join(stale)} would no longer fit, and is not kept."
        notify(Notice("anomalies-replaced", message, severity="note"))
    return table.drop(columns=stale)
