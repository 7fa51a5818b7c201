"""The terrain corrections that a table brings, at the density of the anomaly that needs them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gravlog._anomalies.columns import notify_rows, numbers, texts
from gravlog._anomalies.options import USUAL_DENSITY_KG_M3, AnomalyOptions
from gravlog._base.arrays import Booleans, Floats
from gravlog._tables.stations import PARTIAL

COMPLETE_FROM_M = 166_000.0


@dataclass(frozen=True)
class GivenTerrain:
    """Corrections as they were made."""

    total_mgal: Floats
    fixed_mgal: Floats  # the part of the total that is not rock: sea water, a concrete post
    compensation_mgal: Floats
    density_kg_m3: Floats
    is_partial: Booleans

    def at_density_mgal(self, density_kg_m3: float) -> Floats:
        """The rock's part is proportional to its density; the rest stays."""
        rock_mgal = self.total_mgal - self.fixed_mgal
        return rock_mgal * density_kg_m3 / self.density_kg_m3 + self.fixed_mgal


def is_partial(table: pd.DataFrame) -> Booleans:
    """Which rows' terrain corrections leave out some of the ground within 166.7 km."""
    flagged = texts(table, "terrain_flag").str.startswith(PARTIAL).to_numpy(dtype=bool)
    return flagged | (numbers(table, "terrain_radius_m") < COMPLETE_FROM_M)


def given_terrain(table: pd.DataFrame, options: AnomalyOptions) -> GivenTerrain:
    """Read a table's corrections, and say where they are partial or of another density."""
    total_mgal = numbers(table, "terrain_mgal")
    known = ~np.isnan(total_mgal)
    stated_kg_m3 = numbers(table, "terrain_density_kg_m3", limits=(100, 6000))
    assumed_kg_m3 = options.terrain_density_kg_m3 or USUAL_DENSITY_KG_M3
    made_kg_m3 = np.where(np.isnan(stated_kg_m3), assumed_kg_m3, stated_kg_m3)
    wanted_kg_m3 = options.density_kg_m3
    rescaled = known & (made_kg_m3 != wanted_kg_m3)
    guessed = np.isnan(stated_kg_m3) & (options.terrain_density_kg_m3 is None)
    notify_rows(
        table,
        rescaled & guessed,
        "terrain-density-assumed",
        f"terrain_mgal is taken to be for 2670 kg/m³, and is scaled to {wanted_kg_m3:g},",
        "State the density at which it was made with --terrain-density.",
    )
    notify_rows(
        table,
        rescaled & ~guessed,
        "terrain-rescaled",
        f"terrain_mgal was made at another density, and is scaled to {wanted_kg_m3:g} kg/m³,",
        severity="note",
    )
    compensation_mgal = numbers(table, "compensation_mgal")
    notify_rows(
        table,
        rescaled & ~np.isnan(compensation_mgal),
        "compensation-density",
        "compensation_mgal is for another density, and roots do not scale: no isostatic anomaly",
        f"Run gravlog terrain again with --isostasy --density {wanted_kg_m3:g}.",
        "problem",
    )
    return GivenTerrain(
        total_mgal,
        numbers(table, "terrain_fixed_mgal", 0.0),
        np.where(rescaled, np.nan, compensation_mgal),
        made_kg_m3,
        known & is_partial(table),
    )
