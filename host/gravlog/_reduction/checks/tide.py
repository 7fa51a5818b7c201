"""A wrong UTC offset or hemisphere, which leaves a tide in the readings."""

import numpy as np
import pandas as pd
from scipy.linalg import orth

from gravlog._base.arrays import Floats, unix_seconds
from gravlog._base.notices import Notice, notify
from gravlog._formats.options import offset_text
from gravlog._reduction.names import of_meter
from gravlog._reduction.settings.correction_options import CorrectionOptions
from gravlog._tides.tide import tide_mgal

_MOST_OCCUPATIONS = 200
_LEAST_MISFIT_MGAL = 0.006
_SHIFTS_H = np.delete(np.arange(-28, 29) / 2, 28)
_MIRRORS = {"latitude": (-1, 1), "longitude": (1, -1), "latitude and longitude": (-1, -1)}


def check(
    readings: pd.DataFrame, visits: pd.DataFrame, sites: pd.DataFrame, options: CorrectionOptions
) -> None:
    """Try other clocks and hemispheres on each meter's repeats."""
    placed = pd.concat([sites, readings[["occupation", "utc_offset_h"]]], axis=1)
    visits = visits.join(placed.groupby("occupation").first())
    visits = visits[~visits["is_outlier"]].dropna(subset=["value_mgal", "latitude_deg"])
    visits = visits[visits.duplicated(["loop", "station"], keep=False)]
    for meter, rows in visits.groupby("meter"):
        _check_meter(str(meter), rows.head(_MOST_OCCUPATIONS), options.tide != "none")


def _check_meter(meter: str, visits: pd.DataFrame, tide_applied: bool) -> None:
    unix_s = unix_seconds(visits["utc"])
    latitude, longitude = visits[["latitude_deg", "longitude_deg"]].to_numpy(float).T
    explained = _stations_and_drift(visits, unix_s)
    freedom = len(visits) - explained.shape[1]

    def misfit_mgal(tides: Floats) -> Floats:
        values = (visits["value_mgal"] - visits["tide_mgal"]).to_numpy() + tides
        left = values - values @ explained @ explained.T
        return np.asarray(np.sqrt((left**2).sum(axis=-1) / freedom))

    if freedom < 4 or (now := misfit_mgal(visits["tide_mgal"].to_numpy())) < _LEAST_MISFIT_MGAL:
        return
    offset_h = float(np.nan_to_num(visits["utc_offset_h"].iloc[0]))
    # The plainest explanations first: they need less evidence than one shift out of dozens.
    plain = [(0.0, 1, 1), (2 * offset_h, 1, 1), *((0.0, *signs) for signs in _MIRRORS.values())]
    trials = np.array([*plain, *((shift_h, 1, 1) for shift_h in _SHIFTS_H)]).T[:, :, None]
    tides = tide_mgal(unix_s + 3600 * trials[0], trials[1] * latitude, trials[2] * longitude, 0.0)
    misfits = misfit_mgal(np.vstack([np.zeros(len(visits)), tides]))
    evidence = freedom * np.log(now / np.maximum(misfits, 0.001))
    evidence[len(plain) + 1 :] -= 3
    best = int(evidence.argmax())
    if evidence[best] < 7 or misfits[best] > now / 2.5:
        return
    gain = (
        f"The repeats of {of_meter(meter)} misfit by {1000 * now:.0f} µGal, but by only"
        f" {1000 * misfits[best]:.0f}"
    )
    if best == 0:
        finding = f"{gain} with no tide: the readings are likely free of it already."
        remedy = "Use --tide none."
    else:
        shift_h, north, east = trials[:, best - 1, 0]
        finding, remedy = _slip(gain, shift_h, north, east, offset_h)
        remedy = remedy if tide_applied else f"{remedy} Leave out --tide none."
    notify(Notice("wrong-tide", finding, remedy.strip(), "problem"))


def _slip(gain: str, shift_h: float, north: float, east: float, offset_h: float) -> tuple[str, str]:
    if shift_h:
        return (
            f"{gain} if the times are {abs(shift_h):g} h {'later' if shift_h > 0 else 'earlier'}:"
            " the UTC offset is likely wrong.",
            f"If the clock was set to UTC{offset_text(offset_h - shift_h)}, use --utc-offset"
            f" {offset_text(offset_h - shift_h)}; for times written as UTC, --clock-error"
            f" {-3600 * shift_h:.0f}. A wrong sign of longitude can look the same.",
        )
    for name, signs in _MIRRORS.items():
        if signs == (north, east):
            return (
                f"{gain} with the other sign of {name}: the hemisphere is likely wrong.",
                "Give the right positions with --stations. North and east are positive.",
            )
    return f"{gain} with the tide of the stations' positions.", "Use --tide elastic."


def _stations_and_drift(visits: pd.DataFrame, unix_s: Floats) -> Floats:
    """An orthonormal basis for what each loop's stations and straight drift can explain."""
    groups = visits.groupby(["loop", "station"]).ngroup().to_numpy()
    loops = pd.factorize(visits["loop"])[0]
    hours = (unix_s - pd.Series(unix_s).groupby(loops).transform("mean").to_numpy()) / 3600
    columns = [np.eye(groups.max() + 1)[groups], np.eye(loops.max() + 1)[loops] * hours[:, None]]
    return np.asarray(orth(np.hstack(columns)))
