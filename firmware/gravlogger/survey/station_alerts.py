"""The warnings about the occupation on the screen."""

from gravcore.alarms import ELSEWHERE, JUMP, TARE, WRONG_STATION
from gravcore.bearings import distance_m
from gravcore.decimals import divide
from gravlogger import wording
from gravlogger.survey.alert import ADVICE, STATION, Alert
from gravlogger.survey.status import DONE, MEASURING, NO_TIME, SETTLING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravcore.records import Occupation
    from gravlogger.meters.meter_input import MeterInput
    from gravlogger.survey.occupations import Survey
    from gravlogger.survey.status import Status

_SHORT_NAME = 12  # characters that fit beside the closure
_BESIDE_M = 20


def station_alerts(survey: "Survey", meter: "MeterInput", status: "Status") -> list[Alert]:
    if status.occupation is None:
        return []
    found = list(_place(survey, status.occupation)) + list(_closure(survey, status))
    if status.is_open:
        found += _aliod(survey, meter, status) if status.is_aliod else _scintrex(survey, meter)
        found += _series(survey, status)
    return found


def _place(survey: "Survey", visit: "Occupation") -> "Iterator[Alert]":
    """The fix is far from the named station, or much nearer to another."""
    limit_m = survey.settings["place_limit_m"]
    if visit.gnss_latitude_deg_e7 is None or visit.latitude_deg_e7 is None or not limit_m:
        return
    here = (visit.gnss_latitude_deg_e7, visit.gnss_longitude_deg_e7 or 0)
    away_m = distance_m(here, (visit.latitude_deg_e7, visit.longitude_deg_e7 or 0))
    doubt_m = 3 * (visit.gnss_sd_mm or 0) // 1000
    if away_m <= min(_BESIDE_M, limit_m) + doubt_m:
        return
    _, stop, other_m = survey.route.nearest(here)
    other = stop.name if stop and 4 * other_m < away_m and other_m <= limit_m + doubt_m else ""
    if other or away_m > limit_m + doubt_m:
        check = "Is it %s?" % other if other else "Check the name."
        advice = "It lies %s away. %s" % (wording.distance(away_m), check)
        yield Alert(STATION, ELSEWHERE, check if len(other) > _SHORT_NAME else advice)


def _closure(survey: "Survey", status: "Status") -> "Iterator[Alert]":
    closure = status.closure
    if closure is None or (status.is_open and status.summary and status.summary.jump_mgal_e4):
        return
    size = wording.change(closure.misfit)
    if closure.alarm == WRONG_STATION:
        other = closure.look_alike
        check = "Check name, dial." if survey.is_aliod else "Check the name."
        advice = "Off by %s. %s" % (size, "Is it %s?" % other if other else check)
        if len(other) > _SHORT_NAME:
            advice = "Is it %s?" % other
        yield Alert(STATION, WRONG_STATION, advice)
    elif closure.alarm == TARE and status.state != SETTLING:
        yield Alert(STATION, TARE, "Off by %s. Repeat the last station." % size)


def _series(survey: "Survey", status: "Status") -> "Iterator[Alert]":
    series, summary = status.series, status.summary
    if summary is None:
        return
    if summary.jump_mgal_e4:
        advice = "By %s. STOP, then START." % wording.change(summary.jump_mgal_e4)
        yield Alert(STATION, JUMP, advice)
    # The first half minute shakes while the operator walks away.
    sd = series.sds[-1] if len(series.sds) > min(summary.settling, 1) else 0
    if 0 < 10 * survey.settings["sd_limit_ugal"] < sd:
        yield Alert(STATION, "HIGH SD", "%s µGal. Shield the meter, stand back." % wording.ugal(sd))
    if status.trend_mgal_e4_per_h and status.state in (MEASURING, NO_TIME, DONE):
        rate = wording.change(status.trend_mgal_e4_per_h)
        yield Alert(STATION, "TREND", "%s/h. Check the levels, wait." % rate)
    spikes = [abs(spike) for spike in series.spikes[summary.settling :] if spike]
    if spikes:
        moved = "1 reading" if len(spikes) == 1 else "%d readings" % len(spikes)
        advice = "%s moved, by up to %s µGal." % (moved, wording.ugal(max(spikes)))
        yield Alert(STATION, "SPIKES", advice)


def _scintrex(survey: "Survey", meter: "MeterInput") -> "Iterator[Alert]":
    row = meter.scintrex.visits.last_row
    if row is None or not survey.journal.series.values:
        return
    x, y = row.tilt_x_arcsec_e1 or 0, row.tilt_y_arcsec_e1 or 0
    if 0 < 10 * survey.settings["tilt_limit_arcsec"] < max(abs(x), abs(y)):
        tilts = (divide(x, 10), divide(y, 10))
        yield Alert(STATION, "TILT", 'X %d", Y %d". Level the meter.' % tilts)
    offset_e2 = row.temperature_mk_e2 or 0
    if 0 < 100 * survey.settings["temperature_limit_mk"] < abs(offset_e2):
        advice = "%d mK off. Was the power off?" % divide(offset_e2, 100)
        yield Alert(STATION, "TEMPERATURE", advice)


def _aliod(survey: "Survey", meter: "MeterInput", status: "Status") -> "Iterator[Alert]":
    settings, medians = survey.settings, meter.aliod.medians
    dial_e3 = status.occupation.dial_e3 if status.occupation else None
    if meter.aliod.visits.is_off_scale and not status.is_silent:
        yield Alert(STATION, "OFF SCALE", "Unclamp. Or turn the dial, and enter it.")
    if dial_e3 is None:
        yield Alert(STATION, "NO DIAL", "Enter it: MENU, This station.")
    elif not survey.has_dial_table:
        yield Alert(ADVICE, "NO DIAL TABLE", "1 unit shown as 1 mGal. Upload one.")
    elif survey.through_table(dial_e3) is None:
        yield Alert(STATION, "DIAL NOT IN TABLE", "Correct it: MENU, This station.")
    if survey.position() is None:
        yield Alert(ADVICE, "NO POSITION", "No tide on screen. Set the site.")
    if medians is None:
        return
    if 0 < 10000 * settings["level_limit"] < max(abs(medians.long_e4), abs(medians.cross_e4)):
        levels = (divide(medians.long_e4, 10000), divide(medians.cross_e4, 10000))
        yield Alert(STATION, "TILT", "Long %d, cross %d. Level the meter." % levels)
    if meter.aliod.thermostat.is_off(medians.temperature_c_e4 // 10):
        usual_mk = settings["usual_temperature_mk"]
        advice = wording.celsius(medians.temperature_c_e4)
        advice += ", not %s" % wording.celsius(10 * usual_mk) if usual_mk else ""
        yield Alert(STATION, "TEMPERATURE", advice + ". Check the heater.")
    expected = 30 * settings["aliod_rate_hz"]
    if 4 * meter.aliod.sample_count < 3 * expected:
        counts = (meter.aliod.sample_count, expected)
        yield Alert(ADVICE, "SAMPLES MISSING", "%d of %d. Check cable and rate." % counts)
