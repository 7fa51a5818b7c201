"""Tying two campaigns together by holding the mean of some stations (Gettings 2011, 2.2.5)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc

from gravlog._base.arrays import Booleans, Floats
from gravlog._base.notices import Notice, listed, notify

_FALSE_ALARMS = 0.01  # how often stations that are truly stable may be said to disagree
_ROUNDING_MGAL2 = 1e-10


@dataclass(frozen=True)
class Differences:
    """Later less earlier at each station, before the campaigns are tied.

    `measured_mgal` is an absolute meter's change, NaN where there is none.
    """

    stations: pd.Index
    raw_mgal: Floats
    covariance_mgal2: sparse.csr_array
    correction_mgal: Floats
    correction_mgal2: Floats
    measured_mgal: Floats
    measured_mgal2: Floats
    stable: Booleans

    @property
    def absolute(self) -> Booleans:
        return ~np.isnan(self.measured_mgal)

    @property
    def held(self) -> Booleans:
        return self.stable | self.absolute


def hold(differences: Differences, campaign: str) -> pd.DataFrame:
    """change_mgal, sd_mgal, held and common_sd_mgal, with the held stations right on average.

    A stable station should not change once it is corrected. An absolute meter sees what the
    relative one sees, so it is compared before any correction. `common_sd_mgal` is the part of
    the error that the stations share: the root of their mean covariance.
    """
    d = differences
    weights = d.held / d.held.sum()
    corrected = d.raw_mgal + d.correction_mgal
    misfit = np.where(d.absolute, d.raw_mgal - d.measured_mgal, corrected)
    misfit_mgal2 = np.where(d.absolute, d.measured_mgal2, d.correction_mgal2)
    _note_disagreement(d, misfit, misfit_mgal2, campaign)

    with_shift = d.covariance_mgal2 @ weights
    shift_mgal2 = weights @ with_shift + weights**2 @ misfit_mgal2
    with_shift += np.where(d.absolute, 0.0, weights * d.correction_mgal2)
    own_mgal2 = d.covariance_mgal2.diagonal()
    variance = own_mgal2 + d.correction_mgal2 - 2 * with_shift + shift_mgal2
    free = (~d.held).astype(float)
    pairs = free.sum() * (free.sum() - 1)
    common_mgal2 = 0.0
    if pairs:
        between = (free @ (d.covariance_mgal2 @ free) - free @ own_mgal2) / pairs
        common_mgal2 = between - 2 * with_shift[~d.held].mean() + shift_mgal2
    return pd.DataFrame(
        {
            "change_mgal": corrected - weights @ misfit,
            "sd_mgal": np.sqrt(np.maximum(variance, 0)),
            "held": np.select([d.absolute, d.stable], ["absolute", "stable"], ""),
            "common_sd_mgal": np.sqrt(max(common_mgal2, 0)),
        },
        index=d.stations,
    )


def _note_disagreement(d: Differences, misfit: Floats, misfit_mgal2: Floats, campaign: str) -> None:
    """A χ² test that the held stations all ask for the same shift."""
    held = np.flatnonzero(d.held)
    if len(held) < 2:
        return
    covariance = d.covariance_mgal2[held][:, held].toarray()
    covariance += np.diag(misfit_mgal2[held] + _ROUNDING_MGAL2)
    contrasts = np.diff(np.eye(len(held)), axis=0)
    steps = contrasts @ misfit[held]
    chi_square = steps @ np.linalg.lstsq(contrasts @ covariance @ contrasts.T, steps)[0]
    if chdtrc(len(steps), chi_square) < _FALSE_ALARMS:
        off_ugal = 1000 * (misfit[held] - misfit[held].mean())
        worst = np.argsort(-np.abs(off_ugal), kind="stable")
        names = d.stations[held[worst]]
        each = [f"{name} {off:+.0f}" for name, off in zip(names, off_ugal[worst], strict=True)]
        notify(
            Notice(
                "stable-stations-disagree",
                f"In {campaign} the stations that are held disagree by more than their errors "
                f"allow: {listed(each)} µGal.",
                "If one is not stable, leave it out: its change goes into every other station's.",
                stations=tuple(names),
            )
        )
