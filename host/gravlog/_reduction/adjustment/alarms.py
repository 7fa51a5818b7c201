"""The alarms that the logger showed in the field."""

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans

CLOSURE_ALARMS = ("TARE?", "WRONG STATION?")


def has_alarm(occupations: pd.DataFrame, titles: tuple[str, ...]) -> Booleans:
    """Which occupations ended with one of these on the display."""
    if "alarms" not in occupations:
        return np.zeros(len(occupations), dtype=bool)
    texts = occupations["alarms"]
    chosen = [text for text in texts.dropna().unique() if set(text.split("; ")) & set(titles)]
    return texts.isin(chosen).to_numpy()
