"""Ways to form a CG-5's reading from its samples, judged by the scatter of successive readings.

python tests/benchmarks/cg5_samples.py DUMP...
"""

import sys

import numpy as np
import pandas as pd

from gravcore.despike import despike
from gravlog._formats.read import read_readings

NEXT_READING_S = 70


def single_samples_despiked(offsets_mgal):
    return np.mean(despike(np.round(1e4 * offsets_mgal).astype(int).tolist())) / 1e4


def scatter_ugal(path):
    """The rms step from one reading to the next, over √2, for each way."""
    readings = read_readings(path)
    offsets = [samples.offset_mgal for samples in readings["samples"]]
    shifts = pd.DataFrame(
        {
            "the meter's own": 0.0,
            "mean of all samples": map(np.mean, offsets),
            "median": map(np.median, offsets),
            "mean, single samples despiked": map(single_samples_despiked, offsets),
            "gravlog": readings["despike_mgal"],
        }
    )
    values = shifts.add(readings["reading_mgal"] + readings["meter_tide_mgal"], axis=0)
    follows = readings["utc"].diff().dt.total_seconds() < NEXT_READING_S
    follows &= readings["station"] == readings["station"].shift()
    visit_means = readings["despike_mgal"].groupby((~follows).cumsum()).mean()
    print(
        f"{path}: {follows.sum()} steps; a visit moves by {1e3 * visit_means.abs().max():.2f} µGal"
    )
    return 1e3 * np.sqrt((values.diff()[follows] ** 2).mean() / 2)


if __name__ == "__main__":
    table = pd.DataFrame({path[-16:]: scatter_ugal(path) for path in sys.argv[1:]})
    print(table.round(2).to_string())
