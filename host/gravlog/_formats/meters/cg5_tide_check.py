"""What a binary dump's TIDE values tell of its clock's offset and of its hemisphere.

How the survey record codes a GMT difference, south and west is unconfirmed. But the meter
computed its tide from them, with Longman's formulas, so they can be tried against that.
"""

import struct
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from gravcore import longman
from gravlog._base.arrays import Floats
from gravlog._base.errors import located
from gravlog._base.notices import Notice, notify
from gravlog._formats.options import ReadOptions, offset_text

_MOST_READINGS = 12
_TOLERANCE_MGAL = 0.002  # real dumps reach 0.0014, of which 0.0005 is rounding
_CLEARLY_WRONG_MGAL = 0.004
_OFFSETS_H = [quarters / 4 for quarters in range(-48, 57)]


@dataclass(frozen=True)
class Site:
    """Where a survey is, and the meter's clock less UTC: NaN if that is not known."""

    latitude_deg: float
    longitude_deg: float
    offset_h: float

    def __str__(self) -> str:
        north, east = self.latitude_deg, self.longitude_deg
        return f"{abs(north):g} {'NS'[north < 0]}, {abs(east):g} {'EW'[east < 0]}"


def stated_offsets_h(clock_bytes: bytes, order: str) -> list[float]:
    """The offsets that the survey record may mean: as hours, minutes or seconds of GMT DIFF."""
    if len(clock_bytes) < 4:
        return []
    short, single, long = (struct.unpack_from(order + code, clock_bytes)[0] for code in "hfi")
    hours = [single, long / 3600] * bool(long) + [short, short / 60]
    return list(dict.fromkeys(0.0 - value for value in hours if -value in _OFFSETS_H))


@dataclass(frozen=True)
class TideCheck:
    """One survey's readings: their starts by the meter's clock, and their TIDE values."""

    clock_s: Floats
    tide_mgal: Floats
    path: Path
    options: ReadOptions

    def site(self, north_deg: float, east_deg: float, stated_h: list[float], sure: bool) -> Site:
        """The site to use, with a notice where TIDE speaks against the header.

        `sure` is for a header of zeros, which is known to mean UTC. Only the user overrides that.
        """
        header = Site(north_deg, east_deg, stated_h[0] if stated_h else np.nan)
        if np.isnan(north_deg + east_deg) or not self.tide_mgal.any():
            return header if sure else self._unchecked(header)
        stated = [replace(header, offset_h=offset_h) for offset_h in stated_h]
        if found := self._fitting(stated, _CLEARLY_WRONG_MGAL if sure else _TOLERANCE_MGAL):
            return found[0]
        mirrors = [
            replace(header, latitude_deg=north * north_deg, longitude_deg=east * east_deg)
            for north, east in ((-1, 1), (1, -1), (-1, -1))
        ]
        for places, offsets_h in (mirrors, stated_h), ([header], _OFFSETS_H), (mirrors, _OFFSETS_H):
            trials = [replace(place, offset_h=hours) for place, hours in product(places, offsets_h)]
            if found := self._fitting(trials, _TOLERANCE_MGAL):
                break
        if found and np.ptp([site.offset_h for site in found]) <= 0.5:
            return self._mended(header, found[0], sure)
        why = "They are too few to tell more." if found else "No other offset or sign fits them."
        self._say(
            f"The meter's TIDE values disagree with the header's position ({header}) or with its"
            f" GMT difference. {why}",
            "Check the times against the field book, and give the positions with --stations."
            " If the clock was not on UTC, give --utc-offset.",
        )
        return header

    def _fitting(self, sites: list[Site], tolerance_mgal: float) -> list[Site]:
        """Those that give the meter's TIDE, the best first."""
        misfits = {site: self._misfit_mgal(site, tolerance_mgal) for site in sites}
        return sorted((s for s in sites if misfits[s] <= tolerance_mgal), key=misfits.__getitem__)

    def _misfit_mgal(self, site: Site, tolerance_mgal: float) -> float:
        """The largest but one, since a record may be damaged."""
        rows = np.unique(np.linspace(0, len(self.clock_s) - 1, _MOST_READINGS).astype(int))
        spared = int(len(rows) == _MOST_READINGS)
        misfits = [0.0]
        for clock_s, tide_mgal in zip(self.clock_s[rows], self.tide_mgal[rows], strict=True):
            unix_s = int(clock_s - 3600 * site.offset_h)
            tide = longman.tide_mgal(unix_s, site.latitude_deg, site.longitude_deg)
            misfits = sorted([*misfits, abs(tide - tide_mgal)], reverse=True)
            if misfits[spared] > tolerance_mgal:
                break
        return misfits[spared]

    def _mended(self, header: Site, found: Site, sure: bool) -> Site:
        if str(found) != str(header):
            self._say(
                f"The meter's TIDE values disagree with the header's position, read as {header}."
                f" They fit {found}, which is used.",
                "If that is not where the survey was, give the positions with --stations.",
            )
        if found.offset_h == header.offset_h or found.offset_h == self.options.utc_offset_h:
            return found
        offset = offset_text(found.offset_h)
        fit = f"They fit a clock on UTC{offset}"
        if sure:
            self._say(
                f"The meter's TIDE values disagree with the header, which says that the clock was"
                f" on UTC. {fit}.",
                f"If it was, give --utc-offset {offset}.",
                offset,
            )
            return replace(found, offset_h=header.offset_h)
        self._say(
            f"The header's GMT difference is in an unconfirmed coding, so the meter's TIDE values"
            f" were tried. {fit}, which is used.",
            f"Confirm it with --utc-offset {offset}, or give the right offset.",
            offset,
        )
        return found

    def _unchecked(self, header: Site) -> Site:
        if not np.isnan(header.offset_h):
            offset = offset_text(header.offset_h)
            self._say(
                f"The clock was taken to be on UTC{offset}. The header's coding of that is"
                " unconfirmed, and there are no TIDE values and position to check it with.",
                f"Confirm it with --utc-offset {offset}, or give the right offset.",
                offset,
            )
        return header

    def _say(self, message: str, remedy: str, offset: str = "") -> None:
        if not (offset and self.options.utc_offset):
            options = ("--utc-offset", offset) if offset else ()
            notify(
                Notice("dump-header", located(message, self.path, None), remedy, options=options)
            )
