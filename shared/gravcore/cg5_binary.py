"""Decode the records of a CG-5's binary dump, as `cg5_framing` gives them.

Floats are taken apart as integers, so the board gets the digits that SCTUTIL's text shows.
"""

from struct import unpack_from

from gravcore.cg5_records import (
    INSTRUMENT,
    READING,
    READING_BYTES,
    SETUP,
    STARTS,
    SURVEY,
    clock_s,
    has_time,
    is_record,
    is_sound,
    stated_length,
    u16,
)
from gravcore.decimals import format_scaled
from gravcore.scintrex import MeterHeader, MeterReading, Parser, number_name, position_name

_TIDE_OPTION = 1
_TYPICAL_GCAL1_E3 = 8_500_000  # meters lie within about a tenth of this
_FULL_SCALE_COUNTS = 1 << 29
_NEAR_SITE_DEG_E7 = 2 * 10**7


class Cg5BinaryParser(Parser):
    """Turns the records of one meter into readings. The latest record of each kind holds.

    The coding of the GMT difference is unconfirmed. `header.gmt_diff_s` is 0 if all the bytes
    that might hold it are zero, and otherwise unknown; `clock_bytes` has them.
    """

    def __init__(self) -> None:
        super().__init__("cg5")
        self.options: int | None = None
        self.gcal1_mgal_e3: int | None = None
        self.tilt_sensitivities_e3: tuple[int, int] | None = None
        self.tilt_offsets_arcsec_e3: tuple[int, int] | None = None
        self.clock_bytes = b""
        self._place = b""
        self._names = ("", "")
        self._position: tuple[int, int] | None = None

    def parse(self, line: bytes, now_unix_s: int | None = None) -> MeterReading | None:
        """`line` is a record. Of a reading, the part before the samples is enough."""
        length = stated_length(line, 0) if is_record(line) else 0
        if not length:
            raise ValueError("not a CG-5 record")
        kind, order = STARTS[line[0] << 8 | line[1]]
        needed = min(length, READING_BYTES) if kind == READING else length
        if len(line) < needed or not is_sound(line, 0, length):
            raise ValueError("a damaged record")
        if kind == READING:
            return self._reading(line, order)
        if kind == INSTRUMENT:
            self._instrument(str(u16(line, 44, order)))
        elif kind == SURVEY:
            self._survey(line, order)
        elif kind == SETUP:
            self._setup(line, order)
        return None

    def sample_offsets_mgal_e4(self, counts: list[int]) -> list[int]:
        """Gravity samples less the first. These are small, so single precision holds them."""
        scale = 10 * (self.gcal1_mgal_e3 or _TYPICAL_GCAL1_E3) / _FULL_SCALE_COUNTS
        first = counts[0] if counts else 0
        return [round((count - first) * scale) for count in counts]

    def _instrument(self, serial: str) -> None:
        if self.header.meter not in ("", serial):
            self.header = MeterHeader("cg5")
            self.options = self.gcal1_mgal_e3 = None
            self.tilt_sensitivities_e3 = self.tilt_offsets_arcsec_e3 = None
        self._set("meter", serial)

    def _survey(self, record: bytes, order: str) -> None:
        self.clock_bytes = record[120:132]
        self._set("gmt_diff_s", None if any(self.clock_bytes) else 0)
        east, north = _double(record, 132, order, 7), _double(record, 140, order, 7)
        on_earth = abs(north) <= 90 * 10**7 and abs(east) <= 360 * 10**7
        self._set("latitude_deg_e7", north if on_earth else None)
        self._set("longitude_deg_e7", _within_180(east) if on_earth else None)
        self._place = b""

    def _setup(self, record: bytes, order: str) -> None:
        gcal1, x_scale, y_scale, x_offset, y_offset = [
            _double(record, at, order, 3) for at in range(12, 52, 8)
        ]
        tempco, drift = _double(record, 52, order, 4), _double(record, 60, order, 4)
        self.gcal1_mgal_e3 = gcal1 if 10**6 < gcal1 < 10**8 else None
        self.tilt_sensitivities_e3 = (x_scale, y_scale)
        self.tilt_offsets_arcsec_e3 = (x_offset, y_offset)
        self.options = u16(record, 76, order)
        self._set("tide_applied", bool(self.options & _TIDE_OPTION))
        self._set("tempco_mgal_e4", tempco if abs(tempco) <= 10**6 else None)
        self._set("drift_mgal_e4", drift if abs(drift) <= 10**7 else None)
        self._set(
            "drift_start_unix_s", clock_s(record, 68, order) if has_time(record, 68) else None
        )

    def _reading(self, record: bytes, order: str) -> MeterReading:
        alt, _, gravity, sd, tilt_x, tilt_y, temperature, tide, duration, rejected = unpack_from(
            order + "4I6h", record, 12
        )
        if record[:2] + record[4:12] != self._place:
            self._place = record[:2] + record[4:12]
            self._name(*[_single(bits, 7) for bits in unpack_from(order + "II", record, 4)])
        reading = MeterReading(self.header, *self._names, 10 * _single(gravity, 3))
        reading.unix_s = clock_s(record, 44, order)
        reading.sd_mgal_e4 = 10 * _single(sd, 3)
        reading.altitude_e4 = _single(alt, 4)
        reading.tilt_x_arcsec_e1, reading.tilt_y_arcsec_e1 = tilt_x, tilt_y
        reading.temperature_mk_e2, reading.tide_mgal_e4 = temperature, 10 * tide
        reading.duration_s, reading.rejected = duration, rejected
        if self._position:
            reading.latitude_deg_e7, reading.longitude_deg_e7 = self._position
        return reading

    def _name(self, station_e7: int, line_e7: int) -> None:
        """Unconfirmed: in LAT LONG mode, these two are taken to be longitude and latitude."""
        station, line = [number_name(format_scaled(n, 7).encode()) for n in (station_e7, line_e7)]
        north, east = self.header.latitude_deg_e7, self.header.longitude_deg_e7
        self._names, self._position = (station, line), None
        if north is None or east is None or "." not in line[:-3] or "." not in station[:-3]:
            return
        if abs(line_e7 - north) + abs(_within_180(station_e7 - east)) < _NEAR_SITE_DEG_E7:
            self._position = (line_e7, _within_180(station_e7))
            self._names = (position_name(*self._position), "")


def _within_180(east_e7: int) -> int:
    return (east_e7 + 180 * 10**7) % (360 * 10**7) - 180 * 10**7


def _single(bits: int, places: int) -> int:
    """An IEEE single times 10**places, rounded."""
    return _scaled(bits >> 31, bits & 0x7FFFFF | 0x800000, 150 - (bits >> 23 & 0xFF), places)


def _double(record: bytes, at: int, order: str, places: int) -> int:
    """As `_single`. What is huge, or no number, stays huge."""
    bits = int.from_bytes(record[at : at + 8], "big" if order == ">" else "little")
    fraction = bits & (1 << 52) - 1 | 1 << 52
    return _scaled(bits >> 63, fraction, max(1, 1075 - (bits >> 52 & 0x7FF)), places)


def _scaled(negative: int, fraction: int, shift: int, places: int) -> int:
    size: int = fraction * 10**places
    size = (size >> shift - 1) + 1 >> 1 if shift > 0 else size << -shift
    return -size if negative else size
