"""Scintrex CG-3 and CG-3M text, a line at a time.

A row is station, gravity (with `*` if tilt-corrected), SD, tilt x, tilt y, temperature, tide,
duration, rejects and time. It has no date: that comes from the header, and midnights are inferred.
"""

from gravcore.dates import DAY_S
from gravcore.decimals import parse_bounded
from gravcore.scintrex import (
    LONGEST_LINE,
    MeterReading,
    Parser,
    number_name,
    parse_day_s,
    parse_time_s,
)

# How far each column from SD to rejects ends before the end of the row.
_COLUMN_ENDS = (56, 48, 40, 31, 23, 16, 10)
# A smaller step back in time is a corrected clock, not a new day.
_MIDNIGHT_STEP_S = 3600
_OTHER_LINES = (b"scintrex", b"autograv", b"gref", b"gcal", b"-----", b"cycle time", b"tilt x")
_NUMBER = b"+-.0123456789/:"


class Cg3Parser(Parser):
    """Turns the lines of one meter into readings."""

    def __init__(self) -> None:
        super().__init__("cg3")
        self._line = ""
        self._day_s: int | None = None
        self._last_time_s = 0

    def parse(self, line: bytes, now_unix_s: int | None = None) -> MeterReading | None:
        if len(line) > LONGEST_LINE:
            raise ValueError("line too long")
        text = line.rstrip()
        first = text.lstrip()[:2]
        if first[:1].isdigit() or (first[:1] == b"-" and first[1:].isdigit()):
            return self._row(text.replace(b"*", b" "), now_unix_s)
        if first[:1] == b"/" or not self._header_line(text.lower()):
            raise ValueError("not a CG-3 line")
        return None

    def _header_line(self, text: bytes) -> bool:
        known = self._survey_line(text) | self._setting_line(text) | self._drift_line(text)
        return known or any(word in text for word in _OTHER_LINES)

    def _survey_line(self, text: bytes) -> bool:
        serial, line = _value(text, b"ser no"), _value(text, b"line:")
        if serial:
            self._set("meter", number_name(serial))
        if line and b"date" in text:
            self._day_s, self._last_time_s = parse_day_s(_value(text, b"date")), 0
            self._line = number_name(line)
            return True
        return bool(serial)

    def _setting_line(self, text: bytes) -> bool:
        north, west = _value(text, b"deg.lat"), _value(text, b"deg.long")
        tempco, hours = _value(text, b"tempco"), _value(text, b"gmt diff")
        if north:
            self._set("latitude_deg_e7", parse_bounded(north, 7, 90 * 10**7))
        if west:
            east_e7 = -parse_bounded(west, 7, 360 * 10**7)
            self._set("longitude_deg_e7", (east_e7 + 180 * 10**7) % (360 * 10**7) - 180 * 10**7)
        if tempco:
            self._set("tempco_mgal_e4", parse_bounded(tempco, 4, 10**6))
        if hours:
            self._set_gmt_diff(hours)
        return bool(north or west or tempco or hours)

    def _drift_line(self, text: bytes) -> bool:
        if b"drift const" in text:
            self._set("drift_mgal_e4", parse_bounded(_value(text, b"drift const"), 4, 10**7))
        elif b"drift correction start" in text:
            self._drift_time_s = parse_time_s(_value(text, b"time"))
        elif text.lstrip().startswith(b"date:"):
            self._drift_day_s = parse_day_s(_value(text, b"date"))
            self._set_drift_start()
        else:
            return False
        return True

    def _row(self, text: bytes, now_unix_s: int | None) -> MeterReading:
        fields = text.split()
        if not 3 <= len(fields) <= 10 or b"." not in fields[1]:
            raise ValueError("not a CG-3 row")
        time_s = parse_time_s(fields[-1])
        gravity_mgal_e4 = parse_bounded(fields[1], 4, 10**9)
        reading = MeterReading(self.header, number_name(fields[0]), self._line, gravity_mgal_e4)
        reading.take_columns(fields[2:9] if len(fields) == 10 else _by_position(text, fields))
        if self._day_s is None:
            reading.unix_s = self._nearest(time_s, now_unix_s)
        else:
            if time_s < self._last_time_s - _MIDNIGHT_STEP_S:
                self._day_s += DAY_S
            self._last_time_s = time_s
            reading.unix_s = self._utc(self._day_s, time_s)
        return reading


def _by_position(text: bytes, fields: list[bytes]) -> list[bytes]:
    """The columns from SD to rejects of a row with blanks, told apart by where they end."""
    columns = [b""] * len(_COLUMN_ENDS)
    end = 0
    for number, field in enumerate(fields[:-1]):
        end = text.find(field, end) + len(field)
        before_end = len(text) - end
        if number < 2:
            if before_end <= _COLUMN_ENDS[0] + 1:
                raise ValueError("no station or no gravity")
            continue
        near = [index for index, at in enumerate(_COLUMN_ENDS) if abs(before_end - at) <= 1]
        if not near:
            raise ValueError("a field is in no column")
        columns[near[0]] = field
    return columns


def _value(text: bytes, label: bytes) -> bytes:
    """The number, date or time after the colon that follows a label; b"" without the label."""
    start = text.find(label)
    if start < 0:
        return b""
    rest = text[start:].partition(b":")[2].lstrip()
    end = 0
    while end < len(rest) and rest[end : end + 1] in _NUMBER:
        end += 1
    return rest[:end]
