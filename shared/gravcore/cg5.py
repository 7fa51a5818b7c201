"""Scintrex CG-5 text, a line at a time.

A row is LINE STATION (or LAT LONG), ALT, GRAV, SD, TILTX, TILTY, TEMP, TIDE, DUR, REJ, TIME,
DEC.TIME+DATE, TERRAIN and, except on early meters, DATE. Any header line may be missing.
"""

from math import cos, radians

from gravcore.dates import DAY_S
from gravcore.decimals import divide, parse_bounded, parse_scaled
from gravcore.scintrex import (
    INT32_MAX,
    LONGEST_LINE,
    MeterReading,
    Parser,
    number_name,
    parse_day_s,
    parse_time_s,
    position_name,
    printable,
)

# Two readings so near in time and in gravity may have been taken without a move.
UNMOVED_S = 300
UNMOVED_MGAL_E4 = 500

_COMPASS = (b"N", b"S", b"E", b"W")
_SAME_PLACE_DEG_E7 = 9000  # 100 m: more than a hand-held GPS wanders


class Cg5Parser(Parser):
    """Turns the lines of one meter into readings."""

    def __init__(self) -> None:
        super().__init__("cg5")
        self._lat_long = False
        self._note = ""
        self._noted_at: tuple[int, int] | None = None
        self._first_noted: MeterReading | None = None
        self._survey_day_s: int | None = None
        self._first_dec_day: int | None = None
        # Most rows repeat these fields of the row before, and they are the slowest to parse.
        self._place = (b"", b"")
        self._names = ("", "")
        self._date = (b"", 0)

    def parse(self, line: bytes, now_unix_s: int | None = None) -> MeterReading | None:
        text = line.strip()
        if len(line) > LONGEST_LINE:
            raise ValueError("line too long")
        if text[:2] in (b"/\t", b"/ ", b"/-") or text == b"/":
            self._header_line(text[1:].strip())
            return None
        fields = text.split()
        if len(fields) == 2 and fields[0].lower() == b"line":
            _name(fields[1])
            return None
        if text[:1] == b"#" and len(fields) > 1:
            return None
        if len(fields) not in (14, 15):
            raise ValueError("not a CG-5 row")
        return self._row(fields, now_unix_s)

    def _header_line(self, text: bytes) -> None:
        if text[:1] == b"-":
            if b"GRAV" in text.upper():
                self._lat_long = b"LONG" in text.upper()
            return
        label, _, value = text.partition(b":")
        label, value = label.strip().lower(), value.strip()
        if not value:
            return
        if label == b"note":
            self._note, self._noted_at = printable(value.split()[0]), None
        elif label == b"instrument s/n":
            self._set("meter", printable(value))
        elif label == b"date":
            self._survey_day_s, self._first_dec_day = parse_day_s(value), None
            self._note = ""
        elif label == b"tide correction":
            if value.upper() not in (b"YES", b"NO"):
                raise ValueError("neither YES nor NO")
            self._set("tide_applied", value.upper() == b"YES")
        else:
            self._setting(label, value)

    def _setting(self, label: bytes, value: bytes) -> None:
        if label == b"lat":
            self._set("latitude_deg_e7", _degrees_e7(value, 90))
        elif label == b"long":
            self._set("longitude_deg_e7", _degrees_e7(value, 360))
        elif label == b"gmt diff.":
            self._set_gmt_diff(value)
        elif label == b"tempco":
            self._set("tempco_mgal_e4", parse_bounded(value, 4, 10**6))
        elif label == b"drift":
            self._set("drift_mgal_e4", parse_bounded(value, 4, 10**7))
        elif label == b"drifttime start":
            self._drift_time_s = parse_time_s(value)
            self._set_drift_start()
        elif label == b"driftdate start":
            self._drift_day_s = parse_day_s(value)
            self._set_drift_start()

    def _row(self, fields: list[bytes], now_unix_s: int | None) -> MeterReading:
        reading = self._as_printed(fields)
        if reading is None:
            reading = MeterReading(self.header, "", "", parse_bounded(fields[3], 4, 10**9))
            reading.altitude_e4 = parse_bounded(fields[2], 4, INT32_MAX)
            reading.take_columns(fields[4:11])
        if self._lat_long:
            north = reading.latitude_deg_e7 = _degrees_e7(fields[0], 90)
            east = reading.longitude_deg_e7 = _degrees_e7(fields[1], 360)
        else:
            if (fields[0], fields[1]) != self._place:
                self._names = (_name(fields[0]), _name(fields[1]))
                self._place = (fields[0], fields[1])
            reading.line, reading.station = self._names
        reading.unix_s = self._row_time(fields, now_unix_s)
        if self._lat_long:
            reading.station = self._noted_name(reading, north, east) or position_name(north, east)
        return reading

    def _as_printed(self, fields: list[bytes]) -> MeterReading | None:
        """A short cut for a row that has the meter's usual decimals; None for any other."""
        cells = fields[2:11]
        text = b" ".join(cells)
        digits = text.replace(b".", b"")
        if len(text) - len(digits) != 7 or b"_" in text or b"+" in text or b".-" in text:
            return None
        alt, grav, sd, tilt_x, tilt_y, temp, tide, duration, rejected = cells
        try:
            if not 46 == alt[-5] == grav[-4] == sd[-4] == tilt_x[-2] == tilt_y[-2] == temp[-3]:
                return None
            if tide[-4] != 46 or 45 in (sd[0], duration[0], rejected[0]):
                return None
            numbers = [int(cell, 10) for cell in digits.split()]
        except (IndexError, ValueError):
            return None
        small = numbers[2:]
        if (
            max(numbers) > 10**8
            or min(numbers) < -(10**8)
            or max(small) > 32767
            or min(small) < -32767
        ):
            return None
        return self._reading(numbers) if -1000 <= numbers[6] <= 1000 else None

    def _reading(self, numbers: list[int]) -> MeterReading:
        alt, gravity, sd, tilt_x, tilt_y, temperature, tide, duration, rejected = numbers
        reading = MeterReading(self.header, "", "", 10 * gravity)
        reading.altitude_e4, reading.sd_mgal_e4, reading.tide_mgal_e4 = alt, 10 * sd, 10 * tide
        reading.tilt_x_arcsec_e1, reading.tilt_y_arcsec_e1 = tilt_x, tilt_y
        reading.temperature_mk_e2, reading.duration_s, reading.rejected = (
            temperature,
            duration,
            rejected,
        )
        return reading

    def _noted_name(self, reading: MeterReading, north_e7: int, east_e7: int) -> str:
        """The last note's name, until the meter moves away without a new one."""
        first, self._first_noted = self._first_noted, None if self._noted_at else reading
        # The first row may have a stale position, if the next is like it in time and gravity.
        if self._noted_at is None or (first is not None and _is_unmoved(first, reading)):
            self._noted_at = (north_e7, east_e7)
        north = north_e7 - self._noted_at[0]
        east = (east_e7 - self._noted_at[1]) * cos(radians(north_e7 / 1e7))
        return self._note if north * north + east * east < _SAME_PLACE_DEG_E7**2 else ""

    def _row_time(self, fields: list[bytes], now_unix_s: int | None) -> int | None:
        time_s = parse_time_s(fields[11])
        if len(fields) == 15:
            if len(fields[14]) != 10:
                raise ValueError("the date has lost a digit")
            if fields[14] != self._date[0]:
                self._date = (fields[14], parse_day_s(fields[14]))
            return self._utc(self._date[1], time_s)
        parse_scaled(fields[13], 0)  # a dated row that lost a field has its date here
        # DEC.TIME runs up to minutes behind TIME, so just after midnight its whole part is stale.
        dec_day = divide(parse_scaled(fields[12], 5) * DAY_S - time_s * 10**5, DAY_S * 10**5)
        if self._survey_day_s is None:
            return self._nearest(time_s, now_unix_s)
        if self._first_dec_day is None:
            self._first_dec_day = dec_day
        days = dec_day - self._first_dec_day
        if abs(days) > 366:
            raise ValueError("DEC.TIME is far from the survey's date")
        return self._utc(self._survey_day_s + days * DAY_S, time_s)


def _is_unmoved(first: MeterReading, second: MeterReading) -> bool:
    waited_s = (second.unix_s or 0) - (first.unix_s or 0)
    change_e4 = abs(second.gravity_mgal_e4 - first.gravity_mgal_e4)
    return 0 < waited_s <= UNMOVED_S and change_e4 < UNMOVED_MGAL_E4


def _name(text: bytes) -> str:
    letter = text[-1:].upper()
    return number_name(text[:-1]) + letter.decode() if letter in _COMPASS else number_name(text)


def _degrees_e7(text: bytes, limit_deg: int) -> int:
    letter = text[-1:].upper()
    value = parse_bounded(text[:-1].strip() if letter in _COMPASS else text, 7, limit_deg * 10**7)
    if letter in (b"S", b"W"):
        value = -abs(value)
    if abs(value) > 180 * 10**7:
        value -= 360 * 10**7 if value > 0 else -360 * 10**7
    return value
