"""Which findings are best settled by going back to the station."""

from collections.abc import Iterable

from gravlog._base.notices import Notice

_REASONS = {
    "untied": "not tied to a base",
    "bad-survey": "the survey is bad",
    "station-lost": "no usable reading",
    "wrong-name": "its name is in doubt",
    "outlier": "its visits disagree",
    "two-occupations": "the reading jumped during a visit",
    "wrong-place": "its name is in doubt",
    "tare": "a tare may lie before or after it",
    "large-closure": "its loop closes badly",
    "large-error": "its error is large",
    "open-loop": "its loop was not closed",
    "trend": "the reading was still moving",
    "tilt": "the meter was off level",
    "field-alarm": "the logger raised an alarm",
}


def to_reoccupy(findings: Iterable[Notice]) -> dict[str, str]:
    """Each station with the first reason found for it. What is folded needs no visit."""
    reasons: dict[str, str] = {}
    for notice in findings:
        if notice.code in _REASONS and notice.severity != "note":
            for station in notice.stations:
                reasons.setdefault(station, _REASONS[notice.code])
    return reasons
