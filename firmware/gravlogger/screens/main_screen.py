"""The screen that the operator reads from where they stand."""

from gravcore.decimals import format_scaled
from gravlogger import wording
from gravlogger.drivers.buttons import BACK, DOWN, OK, UP
from gravlogger.drivers.display import BLACK, WHITE, WIDTH
from gravlogger.screens import logger_menus, station_menus
from gravlogger.screens.canvas import CENTRE, MARGIN, RIGHT
from gravlogger.screens.pages import Page
from gravlogger.screens.plot import draw_series
from gravlogger.survey.alerts import LOSS
from gravlogger.survey.status import DONE, MARKED_BAD, MEASURING, READY, SETTLING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravlogger.application import Application
    from gravlogger.meters.scintrex_log import Dump
    from gravlogger.screens.canvas import Canvas
    from gravlogger.survey.alerts import Alert
    from gravlogger.survey.status import Status

_EDGE = WIDTH - MARGIN
_VALUE_WIDTH = 292
_BANNER_TOP, _BANNER_HEIGHT = 91, 40
_DETAIL_TOP = 135
_SIDE = 264
_STRIPE_WIDTH = 24


class MainScreen(Page):
    def __init__(self, app: "Application") -> None:
        self._app = app

    def press(self, button: int, long: bool) -> None:
        app = self._app
        status = app.monitor.status()
        alert = app.monitor.shown(status, app.monitor.alerts(status))
        if self._dump(alert):
            app.meter.scintrex.dump = None
        elif button == BACK:
            logger_menus.main_menu(app)
        elif button == DOWN and not long:
            station_menus.review(app)
        elif button == UP and alert and not long:
            app.monitor.dismiss(alert)
        elif button == OK and status.is_open:
            station_menus.stop(app, status.state in (DONE, MARKED_BAD))
        elif button == OK:
            station_menus.start(app)

    def _dump(self, alert: "Alert | None") -> "Dump | None":
        return None if alert and alert.rank == LOSS else self._app.monitor.dump()

    def draw(self, canvas: "Canvas") -> None:
        monitor = self._app.monitor
        status = monitor.status()
        alerts = monitor.alerts(status)
        alert = monitor.shown(status, alerts)
        dump = self._dump(alert)
        if dump:
            _draw_dump(canvas, dump)
            return
        _draw_figures(canvas, status)
        if alert:
            _draw_warning(canvas, alert.title)
        else:
            _draw_state(canvas, status.state, bool(alerts))
        detail = alert.advice if alert else _detail(status, self._app.survey.is_aliod)
        canvas.line_of_text(canvas.small, detail, _DETAIL_TOP, CENTRE)
        _draw_counts(canvas, status, draw_series(canvas, status.series, status.minimum_s))
        last = "STOP" if status.is_open else "START"
        canvas.keys(("MENU", "REVIEW", "SEEN" if alert else "", last))


def _draw_figures(canvas: "Canvas", status: "Status") -> None:
    elapsed = wording.minutes(status.elapsed_s) if status.occupation else ""
    canvas.text(canvas.large, elapsed, _EDGE, 3, RIGHT)
    station = (status.occupation.station or "-") if status.occupation else "No station"
    canvas.fitted(canvas.large, station, MARGIN, 3, WIDTH - canvas.large.width(elapsed) - 32)
    value = "----.---" if status.value_mgal_e4 is None else wording.mgal(status.value_mgal_e4)
    canvas.fitted(canvas.huge, value, MARGIN, 38, _VALUE_WIDTH)
    end = MARGIN + canvas.huge.width(value) + 6
    if end + canvas.small.width("mGal") <= _VALUE_WIDTH + 12:
        canvas.text(canvas.small, "mGal", end, 71)
    error = status.error_mgal_e4
    if error is not None:
        text = "±" + (format_scaled(max(error, 1), 1) if error < 100 else wording.ugal(error))
        canvas.fitted(canvas.large, text, _EDGE, 39, _EDGE - _VALUE_WIDTH - 12, RIGHT)
        canvas.text(canvas.small, "µGal", _EDGE, 71, RIGHT)


