"""A whole reduction, stage by stage."""

from dataclasses import replace

from gravlog._base.errors import UsageError
from gravlog._base.notices import collect_notices, notify
from gravlog._formats.read import expand_paths
from gravlog._reduction import inputs
from gravlog._reduction.adjustment.adjust import adjust
from gravlog._reduction.adjustment.closures import loop_closures
from gravlog._reduction.checks import anomalies, drift, places, series, tide, visits
from gravlog._reduction.checks.reoccupy import to_reoccupy
from gravlog._reduction.corrections.corrections import corrected
from gravlog._reduction.corrections.dials import calibrated
from gravlog._reduction.corrections.positions import station_positions, tide_sites
from gravlog._reduction.occupations.averaging import occupations_from
from gravlog._reduction.occupations.grouping import with_loops, with_occupations
from gravlog._reduction.occupations.rejection import with_flags
from gravlog._reduction.output.station_table import Progress, datum_sentence, station_table
from gravlog._reduction.prepared import PreparedSurvey
from gravlog._reduction.result import ReducedSurvey
from gravlog._reduction.settings.phrases import parse_tare
from gravlog._reduction.settings.settings import Settings
from gravlog._tables import flags
from gravlog._tables.occupations import in_order
from gravlog._tables.readings import WORKING_COLUMNS

_SEVERITIES = ["problem", "warning", "note"]


def reduce_survey(settings: Settings, progress: Progress | None = None) -> ReducedSurvey:
    """Reduce the files in `settings`. Findings are in the result, not raised as warnings."""
    if not settings.files:
        raise UsageError("There is nothing to reduce.", "Give a meter file, a log or a folder.")
    notices = []
    try:
        with collect_notices() as notices:
            result = _reduce(replace(settings, files=tuple(expand_paths(settings.files))), progress)
    except Exception:
        for notice in notices:  # they often explain the failure
            notify(notice)
        raise
    ranked = sorted(notices, key=lambda notice: _SEVERITIES.index(notice.severity))
    return replace(result, notices=tuple(ranked), reoccupy=to_reoccupy(ranked))


def _reduce(settings: Settings, progress: Progress | None) -> ReducedSurvey:
    survey = prepare(settings)
    readings, occupations, stations = survey.readings, survey.occupations, survey.places
    adjustment = adjust(flags.kept(occupations), survey.bases, settings.adjustment, survey.tares)
    added = adjustment.occupations.columns.difference(occupations.columns)
    occupations = occupations.join(adjustment.occupations[added])
    occupations["is_outlier"] = occupations["is_outlier"].eq(True)

    tide.check(readings, occupations, survey.sites, settings.corrections)
    places.check(readings, adjustment.occupations, stations)
    visits.check(adjustment, settings.adjustment)
    drift.check(adjustment, settings.adjustment)
    series.check(readings, occupations, settings.occupations)
    table = station_table(adjustment.stations, stations, settings, progress)
    anomalies.check(table)
    return ReducedSurvey(
        stations=table,
        occupations=in_order(occupations),
        readings=readings.drop(columns=list(WORKING_COLUMNS)),
        tares=adjustment.tares,
        closures=loop_closures(adjustment.occupations),
        ties=adjustment.ties,
        meters=adjustment.meters,
        covariance_ugal2=adjustment.covariance_ugal2,
        fit=adjustment.fit,
        notices=(),
        reoccupy={},
        datum=datum_sentence(table),
        settings=settings,
        checksums=survey.checksums,
    )


def prepare(settings: Settings) -> PreparedSurvey:
    """The stages up to the occupations."""
    given = inputs.load(settings)
    readings = calibrated(given.readings, settings.corrections.calibrations, settings.read)
    places = station_positions(readings, given.table)
    needs_sites = settings.corrections.tide not in ("none", "meter")
    sites = tide_sites(readings, places, needs_sites)
    readings = corrected(readings, sites, places, settings.corrections, settings.read)
    readings = with_flags(with_occupations(readings, settings.occupations), settings.occupations)
    occupations = with_loops(occupations_from(readings, settings.occupations), settings.occupations)
    tares = tuple(parse_tare(text) for text in settings.edits.tares)
    checksums = inputs.checksums_of(settings.inputs)
    return PreparedSurvey(
        readings, occupations, places, sites, given.bases, tares, settings, checksums
    )
