"""The main menu: warnings, the meter's and logger's state, settings, the clock and formatting."""

from gravcore.dates import from_unix, to_unix
from gravcore.decimals import divide, format_scaled, parse_scaled
from gravcore.records import CLOCK_UNSET, ClockSet
from gravcore.settings import SETTINGS
from gravlogger import wording
from gravlogger.screens import station_menus
from gravlogger.screens.entries import padded
from gravlogger.screens.pages import Choice, Digits, Lines, menu
from gravlogger.store.log import UNMOUNTABLE
from gravlogger.survey.status import PRESETS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gravlogger.application import Application
    from gravlogger.screens.pages import Row

_NAMES: "dict[object, str]" = {"cg5": "CG-5", "cg3": "CG-3", "aliod": "Aliod", "": "none yet"}
_FORMAT_CODE = "321"


def main_menu(app: "Application") -> None:
    show = app.panel.open
    occupation = app.survey.journal.occupation
    rows: "list[Row]" = []
    if occupation is not None:
        name = occupation.station
        rows.append(("This station", name, lambda: station_menus.correct(app, occupation)))
    titles = [alert.title for alert in app.monitor.alerts(app.monitor.status())]
    rows += [
        ("Warnings", str(len(titles)), lambda: show(_warnings(app))),
        ("Meter", "", lambda: show(Lines("Meter", lambda: _meter_lines(app)))),
        ("Logger", "", lambda: show(Lines("Logger", lambda: _logger_lines(app)))),
        ("Settings", "", lambda: show(menu("Settings", lambda: _settings_rows(app)))),
    ]
    if app.store.state == UNMOUNTABLE:
        rows.append(("Format the flash...", "", lambda: _ask_format(app)))
    show(menu("Menu", lambda: rows))


def _warnings(app: "Application") -> Choice:
    """All that apply, whether seen or not."""
    alerts = app.monitor.alerts(app.monitor.status())

    def row(index: int) -> "Row":
        alert = alerts[index]
        page = Lines(
            alert.title, lambda: [(part.rstrip("."), "") for part in alert.advice.split(". ")]
        )
        return alert.title, "", lambda: app.panel.open(page)

    return Choice("Warnings", len(alerts), row)


