"""Whether a DEM's heights are in metres or in feet. Many files do not say."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from gravlog._anomalies.options import DemUnit
from gravlog._anomalies.terrain.dem.rasters import Raster, find_rasters
from gravlog._anomalies.terrain.dem.sampling import values_at
from gravlog._base.arrays import Floats
from gravlog._base.errors import DataError
from gravlog._base.notices import Notice, listed, notify
from gravlog._formats.tables.units import FOOT_M

_UNITS_M = {"m": 1.0, "ft": FOOT_M}
_WORDS = {"m": "metres", "ft": "feet"}


def find_dems(
    paths: Iterable[Path], unit: DemUnit | None, lonlat_deg: Floats, height_m: Floats
) -> list[Raster]:
    """Describe DEMs, finest first. The stations' heights only suggest an answer to a doubt.

    `unit` is for the files that are most in doubt, so that lidar in feet can be given with SRTM.
    """
    rasters = find_rasters(paths)
    silent = [raster for raster in rasters if not raster.states_unit]
    in_doubt = [raster for raster in silent if raster.is_gridded_in_feet]
    if unit is None:
        if in_doubt:
            raise _question(in_doubt, lonlat_deg, height_m)
        return rasters
    chosen = in_doubt or silent or rasters
    if len(chosen) < len(rasters) or not silent:
        names = listed(raster.path.name for raster in chosen)
        message = f"--dem-unit {unit} is applied to {names}."
        remedy = "Any other DEM is in the unit that it states, or else in metres."
        notify(Notice("dem-unit", message, remedy, "note"))
    return [replace(one, unit_m=_UNITS_M[unit]) if one in chosen else one for one in rasters]


def _question(rasters: list[Raster], lonlat_deg: Floats, height_m: Floats) -> DataError:
    in_feet_m = values_at([replace(raster, unit_m=FOOT_M) for raster in rasters], lonlat_deg)
    known = ~np.isnan(in_feet_m + height_m)
    guess, hint = "ft", ""
    if known.any():
        guess = min(
            _UNITS_M,
            key=lambda unit: np.abs(in_feet_m * _UNITS_M[unit] / FOOT_M - height_m)[known].sum(),
        )
        hint = f" The stations' heights agree better with {_WORDS[guess]}."
    return DataError(
        "The projection of this DEM is in feet, and its heights state no unit. Are they in feet"
        " or in metres?",
        f"Give --dem-unit {guess}, or --dem-unit {'m' if guess == 'ft' else 'ft'}.{hint}",
        rasters[0].path,
        options=("--dem-unit", guess),
    )
