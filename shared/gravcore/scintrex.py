"""What the CG-3 and CG-5 parsers share: the header, the reading, and their fields."""

from gravcore.dates import DAY_S, to_unix
from gravcore.decimals import divide, format_scaled, parse_bounded, parse_scaled

LONGEST_LINE = 199
INT32_MAX = 2**31 - 1

_HEADER_FIELDS = (
    "meter",
    "gmt_diff_s",
    "tide_applied",
    "latitude_deg_e7",
    "longitude_deg_e7",
    "tempco_mgal_e4",
    "drift_mgal_e4",
    "drift_start_unix_s",
)


class MeterHeader:
    """The meter's settings, as far as it has told them. None is unknown."""

    def __init__(self, model: str) -> None:
        self.model = model
        self.meter = ""
        self.gmt_diff_s: int | None = None  # UTC less the meter's clock
        self.tide_applied = True
        self.latitude_deg_e7: int | None = None
        self.longitude_deg_e7: int | None = None  # east positive
        self.tempco_mgal_e4: int | None = None  # per mK
        self.drift_mgal_e4: int | None = None  # per day
        self.drift_start_unix_s: int | None = None


class MeterReading:
    """One row. `gravity_mgal_e4` is as the meter printed it. None is a blank field."""

    def __init__(self, header: MeterHeader, station: str, line: str, gravity_mgal_e4: int) -> None:
        self.header = header
        self.station = station
        self.line = line
        self.gravity_mgal_e4 = gravity_mgal_e4
        self.unix_s: int | None = None  # UTC at the start of the reading
        self.sd_mgal_e4: int | None = None
        self.tilt_x_arcsec_e1: int | None = None
        self.tilt_y_arcsec_e1: int | None = None
        self.temperature_mk_e2: int | None = None
        self.tide_mgal_e4: int | None = None
        self.duration_s: int | None = None
        self.rejected: int | None = None
        self.altitude_e4: int | None = None  # metres, or the air's temperature
        self.latitude_deg_e7: int | None = None
        self.longitude_deg_e7: int | None = None

    def take_columns(self, columns: list[bytes]) -> None:
        """Read SD, tilt x, tilt y, temperature, tide, duration and rejects; b"" is blank."""
        sd, tilt_x, tilt_y, temperature, tide, duration, rejected = columns
        if sd[:1] == b"-" or not (duration + rejected + b"0").isdigit():
            raise ValueError("a count or an SD is negative")
        self.sd_mgal_e4 = parse_bounded(sd, 4, 10**7) if sd else None
        self.tilt_x_arcsec_e1 = parse_bounded(tilt_x, 1, 10**6) if tilt_x else None
        self.tilt_y_arcsec_e1 = parse_bounded(tilt_y, 1, 10**6) if tilt_y else None
        self.temperature_mk_e2 = parse_bounded(temperature, 2, 10**7) if temperature else None
        self.tide_mgal_e4 = parse_bounded(tide, 4, 10**4) if tide else None
        self.duration_s = parse_bounded(duration, 0, 32767) if duration else None
        self.rejected = parse_bounded(rejected, 0, 32767) if rejected else None

    def untided_mgal_e4(self) -> int:
        """Gravity with the meter's tide correction taken back out."""
        if self.header.tide_applied and self.tide_mgal_e4:
            return self.gravity_mgal_e4 - self.tide_mgal_e4
        return self.gravity_mgal_e4


class Parser:
    """Keeps the header. A change makes a new one, so earlier readings keep theirs."""

    def __init__(self, model: str) -> None:
        self.header = MeterHeader(model)
        self._drift_day_s: int | None = None
        self._drift_time_s = 0

    def parse(self, line: bytes, now_unix_s: int | None = None) -> MeterReading | None:
        """A row's reading, or None for a header line. Raises ValueError for anything else.

        `now_unix_s` dates a row when neither it nor a header can.
        """
        raise NotImplementedError

    def _set(self, name: str, value: object) -> None:
        if getattr(self.header, name) != value:
            header = MeterHeader(self.header.model)
            for field in _HEADER_FIELDS:
                setattr(header, field, value if field == name else getattr(self.header, field))
            self.header = header

    def _set_gmt_diff(self, hours: bytes) -> None:
        # To the minute, because the meter prints a third of an hour as 0.33 or 0.333.
        self._set("gmt_diff_s", 60 * divide(60 * parse_bounded(hours, 4, 24 * 10**4), 10**4))
        self._set_drift_start()

    def _set_drift_start(self) -> None:
        if self._drift_day_s is not None:
            self._set("drift_start_unix_s", self._utc(self._drift_day_s, self._drift_time_s))

    def _utc(self, day_s: int, time_s: int) -> int:
        return day_s + time_s + (self.header.gmt_diff_s or 0)

    def _nearest(self, time_s: int, now_unix_s: int | None) -> int | None:
        """The moment nearest to now at which the meter's clock shows `time_s`."""
        if now_unix_s is None:
            return None
        on_day_0 = self._utc(0, time_s)
        return on_day_0 + DAY_S * divide(now_unix_s - on_day_0, DAY_S)


def printable(text: bytes) -> str:
    """ASCII text, with a question mark for any other byte."""
    return "".join([chr(byte) if 32 <= byte < 127 else "?" for byte in text])


def parse_time_s(text: bytes) -> int:
    """Seconds since midnight from HH:MM:SS."""
    digits = text.replace(b":", b"")
    if len(text) == 8 and text[2] == text[5] == 58 and len(digits) == 6 and digits.isdigit():
        number = int(digits)  # the usual form, at a third of the cost
        hour, minute, second = number // 10000, number // 100 % 100, number % 100
    elif text[-3:-2] + text[-6:-5] == b"::":
        hour, minute, second = _three_numbers(text, b":")
    else:
        raise ValueError("no such time")
    if hour > 23 or minute > 59 or second > 59:
        raise ValueError("no such time")
    return 3600 * hour + 60 * minute + second


def parse_day_s(text: bytes) -> int:
    """Unix time of the midnight that starts YYYY/MM/DD or YY/MM/DD (1980 to 2079)."""
    year, month, day = _three_numbers(text.replace(b"-", b"/"), b"/")
    if year < 100:
        year += 1900 if year >= 80 else 2000
    if not 1970 <= year <= 2099:
        raise ValueError("no such year")
    return to_unix(year, month, day)


def _three_numbers(text: bytes, separator: bytes) -> list[int]:
    parts = [part.strip() for part in text.split(separator)]
    if len(parts) != 3 or not (parts[0].isdigit() and parts[1].isdigit() and parts[2].isdigit()):
        raise ValueError("not a date or a time")
    return [int(part) for part in parts]


def number_name(text: bytes) -> str:
    """A station's or line's number as it was typed: 963.0300293 is "963.03".

    The meter holds it in single precision, so take the shortest decimal within half a unit of
    that float's last place.
    """
    value_e7 = parse_scaled(text, 7)
    whole = abs(value_e7) // 10**7
    bits = len(bin(whole)) - 2 if whole else 0
    half_unit_e7 = (10**7 << bits >> 25) + 1
    for places in range(7):
        step = 10 ** (7 - places)
        rounded = divide(value_e7, step)
        if abs(rounded * step - value_e7) <= half_unit_e7:
            return format_scaled(rounded, places)
    return format_scaled(value_e7, 7)


def position_name(north_e7: int, east_e7: int) -> str:
    return format_scaled(divide(north_e7, 100), 5) + " " + format_scaled(divide(east_e7, 100), 5)
