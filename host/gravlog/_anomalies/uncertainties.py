"""The error of each anomaly, from those of gravity, height and position."""

import numpy as np
import pandas as pd

from gravlog._anomalies.columns import notify_rows, numbers
from gravlog._anomalies.options import AnomalyOptions
from gravlog._anomalies.standards import STANDARDS
from gravlog._base.arrays import Floats
from gravlog._base.geometry import EARTH_RADIUS_M

_POSITIVE = (0, np.inf)


def anomaly_sds_mgal(
    table: pd.DataFrame, height_m: Floats, height_sd_m: Floats, options: AnomalyOptions
) -> dict[str, Floats]:
    """One standard deviation of each anomaly, by its name, for independent errors.

    σ² = σ_g² + (∂A/∂h σ_h)² + (∂γ/∂north σ_p)², with all of the position's error taken to be
    northward, as Plouff (2000) does. A complete anomaly has terrain_sd_mgal too, if given.
    """
    standard = STANDARDS[options.standard]
    latitude_deg = numbers(table, "latitude_deg")
    gravity_sd_mgal = numbers(table, "sd_mgal", limits=_POSITIVE)
    position_sd_m = numbers(table, "position_sd_m", options.position_sd_m, _POSITIVE)
    for sd, name, source in (
        (gravity_sd_mgal, "gravity", "a column sd_mgal"),
        (position_sd_m, "position", "--position-sd or a column position_sd_m"),
    ):
        lacking = np.isnan(sd) & ~np.isnan(height_sd_m + height_m)
        finding = f"The anomalies' errors leave out that of {name}"
        notify_rows(table, lacking, f"no-{name}-sd", finding, f"Give {source}.", "note")

    normal_mgal = standard.normal_mgal(latitude_deg, height_m)
    metre_deg = np.degrees(1 / EARTH_RADIUS_M)
    northward = standard.normal_mgal(np.abs(latitude_deg) - metre_deg, height_m) - normal_mgal
    common = np.hypot(np.nan_to_num(gravity_sd_mgal), northward * np.nan_to_num(position_sd_m))
    upward = normal_mgal - standard.normal_mgal(latitude_deg, height_m + 1)

    def bouguer(density_kg_m3: float, *, complete: bool) -> Floats:
        lower, upper = (
            standard.plate_mgal(height_m + step_m, density_kg_m3, complete=complete)
            for step_m in (0, 1)
        )
        terrain_sd_mgal = numbers(table, "terrain_sd_mgal", 0.0, _POSITIVE) * complete
        return np.hypot(np.hypot(common, terrain_sd_mgal), (upward - upper + lower) * height_sd_m)

    sds = {
        "free_air": np.hypot(common, upward * height_sd_m),
        "simple_bouguer": bouguer(options.density_kg_m3, complete=False),
        "complete_bouguer": bouguer(options.density_kg_m3, complete=True),
    }
    sds["isostatic"] = sds["complete_bouguer"]
    if options.second_density_kg_m3 is not None:
        sds["second_simple_bouguer"] = bouguer(options.second_density_kg_m3, complete=False)
        sds["second_complete_bouguer"] = bouguer(options.second_density_kg_m3, complete=True)
    return sds
