"""Bringing heights to the surface that a standard counts them from, and saying which was used."""

import numpy as np
import pandas as pd

from gravlog._anomalies.columns import notify_rows, numbers
from gravlog._anomalies.heights import Heights
from gravlog._anomalies.options import AnomalyOptions, HeightDatum
from gravlog._anomalies.standards import STANDARDS
from gravlog._base.arrays import Floats

SURFACES = {"sea-level": "sea level", "ellipsoid": "the ellipsoid"}
_GIVE_GEOID = "give a geoid grid with --geoid FILE, or a column geoid_m"


def datum_shift_m(
    table: pd.DataFrame, heights: Heights, options: AnomalyOptions
) -> tuple[Floats, HeightDatum]:
    """What to add to each height, and the datum that it is then on.

    With a geoid that is the standard's own datum. Without one, heights stay as they are.
    """
    wanted = STANDARDS[options.standard].height_datum
    known = ~np.isnan(heights.preferred_m)
    ellipsoidal = known & heights.is_ellipsoidal
    mixed = ellipsoidal.any() and (known & ~ellipsoidal).any()
    if mixed or not np.isnan(heights.geoid_m).all():
        shift_m = heights.shift_to_m(wanted)
        notify_rows(
            table,
            known & np.isnan(shift_m),
            "no-geoid",
            f"Without geoid_m the height cannot be brought to the others' datum ({wanted}),"
            " so there are no anomalies",
            f"For every station, {_GIVE_GEOID}.",
            "problem",
        )
        return shift_m, wanted
    notify_rows(
        table,
        ellipsoidal & (wanted == "sea-level"),
        "ellipsoid-heights",
        f"{options.standard} is for heights above sea level, but they are above the ellipsoid",
        f"To convert them, {_GIVE_GEOID}. Each metre moves a Bouguer anomaly by 0.2 mGal.",
    )
    return np.zeros(len(table)), "ellipsoid" if ellipsoidal.any() else "sea-level"


def heights_sentence(table: pd.DataFrame) -> str:
    """Which heights a table's anomalies rest on, for the screen. Empty if it has no anomalies."""
    if "anomaly_datum" not in table or table["free_air_mgal"].isna().all():
        return ""
    table = table[table["free_air_mgal"].notna()]
    datum, standard = table["anomaly_datum"].iloc[0], table["anomaly_standard"].iloc[0]
    sentence = f"The anomalies ({standard}) use heights above {SURFACES[datum]}"
    converted = table[table["height_datum"] != datum]
    if len(converted):
        other = SURFACES[converted["height_datum"].iloc[0]]
        geoid_m = numbers(converted, "geoid_m")
        span = " to ".join(dict.fromkeys(f"{m:+.1f}" for m in (geoid_m.min(), geoid_m.max())))
        return f"{sentence}, converted from those above {other} with a geoid at {span} m."
    if datum == "sea-level" != STANDARDS[standard].height_datum:
        return f"{sentence}. For the standard's ellipsoidal heights, give --geoid FILE."
    return f"{sentence}."
