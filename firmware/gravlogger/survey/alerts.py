"""Everything that the logger warns of. A limit of 0 in the settings turns its warning off."""

from gravcore.decimals import divide
from gravlogger import wording
from gravlogger.store import log as flash
from gravlogger.survey.closure import TARE, WRONG_STATION
from gravlogger.survey.status import DONE, MEASURING, SETTLING, STOPPED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravlogger.board import Board
    from gravlogger.meters.meter_input import MeterInput
    from gravlogger.survey.occupations import Survey
    from gravlogger.survey.status import Status

LOSS = 0  # readings are not being kept
STATION = 1  # this occupation is in doubt, so DONE waits
ADVICE = 2
QUIET = 3  # shown without a beep

_NEARLY_FULL_PERCENT = 10
_UNKNOWN_BYTES = 20
_NOISE_BYTES = 100
_SHORT_NAME = 12  # characters that fit beside the closure

_STORE_FAULTS = {
    flash.FULL: ("FLASH FULL", "Not logging! Download, then erase."),
    flash.FAILING: ("FLASH FAILING", "Not logging! Write the values down."),
    flash.UNMOUNTABLE: ("FLASH UNREADABLE", "Not logging! Nothing erased. See MENU."),
    flash.NEWER: ("OLD FIRMWARE", "Not logging! The log is newer. Update."),
}


class Alert:
    def __init__(self, rank: int, title: str, advice: str) -> None:
        self.rank = rank
        self.title = title
        self.advice = advice


def find_alerts(
    board: "Board", survey: "Survey", meter: "MeterInput", status: "Status"
) -> list[Alert]:
    """The warnings that apply now, the gravest first."""
    found = list(_wire(board, survey, meter, status)) + list(_closure(survey, status))
    if status.is_open:
        found += _aliod(survey, meter, status) if survey.is_aliod else _scintrex(survey, meter)
        found += _series(survey, status)
    found += _meter_battery(survey, meter, status)
    found += _logger(board, survey)
    ranks = (LOSS, STATION, ADVICE, QUIET)
    return [alert for rank in ranks for alert in found if alert.rank == rank]


def _wire(
    board: "Board", survey: "Survey", meter: "MeterInput", status: "Status"
) -> "Iterator[Alert]":
    unknown = meter.recent_unknown_bytes
    working = meter.line_at_s is not None and not status.is_silent
    if not working and unknown >= _UNKNOWN_BYTES:
        kept = "%d kB kept for download" % ((meter.capture.size + 999) // 1000)
        yield Alert(STATION, "UNKNOWN BYTES", "%d baud. %s." % (board.meter.baud, kept))
    elif status.is_silent and not (survey.is_aliod and status.state == STOPPED):
        needed = status.state in (SETTLING, MEASURING)
        advice = "Nothing for %s. Check the cable." % wording.roughly(status.silent_s)
        yield Alert(STATION if needed else QUIET, "METER SILENT", advice)
    elif unknown >= _NOISE_BYTES:
        yield Alert(ADVICE, "LINE NOISE", "Unknown bytes kept. Check the plugs.")


def _closure(survey: "Survey", status: "Status") -> "Iterator[Alert]":
    closure = status.closure
    if closure is None:
        return
    size = wording.change(closure.misfit)
    if closure.verdict == WRONG_STATION:
        other = closure.look_alike
        check = "Check name, dial." if survey.is_aliod else "Check the name."
        advice = "Off by %s. %s" % (size, "Is it %s?" % other if other else check)
        if len(other) > _SHORT_NAME:
            advice = "Is it %s?" % other
        yield Alert(STATION, "WRONG STATION?", advice)
    elif closure.verdict == TARE and status.state != SETTLING:
        yield Alert(STATION, "TARE?", "Off by %s. Repeat the last station." % size)


def _series(survey: "Survey", status: "Status") -> "Iterator[Alert]":
    series = status.series
    if series.has_jumped():
        yield Alert(STATION, "VALUE JUMPED", "Moved or knocked? STOP, then START.")
    # The first half minute shakes while the operator walks away.
    sd = series.sds[-1] if len(series.sds) > min(series.settling, 1) else 0
    if 0 < 10 * survey.settings["sd_limit_ugal"] < sd:
        yield Alert(STATION, "HIGH SD", "%s µGal. Shield the meter, stand back." % wording.ugal(sd))
    if status.trend_mgal_e4_per_h and status.state in (MEASURING, DONE):
        rate = wording.change(status.trend_mgal_e4_per_h)
        yield Alert(STATION, "TREND", "%s/h. Check the levels, wait." % rate)


def _scintrex(survey: "Survey", meter: "MeterInput") -> "Iterator[Alert]":
    row = meter.scintrex.last_row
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
    low_c, high_c = settings["temperature_low_c"], settings["temperature_high_c"]
    if high_c and not 10000 * low_c <= medians.temperature_c_e4 <= 10000 * high_c:
        advice = wording.celsius(medians.temperature_c_e4) + ". Check the heater's power."
        yield Alert(STATION, "TEMPERATURE", advice)
    expected = 30 * settings["aliod_rate_hz"]
    if 4 * meter.aliod.sample_count < 3 * expected:
        counts = (meter.aliod.sample_count, expected)
        yield Alert(ADVICE, "SAMPLES MISSING", "%d of %d. Check cable and rate." % counts)


def _meter_battery(survey: "Survey", meter: "MeterInput", status: "Status") -> "Iterator[Alert]":
    medians = meter.aliod.medians
    if medians is None or status.is_silent or not survey.is_aliod:
        return
    if medians.volts_e4 // 10 < survey.settings["meter_battery_low_mv"]:
        yield Alert(ADVICE, "METER BATTERY", wording.volts(medians.volts_e4 // 10) + ". Swap it.")


def _logger(board: "Board", survey: "Survey") -> "Iterator[Alert]":
    store = survey.store
    if store.state in _STORE_FAULTS:
        yield Alert(LOSS, *_STORE_FAULTS[store.state])
    elif store.free_percent < _NEARLY_FULL_PERCENT:
        advice = "%d%% left. Download, then erase." % store.free_percent
        yield Alert(ADVICE, "FLASH NEARLY FULL", advice)
    if not survey.time.is_set:
        yield Alert(ADVICE, "CLOCK NOT SET", "Set it: MENU, Settings, Clock.")
    millivolts = board.battery.millivolts()
    if millivolts < survey.settings["logger_battery_low_mv"] and not board.battery.on_usb():
        yield Alert(ADVICE, "LOGGER BATTERY", wording.volts(millivolts) + ". Swap the cells.")
    if survey.settings.problem:
        yield Alert(ADVICE, "SETTINGS LOST", "Defaults in use. Upload them again.")
    if store.damaged:
        yield Alert(ADVICE, "DAMAGED RECORD", "Skipped. The rest is safe. Download.")
