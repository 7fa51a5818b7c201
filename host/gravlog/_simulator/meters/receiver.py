"""A GNSS receiver that the simulated crew carries. Its NMEA shares no code with the parser."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np

from gravlog._base.arrays import Floats
from gravlog._simulator.meters.feed import Feed
from gravlog._simulator.meters.gravimeter import Visit

_LINGER_S = 60  # at a station, before its first reading and after its last
_AFTERWARDS_S = 300
_LATE_S = 0.15  # sentences follow the second that they name
_COLD_START_UNIX_S = 315_964_800  # 1980-01-06, where GPS time begins
_ROLLOVER_S = 1024 * 7 * 86400
_M_PER_DEG = 111_195.0
_GEOID_M = -17.0
_SATELLITES = "GPGSV,1,1,04,05,62,044,45,13,41,291,42,20,33,118,40,29,18,203,36"


def receiver_feed(
    visits: Sequence[Visit],
    start_unix_s: int,
    *,
    every_s: int = 1,
    first_fix_s: float = 30,
    no_fix_s: Sequence[tuple[float, float]] = (),
    noise_m: float = 2.0,
    rollover: bool = False,
    baud: int = 9600,
    end_s: float | None = None,
    seed: int = 0,
) -> Feed:
    """RMC, GGA and GSV sentences from each station in turn, and from the straight way between.

    Until `first_fix_s` there is no position, and the date is in 1980. In the spans of `no_fix_s`
    the receiver keeps its time. With `rollover` its dates are 1,024 weeks early.
    """
    if end_s is None:
        end_s = visits[-1].start_s + visits[-1].duration_s + _AFTERWARDS_S
    times_s = np.arange(0, math.ceil(end_s), every_s)
    north, east, height_m = _track(visits, times_s.astype(np.float64))
    errors_m = np.random.default_rng(seed).normal(0, noise_m, (3, len(times_s)))
    east = east + errors_m[1] / _M_PER_DEG / np.cos(np.radians(north))
    places = zip(north + errors_m[0] / _M_PER_DEG, east, height_m + 2 * errors_m[2], strict=True)
    bursts: list[tuple[float, bytes]] = []
    for at_s, place in zip(times_s.tolist(), places, strict=True):
        is_cold = at_s < first_fix_s
        has_fix = not is_cold and not any(start <= at_s < end for start, end in no_fix_s)
        unix_s = at_s + (_COLD_START_UNIX_S if is_cold else start_unix_s - _ROLLOVER_S * rollover)
        bodies = _fix(datetime.fromtimestamp(unix_s, UTC), place if has_fix else None)
        bodies += [_SATELLITES] * (len(bursts) % 5 == 0)
        bursts.append((at_s + _LATE_S, b"".join(map(_sentence, bodies))))
    return Feed(start_unix_s, bursts, baud)


def _track(visits: Sequence[Visit], times_s: Floats) -> list[Floats]:
    stays_s = np.array(
        [(visit.start_s, visit.start_s + visit.duration_s) for visit in visits], float
    )
    linger_s = np.clip((stays_s[1:, 0] - stays_s[:-1, 1]) / 4, 0, _LINGER_S)
    stays_s[1:, 0] -= linger_s
    stays_s[:-1, 1] += linger_s
    stations = [visit.station for visit in visits]
    places = np.array([(s.latitude_deg, s.longitude_deg, s.height_m) for s in stations])
    places[:, 1] = np.unwrap(places[:, 1], period=360)
    return [np.interp(times_s, stays_s.ravel(), np.repeat(column, 2)) for column in places.T]


def _fix(utc: datetime, place: tuple[float, float, float] | None) -> list[str]:
    time, date = f"{utc:%H%M%S}.00", f"{utc:%d%m%y}"
    if place is None:
        return [f"GPRMC,{time},V,,,,,,,{date},,,N", f"GPGGA,{time},,,,,0,00,99.99,,,,,,"]
    north, east, height_m = place
    position = f"{_angle(north, 2, 'NS')},{_angle((east + 180) % 360 - 180, 3, 'EW')}"
    return [
        f"GPRMC,{time},A,{position},0.0,,{date},,,A",
        f"GPGGA,{time},{position},1,09,0.95,{height_m:.1f},M,{_GEOID_M},M,,",
    ]


def _angle(degrees: float, digits: int, letters: str) -> str:
    whole, minutes_e5 = divmod(round(abs(degrees) * 60e5), 60 * 10**5)
    return f"{whole:0{digits}d}{minutes_e5 / 1e5:08.5f},{letters[int(degrees < 0)]}"


def _sentence(body: str) -> bytes:
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()
