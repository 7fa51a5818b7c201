"""Start and stop an occupation, correct one, and review the day."""

from gravcore.alarms import JUMP, TARE, alarm_titles
from gravcore.decimals import format_scaled, parse_scaled
from gravcore.records import BAD
from gravlogger import wording
from gravlogger.screens.pages import Choice, Digits, Lines, menu
from gravlogger.screens.station_choice import StationChoice
from gravlogger.survey.meter_clock import clock_error_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravcore.records import Occupation
    from gravlogger.meters.aliod_log import AliodLog
    from gravlogger.screens.pages import Row
    from gravlogger.screens.panel import Panel
    from gravlogger.survey.history import History
    from gravlogger.survey.occupations import Survey


class StationMenus:
    def __init__(
        self, panel: "Panel", survey: "Survey", aliod: "AliodLog", history: "History"
    ) -> None:
        self._panel = panel
        self._survey = survey
        self._aliod = aliod
        self._history = history

    def start(self) -> None:
        """Ask for the station, an Aliod's dial and the height, then begin."""
        survey = self._survey

        def picked(name: str, stop: int) -> None:
            last = self._last_at(name)

            def with_dial(dial_e3: int | None) -> None:
                height_mm = last.instrument_height_mm if last else None
                self._ask_height(height_mm, lambda mm: self._begin(name, stop, dial_e3, mm))

            if survey.is_aliod:
                self._ask_dial(last.dial_e3 if last else None, with_dial)
            else:
                with_dial(None)

        StationChoice(self._panel, survey, picked).ask(not survey.is_aliod)

    def _last_at(self, name: str) -> "Occupation | None":
        """The last visit to a station, or else the last to any."""
        visits = self._survey.journal.visits.all_days()
        found = [at for at, visited in enumerate(visits.names()) if visited == name]
        return visits[found[-1]] if found else self._survey.journal.occupation

    def _begin(self, name: str, stop: int, dial_e3: int | None, height_mm: int | None) -> None:
        self._aliod.restart()
        self._aliod.visits.start(name, dial_e3, height_mm)
        if stop >= 0:
            self._survey.route.arrive_at(stop)
        else:
            self._survey.route.follow([name])
        self._panel.go_home()

    def _ask_dial(self, dial_e3: int | None, entered: "Callable[[int], None]") -> None:
        def accept(text: str) -> str:
            value = parse_scaled(text.encode(), 3)
            if self._survey.has_dial_table and self._survey.through_table(value) is None:
                return "Not in the meter's table."
            entered(value)
            return ""

        self._panel.open(Digits("Dial", wording.padded(dial_e3 or 0, 4, 3), accept))

    def _ask_height(self, height_mm: int | None, entered: "Callable[[int | None], None]") -> None:
        def accept(text: str) -> str:
            entered(parse_scaled(text.encode(), 3))
            return ""

        def type_it() -> None:
            text = ("-" if (height_mm or 0) < 0 else "+") + wording.padded(height_mm or 0, 1, 3)
            self._panel.open(Digits("Instrument height, m", text, accept))

        rows: "list[Row]" = [("No height", "", lambda: entered(None))]
        rows.insert(height_mm is None, ("Enter a height...", "", type_it))
        if height_mm is not None:
            rows.insert(0, (wording.metres(height_mm), "as before", lambda: entered(height_mm)))
        self._panel.open(menu("Instrument height", lambda: rows))

    def stop(self, finished: bool) -> None:
        """Stop at once if the occupation is finished, and otherwise ask."""
        survey = self._survey
        occupation = survey.open

        def end(bad: bool) -> None:
            if occupation is not None and occupation is survey.open:
                self._aliod.finish()
                self._aliod.visits.before_stop()
                if bad:
                    survey.toggle_bad(occupation)
                survey.stop()
            self._panel.go_home()

        if finished:
            end(False)
            return
        rows: "list[Row]" = [
            ("Keep measuring", "", self._panel.go_home),
            ("Stop", "", lambda: end(False)),
            ("Stop and mark bad", "", lambda: end(True)),
        ]
        self._panel.open(menu("Not done yet", lambda: rows))

    def correct(self, visit: "Occupation") -> None:
        """Whatever is changed here holds for the whole occupation."""
        survey, panel = self._survey, self._panel

        def changed() -> None:
            self._history.corrected()
            panel.go_back(page)

        def rename(name: str, stop: int) -> None:
            survey.rename(visit, name)
            changed()

        def set_height(height_mm: int | None) -> None:
            survey.set_height(visit, height_mm)
            changed()

        def set_dial(dial_e3: int) -> None:
            survey.set_dial(visit, dial_e3)
            changed()

        def toggle_bad() -> None:
            survey.toggle_bad(visit)
            changed()

        def ask_name() -> None:
            StationChoice(panel, survey, rename).ask(bool(visit.meter_station))

        def rows() -> "list[Row]":
            height_mm, dial_e3 = visit.instrument_height_mm, visit.dial_e3
            found: "list[Row]" = [
                ("Marked bad", "yes" if visit.flags & BAD else "no", toggle_bad),
                ("Name", visit.station, ask_name),
                (
                    "Height",
                    wording.metres(height_mm),
                    lambda: self._ask_height(height_mm, set_height),
                ),
            ]
            if has_dial:
                dial = "none" if dial_e3 is None else format_scaled(dial_e3, 3)
                found.append(("Dial", dial, lambda: self._ask_dial(dial_e3, set_dial)))
            figures = Lines(visit.station, lambda: self._figures(visit))
            return found + [("Figures...", "", lambda: panel.open(figures))]

        has_dial = survey.is_aliod
        page = menu("Visit at " + self._local_time(visit), rows)
        panel.open(page)

    def _local_time(self, visit: "Occupation") -> str:
        utc_s = visit.start_utc_s - clock_error_s(visit)
        return wording.time_of_day(utc_s + 60 * self._survey.settings["utc_offset_min"])

    def _figures(self, visit: "Occupation") -> list[tuple[str, str]]:
        if visit.value_mgal_e4 is None:
            return [("No readings yet", "")]
        error = visit.error_mgal_e4
        lines = [
            ("Value", wording.mgal(visit.value_mgal_e4) + " mGal"),
            ("Error", "unknown" if error is None else "±%s µGal" % format_scaled(error, 1)),
            ("Kept, rejected", "%d, %d" % (visit.kept, visit.rejected)),
            ("Length", wording.minutes(visit.end_utc_s - visit.start_utc_s)),
        ]
        closure = self._history.closure(visit)
        if closure:
            lines.append(("Closure", wording.change(closure.difference)))
            if closure.drift_per_h is not None:
                lines.append(("Drift", wording.change(closure.drift_per_h) + "/h"))
        return lines

    def review(self) -> None:
        """The day's occupations, the latest first, each with its closure if it is a repeat."""
        survey = self._survey
        day = survey.journal.visits.last_day()
        if survey.open:
            day.end_with(survey.result())

        def row(index: int) -> "Row":
            visit, latest = day[-1 - index], survey.journal.occupation
            visit = latest if latest and latest.number == visit.number else visit
            label = self._local_time(visit) + "  " + visit.station
            return label, self._note(visit), lambda: self.correct(visit)

        self._panel.open(Choice("Today", len(day), row))

    def _note(self, visit: "Occupation") -> str:
        closure = self._history.closure(visit)
        if visit.flags & BAD:
            return "bad"
        if JUMP in alarm_titles(visit.alarms):
            return "jumped"
        if closure is None:
            return ""
        if closure.alarm:
            return "tare?" if closure.alarm == TARE else "name?"
        return wording.change(closure.difference)
