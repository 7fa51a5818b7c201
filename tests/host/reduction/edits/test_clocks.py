import pandas as pd
import pytest

from gravlog._base.errors import DataError
from support.books import START, at, prepared, visits

DAY_MIN = 1440
UNSET = pd.Timestamp("2000-01-01T00:05Z")


def minutes(survey):
    return ((survey.readings["utc"] - START).dt.total_seconds() / 60).tolist()


def two_days(first_min=0, **columns):
    days = [visits("ABA", first_min=first_min + day * DAY_MIN, **columns) for day in (0, 1)]
    return pd.concat(days, ignore_index=True)


@pytest.mark.parametrize("when", ["2024-04-10", "M@2024-04-10", f"{at(DAY_MIN)}/{at(1500)}"])
def test_a_clock_error_for_one_day_only(when):
    table = two_days(meter="M", meter_clock_error_s=600.0)
    survey = prepared(table, clock_errors_s=[f"{when}=600", "60"])[0]
    assert minutes(survey) == [-1, 29, 59, 1430, 1460, 1490]
    assert survey.readings["meter_clock_error_s"].tolist() == [540] * 3 + [0] * 3


def test_a_working_day_that_runs_past_midnight_utc_is_corrected_whole():
    survey = prepared(two_days(first_min=940), clock_errors_s="2024-04-09=60")[0]
    assert minutes(survey) == [939, 969, 999, 2380, 2410, 2440]


def test_edits_made_before_the_clock_was_corrected_still_find_their_readings():
    edits = {"skips": f"B@{at(30)}", "skip_readings": at(60), "tares": at(170)}
    survey = prepared(visits(), clock_errors_s=21_600, **edits)[0]
    assert survey.readings["flag"].tolist() == ["", "skipped", "skipped", "", "", "", ""]
    assert survey.tares[0].utc == START + pd.Timedelta(minutes=170 - 360)


def unset(route, power_on):
    table = visits(route, power_on=power_on, flag="the logger's clock was not set")
    return table.assign(utc=table["utc"] - START + UNSET)


def test_one_true_time_mends_each_power_on():
    table = pd.concat([unset("ABA", "x-1"), unset("ACA", "x-2")], ignore_index=True)
    survey, notices = prepared(table, true_times=f"x-1={at(0)}")
    assert notices["logger-input"].options == ("--true-time", "x-2@A=UTC")
    assert survey.occupations["flag"].tolist() == [""] * 3 + ["the logger's clock was not set"] * 3
    survey, notices = prepared(table, true_times=[f"x-1={at(0)}", f"x-2@C={at(230)}"])
    assert minutes(survey) == [0, 30, 60, 200, 230, 260]
    assert "".join(survey.occupations["station"]) == "ABAACA"
    assert not notices


def test_a_log_with_no_true_time_at_all_asks_for_one():
    with pytest.raises(DataError, match="paper sheet") as refusal:
        prepared(unset("ABA", "x-1"), start="2024-04-09")
    assert refusal.value.options == ("--true-time", "x-1@A=UTC")
    assert minutes(prepared(unset("ABA", "x-1"), true_times=at(0))[0]) == [0, 30, 60]


@pytest.mark.parametrize(
    ("text", "words"),
    [("x-9=", "no power-on named x-9"), ("x-1@Q=", "no station named Q"), ("", "several")],
)
def test_a_true_time_that_fits_nothing_is_refused(text, words):
    table = pd.concat([unset("AB", "x-1"), unset("AC", "x-2")], ignore_index=True)
    with pytest.raises(DataError, match=words):
        prepared(table, true_times=text + at(0))
