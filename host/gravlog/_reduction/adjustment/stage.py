"""The adjustment as a stage of the reduction."""

from gravlog._reduction.adjustment.adjust import adjust
from gravlog._reduction.adjustment.tables import Adjustment
from gravlog._reduction.prepared import PreparedSurvey
from gravlog._tables import flags


def adjust_survey(survey: PreparedSurvey) -> Adjustment:
    """Adjust the occupations that are kept."""
    options = survey.settings.adjustment
    return adjust(flags.kept(survey.occupations), survey.bases, options, survey.tares)
