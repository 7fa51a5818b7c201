"""Watch the occupation for the operator: which warning to show, and when to beep."""

import asyncio

from gravlogger.survey.alerts import ADVICE, LOSS, QUIET, STATION, Alert, find_alerts
from gravlogger.survey.status import DONE, History, Status

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gravlogger.board import Board
    from gravlogger.meters.meter_input import MeterInput
    from gravlogger.meters.scintrex_log import Dump
    from gravlogger.survey.occupations import Survey

# Hz and ms. DONE rises; a warning is two long, low notes.
DONE_TUNE = ((3200, 150), (0, 60), (3600, 150), (0, 60), (4000, 500))
WARNING_TUNE = ((2000, 400), (0, 150), (2000, 400))

_REMIND_S = 3600  # a warning about the logger comes back this long after SEEN
_BEEP_AGAIN_S = 300  # one that comes and goes beeps no more often
_DUMP_SHOWN_S = 600


class Monitor:
    def __init__(self, board: "Board", survey: "Survey", meter: "MeterInput") -> None:
        self._board = board
        self._survey = survey
        self._meter = meter
        self.history = History(survey)
        self._due = asyncio.Event()
        self._number = 0  # of the occupation that the next three are about
        self._done_sounded = False
        self._seen: dict[str, tuple[int, int]] = {}  # by title: rank and uptime
        self._raised: dict[str, tuple[int, int]] = {}
        self.crashed = False

    def look_again(self) -> None:
        self._due.set()

    def status(self) -> Status:
        return Status(self._survey, self._meter, self.history)

    def alerts(self, status: Status) -> list[Alert]:
        alerts = find_alerts(self._board, self._survey, self._meter, status)
        if self.crashed:
            alerts.append(Alert(ADVICE, "LOGGER FAULT", "Recovered. Download fetches a report."))
        return alerts

    def shown(self, status: Status, alerts: list[Alert]) -> Alert | None:
        """The warning that takes the state's place, if any. Mere advice does not hide DONE."""
        for alert in alerts:
            if alert.title not in self._seen and not (
                alert.rank == ADVICE and status.state == DONE
            ):
                return alert
        return None

    def dismiss(self, alert: Alert) -> None:
        self._seen[alert.title] = (alert.rank, self._survey.time.uptime_s())
        self.crashed &= alert.title != "LOGGER FAULT"

    def dump(self) -> "Dump | None":
        """A dump that is coming in, or has just ended and is still the latest news."""
        dump = self._meter.scintrex.dump
        if dump is None or dump.ended_at_s is None:
            return dump
        news_at_s = max(self._meter.line_at_s or 0, self._survey.active_at_s)
        recent = self._survey.time.uptime_s() - dump.ended_at_s < _DUMP_SHOWN_S
        return dump if recent and news_at_s <= dump.ended_at_s else None

    async def run(self) -> None:
        while True:
            await self._due.wait()
            self._due.clear()
            tune = self._tune()
            if tune and self._survey.settings["beep"]:
                await self._board.buzzer.play(tune)

    def _tune(self) -> tuple[tuple[int, int], ...]:
        if self._meter.scintrex.burst.is_dump:
            return ()
        status = self.status()
        alerts = self.alerts(status)
        now_s = self._survey.time.uptime_s()
        self._forget(status, alerts, now_s)
        unseen = [alert for alert in alerts if alert.title not in self._seen]
        if self.dump():  # its last station was left hours ago
            self._done_sounded = True
            unseen = [alert for alert in unseen if alert.rank == LOSS]
        fresh = False
        for alert in unseen:
            if alert.rank != QUIET:
                fresh |= alert.title not in self._raised
                self._raised[alert.title] = (alert.rank, now_s)
        in_doubt = [alert for alert in unseen if alert.rank in (LOSS, STATION)]
        if status.state == DONE and not (in_doubt or self._done_sounded):
            self._done_sounded = True
            return DONE_TUNE
        return WARNING_TUNE if fresh else ()

    def _forget(self, status: Status, alerts: list[Alert], now_s: int) -> None:
        number = status.occupation.number if status.occupation else 0
        moved, self._number = number != self._number, number
        self._done_sounded &= not moved
        titles = [alert.title for alert in alerts]
        for title, (rank, at_s) in list(self._seen.items()):
            over = moved or title not in titles
            if now_s - at_s > _REMIND_S if rank == ADVICE else over:
                del self._seen[title]
                self._raised.pop(title, None)
        for title, (rank, at_s) in list(self._raised.items()):
            if now_s - at_s > _BEEP_AGAIN_S or (moved and rank != ADVICE):
                del self._raised[title]

    def report(self) -> "dict[str, Any]":
        """The live state, for the laptop."""
        status, meter = self.status(), self._survey.journal.meter
        return {
            "station": status.occupation.station if status.occupation else "",
            "state": status.state,
            "value_mgal_e4": status.value_mgal_e4,
            "error_mgal_e4": status.error_mgal_e4,
            "elapsed_s": status.elapsed_s,
            "kept": status.summary.kept if status.summary else 0,
            "rejected": status.summary.rejected if status.summary else 0,
            "warnings": [alert.title + ": " + alert.advice for alert in self.alerts(status)],
            "meter": (meter.model + " " + meter.name).strip(),
            "baud": self._board.meter.baud,
            "battery_mv": self._board.battery.millivolts(),
        }
