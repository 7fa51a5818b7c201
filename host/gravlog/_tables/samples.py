"""A CG-5's samples, six a second, which travel in the `samples` column of the readings table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gravlog._base.arrays import Booleans, Floats
from gravlog._tables.flags import is_kept

SAMPLES_PER_S = 6

_SERIES = ("offset_mgal", "is_spike", "tilt_x_arcsec", "tilt_y_arcsec")


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """One reading's samples. `offset_mgal` is each one's gravity less the meter's reading."""

    offset_mgal: Floats
    is_spike: Booleans
    tilt_x_arcsec: Floats
    tilt_y_arcsec: Floats

    def __repr__(self) -> str:
        return f"{len(self.offset_mgal)} samples"


def has_samples(readings: pd.DataFrame) -> pd.Series:
    if "samples" not in readings:
        return pd.Series(False, readings.index)
    return readings["samples"].notna()


def sample_table(readings: pd.DataFrame) -> pd.DataFrame:
    """A row for each sample. `reading` is its reading's label, and `elapsed_s` counts from that."""
    rows = readings[has_samples(readings)]
    series = [*rows.get("samples", ())]
    counts = np.array([len(samples.offset_mgal) for samples in series], dtype=np.intp)
    elapsed_s = (
        np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    ) / SAMPLES_PER_S
    starts = rows["utc"].repeat(counts.tolist()).reset_index(drop=True)
    columns = {
        name: np.concatenate([getattr(samples, name) for samples in series] or [[]])
        for name in _SERIES
    }
    utc = (starts + pd.to_timedelta((1000 * elapsed_s).round(), unit="ms")).dt.as_unit("us")
    table = {"reading": rows.index.repeat(counts), "utc": utc, "elapsed_s": elapsed_s, **columns}
    return pd.DataFrame(table).astype({"is_spike": bool})


def as_samples(readings: pd.DataFrame) -> pd.DataFrame:
    """The readings table, with the samples of each reading that has them in its place."""
    readings = readings.reset_index(drop=True)
    samples = sample_table(readings)
    if samples.empty:
        return readings
    rows = readings.loc[samples["reading"]]
    samples.index = rows.index
    rows = rows.assign(
        utc=samples["utc"],
        reading_mgal=rows["reading_mgal"] + samples["offset_mgal"],
        tilt_x_arcsec=samples["tilt_x_arcsec"].round(2),
        tilt_y_arcsec=samples["tilt_y_arcsec"].round(2),
        flag=rows["flag"].mask(is_kept(rows) & samples["is_spike"], "spike"),
        duration_s=1 / SAMPLES_PER_S,
        is_sample=True,
        sd_mgal=np.nan,
        despike_mgal=np.nan,
        samples=None,
    )
    whole = pd.concat([readings[~has_samples(readings)], rows])
    return whole.sort_index(kind="stable", ignore_index=True)
