"""The corrections to each reading. All are added, and each keeps a column of its own."""

import numpy as np
import pandas as pd

from gravlog._base.arrays import Floats, unix_seconds
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.options import ReadOptions
from gravlog._reduction.corrections import meter_corrections
from gravlog._reduction.corrections.positions import POSITION
from gravlog._reduction.corrections.pressure import pressure_mgal
from gravlog._reduction.names import for_meters, of_meter
from gravlog._reduction.settings.correction_options import CorrectionOptions
from gravlog._tables import flags
from gravlog._tables.readings import CORRECTION_COLUMNS
from gravlog._tables.stations import FREE_AIR_MGAL_PER_M
from gravlog._tides.tide import tide_mgal

_SENSOR_DEPTH_M = {"cg5": 0.211, "aliod": 0.159}


def corrected(
    readings: pd.DataFrame,
    sites: pd.DataFrame,
    stations: pd.DataFrame,
    options: CorrectionOptions,
    read: ReadOptions,
) -> pd.DataFrame:
    """Add the corrections, `corrected_mgal`, and `middle_s`: the time each reading stands for."""
    middle_s = unix_seconds(readings["utc"]) + readings["duration_s"].fillna(0).to_numpy() / 2
    own = stations.reindex(
        readings["station"], columns=["gradient_mgal_per_m", "elevation_change_m"]
    )
    # Tables give the gradient with either sign; gravity always falls upwards.
    gradient = own["gradient_mgal_per_m"].abs().fillna(FREE_AIR_MGAL_PER_M).to_numpy()
    columns: dict[str, Floats | float] = dict.fromkeys(CORRECTION_COLUMNS, 0.0)
    columns["tide_mgal"] = _tide_mgal(readings, middle_s, sites, options)
    sensor_height_m = _sensor_height_m(readings, options)
    columns["instrument_height_mgal"] = gradient * np.nan_to_num(sensor_height_m)
    if options.ocean_loading is not None:
        from gravlog._formats.exchange.blq import read_blq
        from gravlog._tides.ocean import station_loading_mgal

        columns["ocean_loading_mgal"] = station_loading_mgal(
            read_blq(options.ocean_loading, read),
            readings["station"].to_numpy(),
            middle_s,
            sites["latitude_deg"].to_numpy(),
            sites["longitude_deg"].to_numpy(),
        )
    if options.pressure is not None:
        columns["pressure_mgal"] = pressure_mgal(
            options.pressure, middle_s, options.reference_pressure_hpa, read
        )
    if options.elevation_change:
        if own["elevation_change_m"].isna().all():
            raise DataError(
                "--elevation-change: no station has an elevation_change_m.",
                "Add that column (uplift positive) to the table given with --stations.",
            )
        uplift_m = own["elevation_change_m"].fillna(0).to_numpy()
        columns["elevation_change_mgal"] = FREE_AIR_MGAL_PER_M * uplift_m
    if options.aliod_tilt:
        columns["tilt_mgal"] = meter_corrections.aliod_tilt_mgal(readings, options.levels)
    if options.repair_temperature_mk is not None:
        columns["temperature_mgal"] = meter_corrections.temperature_repair_mgal(
            readings, options.repair_temperature_mk
        )
    if options.restore_meter_drift:
        columns["meter_drift_mgal"] = meter_corrections.restored_drift_mgal(readings)
    total_mgal = readings["reading_mgal"] + sum(columns.values())
    return readings.assign(
        **columns, sensor_height_m=sensor_height_m, corrected_mgal=total_mgal, middle_s=middle_s
    )


def _tide_mgal(
    readings: pd.DataFrame, middle_s: Floats, sites: pd.DataFrame, options: CorrectionOptions
) -> Floats:
    if options.tide == "none":
        return np.zeros(len(readings))
    if options.tide == "meter":
        meter_corrections.require(
            readings, "meter_tide_mgal", "--tide meter", "tide", "Use --tide elastic."
        )
        return readings["meter_tide_mgal"].to_numpy(float)
    latitude, longitude, height = sites[POSITION].to_numpy(float).T
    return tide_mgal(middle_s, latitude, longitude, height, options.tide, options.tide_factor)


def _sensor_height_m(readings: pd.DataFrame, options: CorrectionOptions) -> Floats:
    """Above the station's mark. A meter with no heights at all is left as it is."""
    entered = readings["instrument_height_m"]
    height_m = entered.fillna(entered.groupby(readings["meter"]).transform("median"))
    guessed = readings[entered.isna() & height_m.notna() & flags.is_kept(readings)]
    for meter, rows in guessed.groupby("meter"):
        names = tuple(rows["station"].unique())
        notify(
            Notice(
                "no-instrument-height",
                f"Some readings at {listed(names)} have no instrument height, so the usual one"
                f" of {of_meter(str(meter))}, {height_m[rows.index[0]]:.3f} m, was taken.",
                "Each centimetre of difference is 3 µGal.",
                stations=names,
            )
        )
    given = for_meters("--sensor-offset", options.sensor_offset_m, list(readings["meter"].unique()))
    depth_m = readings["meter"].map(given).astype(float)
    depth_m = depth_m.fillna(readings["meter_model"].map(_SENSOR_DEPTH_M)).fillna(0)
    return (height_m - depth_m).to_numpy(float)
