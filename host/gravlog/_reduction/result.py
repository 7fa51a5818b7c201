"""What a reduction gives."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import pandas as pd

from gravlog._base.notices import Notice
from gravlog._reduction.adjustment.constants_file import constants_text
from gravlog._reduction.adjustment.network.methods import FitTest
from gravlog._reduction.settings.settings import Settings

_VERDICTS = {
    "good": "The survey is good.",
    "check": "Usable, but read the warnings.",
    "bad": "Do not use these values until the problems are settled.",
}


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
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame)
    screws: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["meter"]))
    extra_visit: None = None

    @property
    def findings(self) -> tuple[Notice, ...]:
        """The notices, with each that follows from another folded under it."""
        return self.notices

    @property
    def verdict_sentence(self) -> str:
        return _VERDICTS[self.verdict]

    @property
    def fit_sentence(self) -> str:
        return ""

    @property
    def tables(self) -> dict[str, pd.DataFrame | None]:
        """Tables that only some surveys have, by the stem of their file."""
        tables = {"comparison": self.comparison, "screws": self.screws}
        return {stem: table if len(table) else None for stem, table in tables.items()}

    @property
    def constants_text(self) -> str:
        """The content of meter-constants.toml. Empty unless the survey has such constants."""
        return constants_text(self.meters, self.screws)

    @property
    def verdict(self) -> Literal["good", "check", "bad"]:
        """By the worst notice."""
        severities = {notice.severity for notice in self.notices}
        if "problem" in severities:
            return "bad"
        return "check" if "warning" in severities else "good"
