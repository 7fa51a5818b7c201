"""What is amiss with each station's terrain correction: as a column, and as notices."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from gravlog._anomalies.columns import notify_rows
from gravlog._anomalies.constants import G_MGAL
from gravlog._anomalies.given_terrain import COMPLETE_FROM_M
from gravlog._anomalies.options import USUAL_DENSITY_KG_M3, TerrainOptions
from gravlog._anomalies.terrain.dem.results import Effects, Sites
from gravlog._base.arrays import Booleans, Floats
from gravlog._formats.tables.units import FOOT_M
from gravlog._tables.stations import PARTIAL

_MOST_MISFIT_M = 15.0
# Voids within both limits are reported, but leave a correction complete.
_HARMLESS_MGAL = 0.005
_HARMLESS_SHARE = 1e-4


@dataclass(frozen=True)
class Finding:
    """Something true of some stations. `flag` may have a place for each station's own value."""

    code: str
    rows: Booleans
    flag: str
    message: str
    remedy: str
    values: Floats | None = None
    is_partial: bool = False
    options: tuple[str, ...] = ()


def harmful_gaps(effects: Effects, radius_m: float) -> Booleans:
    """Where enough ground is unknown to matter."""
    doubtful = effects.doubt_m * G_MGAL * USUAL_DENSITY_KG_M3 > _HARMLESS_MGAL
    wide = effects.missing_m2 > _HARMLESS_SHARE * np.pi * radius_m**2
    return effects.stops_short | doubtful | wide


def dem_findings(
    sites: Sites, effects: Effects, has_notes: Booleans, options: TerrainOptions
) -> list[Finding]:
    """What the DEMs lack, and where they disagree with the survey."""
    done = ~np.isnan(effects.level_m)
    placed = ~np.isnan(sites.lonlat_deg[0] + sites.lonlat_deg[1])
    grounded = ~np.isnan(effects.ground_m)
    harmful = harmful_gaps(effects, options.radius_m)
    misfit_m = sites.height_m - sites.post_m - effects.ground_m
    voids, short = done & effects.gap_is_void, done & effects.stops_short
    shorter = "The DEM stops short of the radius"
    extend = "Add a wider DEM with another --dem (it may be coarser), or lessen --radius."
    fill = "If they are sea, give --voids sea. If not, add another --dem that has them."
    in_feet = _look_like_feet(sites.height_m, effects.ground_m)
    return [
        Finding(
            "terrain-no-position",
            ~placed,
            "no position",
            "There is no terrain correction, for want of a latitude and longitude,",
            "Give them in the table of stations.",
        ),
        Finding(
            "off-dem",
            placed & ~grounded,
            "no DEM at the station",
            "There is no terrain correction, because no DEM has a height",
            "Check the signs of latitude and longitude, or add a DEM with another --dem.",
        ),
        Finding(
            "terrain-no-height",
            grounded & ~done,
            "no height above sea level",
            "There is no terrain correction, for want of a height above sea level,",
            "Give height_m (and --geoid if it is above the ellipsoid), or --terrain-height dem.",
        ),
        Finding(
            "short-radius",
            done & (options.radius_m < COMPLETE_FROM_M),
            f"radius {options.radius_m:.0f} m",
            f"The terrain correction reaches {options.radius_m:.0f} m, not the usual 166.7 km,",
            "",
            is_partial=True,
        ),
        Finding(
            "no-inner-zone",
            done & ~has_notes & (sites.inner_radius_m > 0),
            f"nothing within {options.inner_zone_m:g} m",
            f"The terrain correction leaves out the ground within {options.inner_zone_m:g} m",
            "",
            is_partial=True,
        ),
        Finding(
            "flat-earth",
            done & options.flat_earth,
            "flat Earth",
            "The terrain correction leaves out the curvature of the Earth",
            "",
        ),
        Finding(
            "dem-short",
            short & ~voids,
            "DEM stops at {:.0f} m",
            shorter,
            extend,
            effects.gap_m,
            True,
        ),
        Finding("dem-short", short & voids, "DEM stops short", shorter, extend, is_partial=True),
        Finding(
            "dem-voids",
            voids & harmful,
            "voids from {:.0f} m",
            "The DEM has voids, which add nothing to the terrain correction,",
            fill,
            effects.gap_m,
            is_partial=True,
            options=("--voids", "sea"),
        ),
        Finding(
            "dem-small-voids",
            voids & ~harmful,
            "small voids from {:.0f} m",
            f"The DEM has voids that are worth less than {_HARMLESS_MGAL} mGal",
            "",
            effects.gap_m,
        ),
        Finding(
            "station-on-sea",
            done & effects.on_sea,
            "on a cell of sea",
            "The DEM has sea under the station",
            "Use a finer DEM on the coast. If the ground is dry, give --sea none or a --sea-mask.",
        ),
        Finding(
            "dem-misfit",
            np.abs(misfit_m) > _MOST_MISFIT_M,
            "height {:+.0f} m from the DEM",
            f"The surveyed height is more than {_MOST_MISFIT_M:g} m from the DEM's (dem_misfit_m)",
            "The DEM's heights look like feet: give --dem-unit ft."
            if in_feet
            else "Check the positions, --height-unit, --dem-unit and --height-datum.",
            misfit_m,
            options=("--dem-unit", "ft") if in_feet else (),
        ),
    ]


def _look_like_feet(surveyed_m: Floats, dem_m: Floats) -> bool:
    misfits_m = np.abs(surveyed_m - np.outer([FOOT_M, 1], dem_m))
    return bool(10 * np.nansum(misfits_m[0]) < np.nansum(misfits_m[1]))


def notes_only_findings(has_notes: Booleans, radius_m: float) -> list[Finding]:
    """Without a DEM, no correction is complete."""
    remedy = "Add --dem for the ground beyond."
    message = f"The terrain correction has only the field notes, to {radius_m:g} m,"
    return [
        Finding("notes-only", has_notes, "field notes only", message, remedy, is_partial=True),
        Finding("no-notes", ~has_notes, "no field notes", "There are no field notes", remedy),
    ]


def report(table: pd.DataFrame, findings: list[Finding]) -> list[str]:
    """Raise a notice for each finding, and return each station's terrain_flag."""
    parts: list[list[str]] = [[] for _ in range(len(table))]
    partial = np.zeros(len(table), dtype=bool)
    for finding in findings:
        # What has no remedy was asked for, or does no harm.
        severity: Literal["warning", "note"] = "warning" if finding.remedy else "note"
        notify_rows(
            table,
            finding.rows,
            finding.code,
            finding.message,
            finding.remedy,
            severity,
            finding.options,
        )
        partial |= finding.rows & finding.is_partial
        for row in np.flatnonzero(finding.rows):
            value = None if finding.values is None else finding.values[row]
            parts[row].append(finding.flag.format(value))
    return [
        f"{PARTIAL}: " * bool(is_partial) + "; ".join(flags)
        for is_partial, flags in zip(partial, parts, strict=True)
    ]
