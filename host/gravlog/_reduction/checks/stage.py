"""Run every check, and put the result together."""

import pandas as pd

from gravlog._base.notices import Notice
from gravlog._reduction.adjustment.closures import loop_closures
from gravlog._reduction.adjustment.tables import Adjustment
from gravlog._reduction.checks import anomalies, drift, places, series, tide, visits
from gravlog._reduction.checks.reoccupy import to_reoccupy
from gravlog._reduction.output.station_table import datum_sentence
from gravlog._reduction.prepared import PreparedSurvey
from gravlog._reduction.result import ReducedSurvey
from gravlog._tables.occupations import in_order
from gravlog._tables.readings import WORKING_COLUMNS

_SEVERITIES = ["problem", "warning", "note"]


def checked_result(
    survey: PreparedSurvey, adjustment: Adjustment, stations: pd.DataFrame, notices: list[Notice]
) -> ReducedSurvey:
    """`notices` is the list that collects the reduction's notices, so the checks add to it."""
    settings, readings = survey.settings, survey.readings
    added = adjustment.occupations.columns.difference(survey.occupations.columns)
    occupations = survey.occupations.join(adjustment.occupations[added])
    occupations["is_outlier"] = occupations["is_outlier"].eq(True)

    tide.check(readings, occupations, survey.sites, settings.corrections)
    places.check(readings, adjustment.occupations, survey.places)
    visits.check(adjustment, settings.adjustment)
    drift.check(adjustment, settings.adjustment)
    series.check(readings, occupations, settings.occupations)
    anomalies.check(stations)
    ranked = sorted(notices, key=lambda notice: _SEVERITIES.index(notice.severity))
    return ReducedSurvey(
        stations=stations,
        occupations=in_order(occupations),
        readings=readings.drop(columns=list(WORKING_COLUMNS)),
        tares=adjustment.tares,
        closures=loop_closures(adjustment.occupations),
        ties=adjustment.ties,
        meters=adjustment.meters,
        covariance_ugal2=adjustment.covariance_ugal2,
        fit=adjustment.fit,
        notices=tuple(ranked),
        reoccupy=to_reoccupy(ranked),
        datum=datum_sentence(stations),
        settings=settings,
        checksums=survey.checksums,
    )
