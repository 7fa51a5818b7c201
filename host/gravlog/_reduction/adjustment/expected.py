"""The errors that a survey will have, before it is measured."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gravlog._reduction.adjustment.least_squares.objective import Hypothesis
from gravlog._reduction.adjustment.network.auto import EXPECTED_WALK_MGAL_PER_SQRT_H, auto_model
from gravlog._reduction.adjustment.network.indexing import IndexedSurvey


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
    network = survey.network(0.0, noise_mgal, walk_mgal_per_sqrt_h).network
    equations = auto_model(network).equations
    variance = Hypothesis.start(equations, equations.expected).solution.unknown_variance
    sd_mgal = np.where(survey.is_base, 0.0, np.sqrt(variance[: network.stations]))
    return pd.Series(np.where(survey.is_tied, sd_mgal, np.inf), index=survey.station_names)
