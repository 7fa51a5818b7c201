"""What a reduction gives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from gravlog._base.notices import Notice
from gravlog._reduction.adjustment.network.methods import FitTest
from gravlog._reduction.settings.settings import Settings


@dataclass(frozen=True)
class ReducedSurvey:
    """The tables that `reduce` writes, and its findings."""

    stations: pd.DataFrame
    occupations: pd.DataFrame
    readings: pd.DataFrame
    tares: pd.DataFrame
    closures: pd.DataFrame
    ties: pd.DataFrame
    meters: pd.DataFrame
    covariance_ugal2: pd.DataFrame | None
    fit: FitTest
    notices: tuple[Notice, ...]
    reoccupy: dict[str, str]
    datum: str
    settings: Settings
    checksums: dict[Path, str]

    @property
    def verdict(self) -> Literal["good", "check", "bad"]:
        """By the worst notice."""
        severities = {notice.severity for notice in self.notices}
        if "problem" in severities:
            return "bad"
        return "check" if "warning" in severities else "good"
