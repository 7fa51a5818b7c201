"""Days that repeat a whole network, as the campaigns of a monitoring survey do."""

import numpy as np
import pandas as pd

from gravlog._base.arrays import unix_seconds
from gravlog._base.notices import Notice, listed, notify, typed
from gravlog._reduction.names import stamp

PAUSE_H = 30.0  # more than a night
SHARED = 0.7

_LEAST_STATIONS = 3


def check(visits: pd.DataFrame) -> None:
    """Raise a note if, after each long pause, most of the same stations are read again."""
    visits = visits[~visits["is_static"]].sort_values("utc")
    pauses = np.diff(unix_seconds(visits["utc"])) > 3600 * PAUSE_H
    if not pauses.any():
        return
    spells = [rows for _, rows in visits.groupby(np.cumsum(np.append(0, pauses)))]
    spells = [rows for rows in spells if rows["station"].nunique() >= _LEAST_STATIONS]
    names = [set(rows["station"]) for rows in spells]
    repeats = [len(own & names[0]) >= SHARED * max(len(own), len(names[0])) for own in names[1:]]
    if repeats and np.mean(repeats) >= 0.5:
        days = listed(f"{rows['utc'].iloc[0]:%Y-%m-%d}" for rows in spells)
        margin = pd.Timedelta(hours=2)
        first, last = spells[-1]["start_utc"].min() - margin, spells[-1]["end_utc"].max() + margin
        options = ("--from", stamp(first), "--to", stamp(last))
        message = (
            f"The same stations were read from {days}, which look like separate campaigns."
            " They were adjusted as one, so any change of gravity between them is averaged away."
        )
        remedy = (
            "To see the change, reduce each into its own folder and use gravlog change."
            f" For the last: {typed(options)}"
        )
        notify(Notice("campaigns", message, remedy, "note", options=options))
