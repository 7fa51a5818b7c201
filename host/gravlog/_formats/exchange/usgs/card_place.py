"""Positions as USGS cards give them: degrees and hundredths of minutes, with west positive."""

import re

# Degrees and minutes of latitude (3 and 4 columns), then of longitude (4 and 4).
PLACE_WIDTH = 15
_DEGREES = re.compile(r" *(-?)([0-9]{1,3})")
_MINUTES = re.compile(r" *(-?)([0-9]{1,4})")


def read_place(text: str) -> dict[str, float]:
    """Latitude and longitude, north and east positive."""
    return {
        "latitude_deg": _angle(text[:3], text[3:7], 90),
        "longitude_deg": east_longitude(-_angle(text[7:11], text[11:].ljust(4), 360)),
    }


def write_place(latitude_deg: float, longitude_deg: float) -> str:
    """Undo `read_place`."""
    return _angle_text(latitude_deg).rjust(7) + _angle_text(-east_longitude(longitude_deg)).rjust(8)


def east_longitude(longitude_deg: float) -> float:
    """The same meridian, within 180° of Greenwich."""
    return longitude_deg + 0.0 if abs(longitude_deg) <= 180 else (longitude_deg + 180) % 360 - 180


def degrees_and_minutes(angle_deg: float) -> tuple[str, int]:
    """Signed degrees, which may be "-0", and hundredths of minutes."""
    hundredths = round(angle_deg * 6000)
    degrees, minutes = divmod(abs(hundredths), 6000)
    return f"{'-' if hundredths < 0 else ''}{degrees}", minutes


def _angle_text(angle_deg: float) -> str:
    degrees, minutes = degrees_and_minutes(angle_deg)
    return f"{degrees}{minutes:04d}"


def _angle(degrees_text: str, minutes_text: str, limit_deg: float) -> float:
    degrees, minutes = _DEGREES.fullmatch(degrees_text), _MINUTES.fullmatch(minutes_text)
    if degrees and minutes and int(minutes[2]) <= 6000:
        size_deg = int(degrees[2]) + int(minutes[2]) / 6000
        if size_deg <= limit_deg:
            return -size_deg if degrees[1] or minutes[1] else size_deg
    raise ValueError(f"{degrees_text + minutes_text!r} is not degrees and minutes in their columns")
