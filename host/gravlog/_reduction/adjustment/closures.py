"""How well each repeated station closes within its loop."""

import numpy as np
import pandas as pd

from gravlog._base.arrays import unix_seconds


def loop_closures(occupations: pd.DataFrame) -> pd.DataFrame:
    """Last visit less first, before and after the drift is taken out."""
    keys = ["meter", "loop", "station"]
    group = occupations.groupby(keys, sort=False).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]
    last = len(group) - 1 - np.unique(group[::-1], return_index=True)[1]
    unix_s = unix_seconds(occupations["utc"])
    is_repeated = unix_s[last] > unix_s[first]
    first, last = first[is_repeated], last[is_repeated]
    value_mgal = occupations[["value_mgal", "scale_mgal", "screw_mgal"]].to_numpy().sum(axis=1)
    closure_mgal = value_mgal[last] - value_mgal[first]
    residual_mgal = occupations["residual_mgal"].to_numpy()
    table = {
        **{key: occupations[key].array[first] for key in keys},
        "start_utc": occupations["utc"].array[first],
        "end_utc": occupations["utc"].array[last],
        "closure_mgal": closure_mgal,
        "rate_mgal_per_h": closure_mgal * 3600 / (unix_s[last] - unix_s[first]),
        "adjusted_closure_mgal": residual_mgal[last] - residual_mgal[first],
    }
    return pd.DataFrame(table)
