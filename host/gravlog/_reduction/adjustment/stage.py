"""The adjustment as a stage of the reduction."""

from dataclasses import replace

import pandas as pd

from gravlog._reduction.adjustment.adjust import adjust
from gravlog._reduction.adjustment.knocks import knock_variance_mgal2, suspected_knocks
from gravlog._reduction.adjustment.tables import Adjustment
from gravlog._reduction.prepared import PreparedSurvey
from gravlog._tables import flags


def adjust_survey(survey: PreparedSurvey) -> Adjustment:
    """Adjust the occupations that are kept; and again if their errors must allow for a knock."""

    def adjusted(occupations: pd.DataFrame) -> Adjustment:
        options = survey.settings.adjustment
        return adjust(occupations, survey.bases, options, survey.tares, saved=survey.constants)

    kept = flags.kept(survey.occupations)
    adjustment = adjusted(kept)
    if knocks := suspected_knocks(adjustment):
        adjustment = adjusted(kept.assign(knock_mgal2=knock_variance_mgal2(knocks)))
        occupations = adjustment.occupations.drop(columns="knock_mgal2")
        adjustment = replace(adjustment, knocks=knocks, occupations=occupations)
    return adjustment