def _draw_state(canvas: "Canvas", state: str, warnings_stand: bool) -> None:
    """Only DONE is solid black, so that it can be told from further than it can be read."""
    done = state == DONE
    if done:
        canvas.frame.fill_rect(0, _BANNER_TOP, WIDTH, _BANNER_HEIGHT, BLACK)
    else:
        canvas.box(0, _BANNER_TOP, WIDTH, _BANNER_HEIGHT, 2)
    canvas.text(canvas.large, state, WIDTH // 2, _BANNER_TOP + 6, CENTRE, done)
    if warnings_stand:
        canvas.text(canvas.large, "!", _EDGE - 12, _BANNER_TOP + 6, RIGHT, done)


def _draw_warning(canvas: "Canvas", title: str) -> None:
    """Between hazard stripes."""
    frame = canvas.frame
    for row in range(_BANNER_HEIGHT):
        for x in range(-(row % 16), WIDTH, 16):
            frame.hline(x, _BANNER_TOP + row, 8, BLACK)
    room = WIDTH - 2 * _STRIPE_WIDTH
    width = min(canvas.large.width(title) + 24, room)
    frame.fill_rect((WIDTH - width) // 2, _BANNER_TOP, width, _BANNER_HEIGHT, WHITE)
    canvas.box(0, _BANNER_TOP, WIDTH, _BANNER_HEIGHT, 2)
    canvas.fitted(canvas.large, title, WIDTH // 2, _BANNER_TOP + 6, room - 8, CENTRE)


def _detail(status: "Status", is_aliod: bool) -> str:
    if status.closure:
        text = "Closure " + wording.change(status.closure.difference)
        drift = status.closure.drift_per_h
        if drift is None:
            return text
        return "%s, drift %s/h" % (text, wording.change(drift))
    if status.state in (SETTLING, MEASURING):
        if status.summary is None:
            return "Waiting for the first reading."
        time = wording.minutes(status.minimum_s).replace(":00", "")
        return "Needs %s min and ±%d µGal." % (time, status.target_ugal)
    if status.state == DONE:
        return "Press STOP, then clamp." if is_aliod else "Move on when you like."
    if is_aliod:
        return "Press START at the %sstation." % ("" if status.state == READY else "next ")
    return "Logging starts with the next reading."


def _draw_counts(canvas: "Canvas", status: "Status", scale: str) -> None:
    summary = status.summary
    counts = (summary.kept, summary.rejected) if summary else (0, 0)
    for y, label, count in ((154, "kept", counts[0]), (176, "rejected", counts[1])):
        canvas.text(canvas.small, label, _SIDE, y + 5)
        room = _EDGE - _SIDE - canvas.small.width(label) - 6
        canvas.fitted(canvas.medium, str(count), _EDGE, y, room, RIGHT)
    canvas.fitted(canvas.small, scale, _SIDE, 200, _EDGE - _SIDE)


def _draw_dump(canvas: "Canvas", dump: "Dump") -> None:
    coming = dump.ended_at_s is None
    canvas.line_of_text(canvas.large, "%d new" % dump.new, 10, CENTRE)
    canvas.line_of_text(canvas.medium, "%d already logged" % dump.known, 54, CENTRE)
    if not dump.is_stored:
        _draw_warning(canvas, "NOT STORED")
        advice = ("Keep the meter's memory.", "The flash is full or failing.")
    elif coming:
        _draw_state(canvas, "RECEIVING DUMP", False)
        advice = ("Leave the cable in.", "")
    elif dump.unknown_bytes:
        _draw_warning(canvas, "SEND IT AGAIN")
        advice = ("Some of the dump was unreadable.", "No row is logged twice.")
    else:
        _draw_state(canvas, "DUMP STORED", False)
        advice = ("Every row is in the log.", "")
    for y, line in zip((148, 180), advice):
        canvas.line_of_text(canvas.medium, line, y, CENTRE)
    canvas.keys(("", "", "", "" if coming else "OK"))
