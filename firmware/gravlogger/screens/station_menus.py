"""Start and stop an occupation, correct one, and review the day."""

from gravcore.decimals import format_scaled
from gravcore.records import BAD
from gravlogger import wording
from gravlogger.screens.entries import ask_dial, ask_height, ask_station
from gravlogger.screens.pages import Choice, Lines, menu
from gravlogger.survey.closure import AGREES, TARE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravcore.records import Occupation
    from gravlogger.application import Application
    from gravlogger.screens.pages import Row
    from gravlogger.survey.visits import Day


def start(app: "Application") -> None:
    """Ask for the station, an Aliod's dial and the height, then begin."""

    def picked(name: str, stop: int) -> None:
        last = app.survey.journal.occupation
        for visit in app.survey.journal.visits.all_days():
            if visit.station == name:
                last = visit

        def with_dial(dial_e3: int | None) -> None:
            height_mm = last.instrument_height_mm if last else None
            ask_height(app, height_mm, lambda mm: _begin(app, name, stop, dial_e3, mm))

        if app.survey.is_aliod:
            ask_dial(app, last.dial_e3 if last else None, with_dial)
        else:
            with_dial(None)

    ask_station(app, picked, not app.survey.is_aliod)


def _begin(
    app: "Application", name: str, stop: int, dial_e3: int | None, height_mm: int | None
) -> None:
    app.meter.aliod.restart()
    app.survey.start(name, dial_e3, height_mm)
    if stop >= 0:
        app.settings.update({"next_stop": stop + 1})
    app.panel.go_home()


def stop(app: "Application", finished: bool) -> None:
    """Stop at once if the occupation is finished, and otherwise ask."""
    occupation = app.survey.open

    def end(bad: bool) -> None:
        if occupation is not None and occupation is app.survey.open:
            app.meter.aliod.finish()
            if bad:
                app.survey.toggle_bad(occupation)
            app.survey.stop()
        app.panel.go_home()

    if finished:
        end(False)
        return
    rows: "list[Row]" = [
        ("Keep measuring", "", app.panel.go_home),
        ("Stop", "", lambda: end(False)),
        ("Stop and mark bad", "", lambda: end(True)),
    ]
    app.panel.open(menu("Not done yet", lambda: rows))


def correct(app: "Application", occupation: "Occupation") -> None:
    """Whatever is changed here holds for the whole occupation."""
    survey = app.survey

    def rename(name: str, stop: int) -> None:
        survey.rename(occupation, name)
        app.panel.go_back(page)

    def set_height(height_mm: int | None) -> None:
        survey.set_height(occupation, height_mm)
        app.panel.go_back(page)

    def set_dial(dial_e3: int) -> None:
        survey.set_dial(occupation, dial_e3)
        app.panel.go_back(page)

    def rows() -> "list[Row]":
        own_name = bool(occupation.meter_station)
        height_mm, dial_e3 = occupation.instrument_height_mm, occupation.dial_e3
        bad = "yes" if occupation.flags & BAD else "no"
        found: "list[Row]" = [
            ("Marked bad", bad, lambda: survey.toggle_bad(occupation)),
            ("Name", occupation.station, lambda: ask_station(app, rename, own_name)),
            ("Height", wording.metres(height_mm), lambda: ask_height(app, height_mm, set_height)),
        ]
        if has_dial:
            dial = "none" if dial_e3 is None else format_scaled(dial_e3, 3)
            found.append(("Dial", dial, lambda: ask_dial(app, dial_e3, set_dial)))
        figures = Lines(occupation.station, lambda: _figures(app, occupation))
        return found + [("Figures...", "", lambda: app.panel.open(figures))]

    has_dial = survey.is_aliod
    page = menu("Visit at " + _local_time(app, occupation), rows)
    app.panel.open(page)


def _local_time(app: "Application", occupation: "Occupation") -> str:
    return wording.time_of_day(occupation.start_utc_s + 60 * app.settings["utc_offset_min"])


def _figures(app: "Application", visit: "Occupation") -> list[tuple[str, str]]:
    if visit.value_mgal_e4 is None:
        return [("No readings yet", "")]
    error = visit.error_mgal_e4
    lines = [
        ("Value", wording.mgal(visit.value_mgal_e4) + " mGal"),
        ("Error", "unknown" if error is None else "±%s µGal" % format_scaled(error, 1)),
        ("Kept, rejected", "%d, %d" % (visit.kept, visit.rejected)),
        ("Length", wording.minutes(visit.end_utc_s - visit.start_utc_s)),
    ]
    closure = app.monitor.history.closure(visit)
    if closure:
        lines.append(("Closure", wording.change(closure.difference)))
        if closure.drift_per_h is not None:
            lines.append(("Drift", wording.change(closure.drift_per_h) + "/h"))
    return lines


def review(app: "Application") -> None:
    """The day's occupations, the latest first, each with its closure if it is a repeat."""
    day = app.survey.journal.visits.last_day()
    if app.survey.open:
        day.end_with(app.survey.result())
    notes: list[str] = []
    noted_at = [-1]

    def row(index: int) -> "Row":
        if noted_at[0] != app.survey.journal.visits.changes:
            noted_at[0] = app.survey.journal.visits.changes
            notes[:] = _notes(app, day)
        visit = day[-1 - index]
        label = _local_time(app, visit) + "  " + visit.station
        return label, notes[-1 - index], lambda: correct(app, visit)

    app.panel.open(Choice("Today", len(day), row))


def _notes(app: "Application", day: "Day") -> list[str]:
    repeats = app.monitor.history.new_day()
    notes = []
    for visit in day:
        closure = repeats.count_in(visit)
        if visit.flags & BAD:
            notes.append("bad")
        elif closure is None:
            notes.append("")
        elif closure.verdict == AGREES:
            notes.append(wording.change(closure.difference))
        else:
            notes.append("tare?" if closure.verdict == TARE else "name?")
    return notes
