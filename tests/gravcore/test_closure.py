import pytest

from gravcore.alarms import TARE, WRONG_STATION
from gravcore.closure import Repeats
from gravcore.records import BAD, Occupation

AGREES = ""


def last_closure(*visits, has_dial_table=True):
    """A visit is its station, hour and µGal, and perhaps other fields."""
    repeats = Repeats(300, has_dial_table)
    for station, hour, ugal, *fields in visits:
        figures = {"end_utc_s": round(3600 * hour), "value_mgal_e4": 10 * ugal, **dict(*fields)}
        closure = repeats.count_in(Occupation(station=station, **figures))
    return closure


def test_drift_is_the_closures_over_their_intervals():
    closure = last_closure(("A", 0, 0), ("B", 1, 500), ("A", 2, 40), ("B", 4, 575))
    assert (closure.difference, closure.misfit, closure.alarm) == (750, 150, AGREES)
    assert closure.drift_per_h == 10 * (40 + 75) // (2 + 3)


@pytest.mark.parametrize(("ugal", "alarm"), [(79, AGREES), (81, TARE), (1051, WRONG_STATION)])
def test_the_first_repeat_allows_50_microgals_an_hour_of_drift(ugal, alarm):
    assert last_closure(("A", 0, 0), ("A", 1, ugal)).alarm == alarm


def test_neither_a_tare_nor_a_wrong_name_nor_a_bad_visit_counts_as_drift():
    day = [("A", 0, 0), ("A", 1, 10), ("A", 2, 220), ("A", 3, 9000), ("A", 4, 0, {"flags": BAD})]
    closure = last_closure(*day, ("A", 5, 250))
    assert (closure.difference, closure.alarm, closure.drift_per_h) == (300, AGREES, 100)


def test_a_higher_tripod_is_no_tare():
    low, high = {"instrument_height_mm": 100}, {"instrument_height_mm": 600}
    assert last_closure(("A", 0, 0, low), ("A", 0.1, -154, high)).difference == 3  # 308.6 µGal/m


def test_the_same_number_on_another_line_is_a_repeat_only_if_it_reads_alike():
    first = ("7", 0, 0, {"line": "1"})
    assert last_closure(first, ("7", 1, 5000, {"line": "2"})) is None
    assert last_closure(first, ("7", 1, 5, {"line": "2"})).difference == 50


def test_another_dial_setting_raises_no_alarm_without_a_table():
    visits = ("A", 0, 0, {"dial_e3": 3_000_000}), ("A", 1, -1500, {"dial_e3": 3_030_000})
    assert last_closure(*visits).alarm == WRONG_STATION
    assert last_closure(*visits, has_dial_table=False).alarm == AGREES
