"""A GNSS receiver's NMEA 0183 sentences: RMC for the date, GGA for height and quality.

Numbers are scaled integers, because a single-precision latitude is good to only half a metre.
"""

from gravcore.dates import DAY_S, to_unix
from gravcore.decimals import divide, parse_bounded, parse_scaled

LONGEST_SENTENCE = 120  # the standard allows 82, and receivers with many decimals send more
# A receiver that has lost count of the GPS week is 19.6 years slow, and so before this firmware.
EARLIEST_UTC_S = to_unix(2026, 1, 1)

# Typical horizontal error at an HDOP of 1, by GGA's quality: plain, differential, PPS, RTK fixed
# and RTK float. Its other values mean no fix, dead reckoning, a typed position or a simulation.
_ERROR_MM = {b"1": 3000, b"2": 1500, b"3": 3000, b"4": 30, b"5": 500}
_UNKNOWN_ERROR_MM = 10000
_MEASURED_MODES = (b"", b"A", b"D", b"F", b"R", b"P")
_FEWEST_SATELLITES = 4
_HEX = b"0123456789ABCDEF"


class Fix:
    """A position. RMC gives `utc_s`, and GGA `height_mm` (above sea level) and `satellites`."""

    def __init__(self, latitude_deg_e7: int, longitude_deg_e7: int) -> None:
        self.latitude_deg_e7 = latitude_deg_e7
        self.longitude_deg_e7 = longitude_deg_e7
        self.utc_s: int | None = None
        self.height_mm: int | None = None
        self.satellites: int | None = None
        self.error_mm = _UNKNOWN_ERROR_MM


def parse(line: bytes) -> Fix | None:
    """The fix in a sentence of any talker. None if it has none, or is of another kind.

    Raises ValueError if the line is damaged or has no checksum.
    """
    fields = _checked(line).split(b",")
    if len(fields[0]) != 5 or fields[0][:1] == b"P":  # a maker's own, such as Garmin's PGRMC
        return None
    if fields[0][2:] == b"RMC":
        return _rmc(fields)
    return _gga(fields) if fields[0][2:] == b"GGA" else None


def last_sentence(data: bytes, kind: bytes) -> bytes:
    """The last whole sentence of a kind such as b"RMC" among some bytes, or b"".

    It looks at nothing else, since a receiver can send thousands of bytes a second.
    """
    at = len(data)
    while True:
        at = data.rfind(kind + b",", 0, at)
        if at < 3:
            return b""
        star = data.find(b"*", at, at + LONGEST_SENTENCE)
        is_standard = data[at - 3 : at - 2] == b"$" and data[at - 2 : at - 1] != b"P"
        if is_standard and 0 <= star <= len(data) - 3:
            return data[at - 3 : star + 3]


def _checked(line: bytes) -> bytes:
    line = line.strip()
    if line[:1] != b"$" or line[-3:-2] != b"*" or len(line) > 3 * LONGEST_SENTENCE:
        raise ValueError("not a sentence")
    body, checksum = line[1:-3], 0
    for byte in body:
        checksum ^= byte
    if line[-2:].upper() != bytes((_HEX[checksum >> 4], _HEX[checksum & 15])):
        raise ValueError("wrong checksum")
    return body


def _rmc(fields: list[bytes]) -> Fix | None:
    if len(fields) < 10:
        raise ValueError("too few fields")
    if fields[2] != b"A" or (len(fields) > 12 and fields[12] not in _MEASURED_MODES):
        return None
    fix = _position(fields[3:7])
    if fields[1] and fields[9]:
        day, month, year = _pairs(fields[9])
        hour, minute, second = _pairs(fields[1].split(b".")[0])
        seconds = 3600 * hour + 60 * minute + min(second, 59)  # 60 is a leap second
        if minute > 59 or second > 60 or seconds >= DAY_S:
            raise ValueError("no such time")
        fix.utc_s = to_unix(year + (1900 if year >= 80 else 2000), month, day, seconds)
    return fix


def _gga(fields: list[bytes]) -> Fix | None:
    if len(fields) < 11:
        raise ValueError("too few fields")
    if fields[6] not in _ERROR_MM:
        return None
    fix = _position(fields[2:6])
    if fields[7]:
        fix.satellites = parse_bounded(fields[7], 0, 200)
    hdop_e2 = parse_bounded(fields[8], 2, 10**5) if fields[8] else 0
    if hdop_e2 > 0:
        fix.error_mm = _ERROR_MM[fields[6]] * hdop_e2 // 100
    # With three satellites the receiver assumes its height.
    if fields[9] and fields[10] == b"M" and (fix.satellites or 0) >= _FEWEST_SATELLITES:
        fix.height_mm = parse_bounded(fields[9], 3, 10**8)
    return fix


def _position(fields: list[bytes]) -> Fix:
    north = _angle_e7(fields[0], fields[1], (b"N", b"S"), 90)
    return Fix(north, _angle_e7(fields[2], fields[3], (b"E", b"W"), 180))


def _angle_e7(text: bytes, side: bytes, sides: tuple[bytes, bytes], most: int) -> int:
    """From degrees and minutes, DDMM.MMMM."""
    degrees, minutes_e7 = divmod(parse_scaled(text, 7), 10**9)
    angle_e7 = degrees * 10**7 + divide(minutes_e7, 60)
    if side not in sides or minutes_e7 > 60 * 10**7 or not 0 <= angle_e7 <= most * 10**7:
        raise ValueError("no such place")
    return angle_e7 if side == sides[0] else -angle_e7


def _pairs(text: bytes) -> tuple[int, int, int]:
    if len(text) != 6 or not text.isdigit():
        raise ValueError("not a date or a time")
    return int(text[:2]), int(text[2:4]), int(text[4:])
