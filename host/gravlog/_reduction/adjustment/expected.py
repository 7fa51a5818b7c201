"""The errors that a survey will have, before it is measured."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gravlog._reduction.adjustment.network.indexing import IndexedSurvey
from gravlog._reduction.adjustment.network.noise import EXPECTED_WALK_MGAL_PER_SQRT_H
from gravlog._reduction.adjustment.network.wander import WanderModel


def expected_sd_mgal(
    occupations: pd.DataFrame,
    bases: Iterable[str],
    noise_mgal: float = 0.003,
    walk_mgal_per_sqrt_h: float = EXPECTED_WALK_MGAL_PER_SQRT_H,
) -> pd.Series:
    """Each station's standard deviation under the `auto` model, from station, loop and utc.

    The bases are held fixed. An untied station's is infinite.
    """
    planned = occupations[["station", "loop", "utc"]].assign(meter="", value_mgal=0.0, sd_mgal=0.0)
    survey = IndexedSurvey(planned, dict.fromkeys(bases, (0.0, 0.0)))
    model = WanderModel(survey.network(survey.value_mgal, noise_mgal, np.zeros(1, bool)).network)
    variance = model.solve(model.steady(noise_mgal, walk_mgal_per_sqrt_h)).variance[:-1]
    sd_mgal = np.where(survey.is_base, 0.0, np.sqrt(variance))
    return pd.Series(np.where(survey.is_tied, sd_mgal, np.inf), index=survey.station_names)
