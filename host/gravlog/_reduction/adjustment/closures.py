"""How well each repeated station closes within its loop."""

import pandas as pd


def loop_closures(occupations: pd.DataFrame) -> pd.DataFrame:
    """Last visit less first, before and after the drift is taken out."""
    parts = occupations[["value_mgal", "scale_mgal", "screw_mgal"]]
    scaled = occupations.assign(value_mgal=parts.sum(axis=1))
    columns = ["utc", "value_mgal", "residual_mgal"]
    visits = scaled.groupby(["meter", "loop", "station"], sort=False)[columns]
    first, last = visits.first(), visits.last()
    change = (last - first)[last["utc"] > first["utc"]]
    table = {
        "start_utc": first["utc"],
        "end_utc": last["utc"],
        "closure_mgal": change["value_mgal"],
        "rate_mgal_per_h": change["value_mgal"] * 3600 / change["utc"].dt.total_seconds(),
        "adjusted_closure_mgal": change["residual_mgal"],
    }
    return pd.DataFrame(table, index=change.index).reset_index()
