"""Which height a station has: one of two (Barnes 1972), and above which surface."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gravlog._anomalies.columns import notify_rows, numbers, refuse, texts
from gravlog._anomalies.options import HeightDatum
from gravlog._base.arrays import Booleans, Floats

HEIGHT_LIMITS_M = (-11_000.0, 9_000.0)
GEOID_LIMITS_M = (-120.0, 120.0)


@dataclass(frozen=True)
class Heights:
    """The preferred height of each station, and the one that was passed over."""

    preferred_m: Floats
    sd_m: Floats
    spare_m: Floats
    is_other: Booleans  # the preferred height is other_height_m
    is_ellipsoidal: Booleans
    geoid_m: Floats

    def shift_to_m(self, datum: HeightDatum) -> Floats:
        """What to add to reach a datum (h = H + N); NaN where that needs a missing geoid_m."""
        if datum == "ellipsoid":
            return np.where(self.is_ellipsoidal, 0.0, self.geoid_m)
        return np.where(self.is_ellipsoidal, -self.geoid_m, 0.0)


def station_heights(
    table: pd.DataFrame, datum: HeightDatum | None, default_sd_m: float | None = None
) -> Heights:
    """Choose between height_m and other_height_m: as marked, else the one with the smaller error.

    An empty height_m is reference_height_m + above_reference_m.
    """
    main_m = _main_heights_m(table)
    other_m = numbers(table, "other_height_m", limits=HEIGHT_LIMITS_M)
    main_sd_m = numbers(table, "height_sd_m", default_sd_m, (0, np.inf))
    other_sd_m = numbers(table, "other_height_sd_m", default_sd_m, (0, np.inf))
    marks = _words(table, "preferred_height", ("main", "other"))
    better = ~np.isnan(other_m) & (np.isnan(main_m) | (other_sd_m < main_sd_m))
    is_other = np.where(marks == "", better, marks == "other")
    stated = _words(table, "height_datum", ("sea-level", "ellipsoid"))
    if datum is not None:
        notify_rows(
            table,
            ((stated != "") & (stated != datum)).to_numpy(),
            "height-datum-overridden",
            f"--height-datum {datum} overrides the table's height_datum",
        )
        stated = pd.Series(datum, index=table.index)
    return Heights(
        preferred_m=np.where(is_other, other_m, main_m),
        sd_m=np.where(is_other, other_sd_m, main_sd_m),
        spare_m=np.where(is_other, main_m, other_m),
        is_other=is_other,
        is_ellipsoidal=(stated == "ellipsoid").to_numpy(),
        geoid_m=numbers(table, "geoid_m", limits=GEOID_LIMITS_M),
    )


def _main_heights_m(table: pd.DataFrame) -> Floats:
    given_m = numbers(table, "height_m", limits=HEIGHT_LIMITS_M)
    reference_m = numbers(table, "reference_height_m", limits=HEIGHT_LIMITS_M)
    referred_m = reference_m + numbers(table, "above_reference_m")
    notify_rows(
        table,
        np.abs(given_m - referred_m) > 0.01,
        "height-not-referred",
        "height_m is used although reference_height_m + above_reference_m differs",
        "To use the reference surface at every station, give --column height_m=",
    )
    return np.where(np.isnan(given_m), referred_m, given_m)


def _words(table: pd.DataFrame, name: str, allowed: tuple[str, str]) -> pd.Series:
    words = texts(table, name).str.lower().str.replace(r"[ _]+", "-", regex=True)
    unknown = ~words.isin(("", *allowed)).to_numpy()
    refuse(table, unknown, name, f"Write {allowed[0]} or {allowed[1]}, or leave the cell empty.")
    return words