def _meter_lines(app: "Application") -> list[tuple[str, str]]:
    meter, sample = app.survey.journal.meter, app.meter.aliod.last_sample
    name = (_NAMES[meter.model] + " " + meter.name).strip()
    lines = [(name, "%d baud" % app.board.meter.baud)]
    row = app.meter.scintrex.last_row
    if app.survey.is_aliod and sample:
        return lines + [
            ("Feedback", wording.mgal(sample.gravity_mgal_e4) + " mGal"),
            ("Long level", format_scaled(divide(sample.long_e4, 100), 2)),
            ("Cross level", format_scaled(divide(sample.cross_e4, 100), 2)),
            ("Temperature", wording.celsius(sample.temperature_c_e4)),
            ("Battery", wording.volts(sample.volts_e4 // 10)),
        ]
    if row:
        return lines + [
            ("Station", row.station),
            ("Tilt X", format_scaled(row.tilt_x_arcsec_e1 or 0, 1) + '"'),
            ("Tilt Y", format_scaled(row.tilt_y_arcsec_e1 or 0, 1) + '"'),
            ("SD", wording.ugal(row.sd_mgal_e4 or 0) + " µGal"),
            ("Temperature", format_scaled(row.temperature_mk_e2 or 0, 2) + " mK"),
        ]
    return lines


def _logger_lines(app: "Application") -> list[tuple[str, str]]:
    battery = app.board.battery
    utc = "%d-%02d-%02d %02d:%02d:%02d" % from_unix(app.time.utc_s())
    return [
        ("UTC", utc if app.time.is_set else "not set"),
        ("Battery", "on USB" if battery.on_usb() else wording.volts(battery.millivolts())),
        ("Flash free", "%d%%" % app.store.free_percent),
        ("Unknown bytes", "%d kB" % ((app.meter.capture.size + 999) // 1000)),
        ("Station list", str(len(app.survey.stations))),
        ("Dial table", "yes" if app.survey.has_dial_table else "no"),
    ]


def _label(name: str, value: "Any") -> str:
    if name == "beep":
        return "on" if value else "off"
    return "auto" if value == 0 else _NAMES.get(value, str(value))


def _settings_rows(app: "Application") -> "list[Row]":
    def choice(label: str, name: str) -> "Row":
        return label, _label(name, app.settings[name]), lambda: _ask_choice(app, label, name)

    def angle(label: str, name: str) -> "Row":
        value = app.settings[name]
        shown = "not set" if value is None else format_scaled(divide(value, 10**5), 2) + "°"
        return label, shown, lambda: _ask_angle(app, label, name)

    clock = wording.time_of_day(app.time.utc_s()) + " UTC" if app.time.is_set else "not set"
    return [
        choice("Preset", "preset"),
        choice("Beep", "beep"),
        ("Clock", clock, lambda: _ask_date(app)),
        choice("Meter", "meter"),
        choice("Baud", "baud"),
        angle("Site north", "latitude_deg_e7"),
        angle("Site east", "longitude_deg_e7"),
    ]


def _save(app: "Application", changes: "dict[str, Any]") -> None:
    app.settings.update(changes)
    app.changed("settings")
    app.panel.go_back()


def _ask_choice(app: "Application", title: str, name: str) -> None:
    values = SETTINGS[name][1]

    def row(index: int) -> "Row":
        value = values[index]
        changes, note = {name: value}, ""
        if name == "preset":
            changes.update({"minimum_s": 0, "target_ugal": 0})  # else these would overrule it
            note = "%d min, ±%d µGal" % (PRESETS[value][0] // 60, PRESETS[value][1])
        return _label(name, value), note, lambda: _save(app, changes)

    app.panel.open(Choice(title, len(values), row, values.index(app.settings[name])))


def _ask_angle(app: "Application", title: str, name: str) -> None:
    value_e2 = divide(app.settings[name] or 0, 10**5)

    def accept(text: str) -> str:
        value = parse_scaled(text.encode(), 7)
        if abs(value) > SETTINGS[name][1][1]:
            return "No such place."
        _save(app, {name: value})
        return ""

    text = ("-" if value_e2 < 0 else "+") + padded(value_e2, 3, 2)
    app.panel.open(Digits(title + ", degrees", text, accept))


def _ask_date(app: "Application") -> None:
    year, month, day, hour, minute, _ = from_unix(app.time.utc_s())

    def accept(text: str) -> str:
        year, month, day = [int(part) for part in text.split("-")]
        try:
            midnight_s = to_unix(2000 + year, month, day)
        except ValueError:
            return "No such date."
        _ask_time(app, midnight_s, "%02d:%02d" % (hour, minute))
        return ""

    text = "%02d-%02d-%02d" % (year % 100, month, day)
    app.panel.open(Digits("Date in UTC: YY-MM-DD", text, accept))


def _ask_time(app: "Application", midnight_s: int, shown: str) -> None:
    def accept(text: str) -> str:
        hour, minute = [int(part) for part in text.split(":")]
        if hour > 23 or minute > 59:
            return "No such time."
        record = ClockSet(utc_s=midnight_s + 3600 * hour + 60 * minute)
        record.error_s = app.time.utc_s() - record.utc_s
        record.flags = 0 if app.time.is_set else CLOCK_UNSET
        try:
            app.board.clock.set(record.utc_s)
        except OSError:
            return "The clock does not answer."
        app.changed("clock")
        app.store.append(record)
        app.store.flush()
        app.panel.go_home()
        return ""

    app.panel.open(Digits("Time in UTC, not local", shown, accept))


def _ask_format(app: "Application") -> None:
    """It takes a code, which no button pressed inside a rucksack will give."""

    def accept(text: str) -> str:
        if text != _FORMAT_CODE:
            return "Wrong code. Nothing erased."
        if not app.store.format():
            return "The chip does not answer."
        app.settings.update({})
        app.changed("format")
        app.panel.go_home()
        return ""

    code = Digits("Enter %s to erase it all" % _FORMAT_CODE, "000", accept)
    rows: "list[Row]" = [
        ("No: rescue it by laptop first", "", app.panel.go_home),
        ("Yes: lose what it holds...", "", lambda: app.panel.open(code)),
    ]
    app.panel.open(menu("Format the flash?", lambda: rows))
