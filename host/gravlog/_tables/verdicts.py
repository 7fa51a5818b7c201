"""The verdict of a survey that is not good stays with every table that is made from it."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from gravlog._base.notices import Notice
from gravlog._tables.result_folder import read_verdict

VERDICT = "survey_verdict"
NOT_GOOD = "survey-not-good"
_WORDS = {"bad": "is bad", "check": "has warnings"}  # the worst first


def worst_verdict(verdicts: Iterable[object]) -> str:
    """The worse of bad and check that is among them; empty if neither is."""
    found = set(verdicts)
    return next((verdict for verdict in _WORDS if verdict in found), "")


def verdict_of(table: pd.DataFrame) -> str:
    """The worst verdict that a table carries; "" if it carries none."""
    return worst_verdict(table.get(VERDICT, ()))


def marked(table: pd.DataFrame, verdict: str) -> pd.DataFrame:
    """The table with the column that carries a verdict, if there is one to carry."""
    return table.assign(**{VERDICT: verdict}) if verdict else table


def verdict_sentence(verdict: str) -> str:
    """To print on a figure, or to keep in a file that has no columns."""
    return f"The survey behind these values {_WORDS[verdict]}: see its report." if verdict else ""


def with_verdict(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Mark a table if it was read from a result folder that is not good. The reader has warned."""
    stored = read_verdict(path)
    return table if stored is None else marked(table, worst_verdict([stored.verdict]))


def cautions(table: pd.DataFrame) -> list[Notice]:
    """For the top of a page that is made from a table."""
    verdict = verdict_of(table)
    return [Notice(NOT_GOOD, verdict_sentence(verdict))] if verdict else []
