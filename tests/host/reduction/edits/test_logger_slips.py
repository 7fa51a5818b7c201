import numpy as np
import pytest

from gravlog._base.calibration import Calibration
from gravlog._base.errors import DataError
from support.books import at, prepared, visits

TABLE = Calibration((2800.0, 2900.0), (2940.0, 3045.0))


def logged(dials, **columns):
    """An Aliod whose dial truly stood at 2850, 2860 and 2850."""
    table = visits("ABA", readings=4, meter_model="aliod", dial=dials, dial_table=TABLE, **columns)
    table["feedback_mgal"] = table["reading_mgal"] - 1.05 * np.repeat([2850, 2860, 2850], 4)
    return table.assign(reading_mgal=1.05 * table["dial"] + table["feedback_mgal"])


def values(survey):
    return survey.occupations["value_mgal"].tolist()


RIGHT = pytest.approx([3000, 3001.5, 3000], abs=1e-6)


def test_a_wrong_dial_is_corrected_through_the_loggers_table():
    table = logged([2850.0, 2806.0, 2850.0])
    assert values(prepared(table, dials=f"B@{at(31)}=2860")[0]) == RIGHT
    with pytest.raises(DataError, match="outside the calibration table"):
        prepared(table, dials=f"B@{at(31)}=2680")


def test_a_dial_that_was_not_entered_is_asked_for():
    table = logged([2850.0, np.nan, 2850.0], flag=["", "no dial reading was entered", ""])
    assert prepared(table)[1]["logger-input"].options == ("--dial", f"B@{at(30)}=DIAL")
    survey, notices = prepared(table, dials=f"B@{at(30)}=2860")
    assert (values(survey), notices) == (RIGHT, {})


@pytest.fixture
def forgotten_start():
    table = logged([2850.0] * 3, flag=["", "between stations", ""], stretch=["", "1", ""])
    return table.assign(station=table["station"].replace("B", ""))


def test_a_stretch_is_named_by_the_printed_options(forgotten_start):
    options = prepared(forgotten_start)[1]["unnamed-stretch"].options
    assert options == ("--visit", f"{at(30)}/{at(33)}=NAME", "--dial", f"NAME@{at(30)}=DIAL")
    visit, dial = (word.replace("NAME", "B").replace("DIAL", "2860") for word in options[1::2])
    survey, notices = prepared(forgotten_start, visits=visit, dials=dial)
    assert (values(survey), notices) == (RIGHT, {})


def test_a_named_stretch_never_takes_the_dial_of_the_station_before(forgotten_start):
    survey, notices = prepared(forgotten_start, visits=f"{at(31)}/{at(33)}=B")
    assert survey.occupations["flag"][3] == "no dial reading was entered"
    assert list(notices) == ["logger-input"]


def test_a_stretch_that_was_no_station_is_dismissed(forgotten_start):
    assert not prepared(forgotten_start, skip_readings=f"{at(30)}/{at(33)}")[1]


def test_part_of_a_visit_becomes_a_visit_of_its_own():
    survey = prepared(visits("A", readings=9), visits=f"{at(3)}/{at(5)}=B")[0]
    assert survey.occupations[["station", "readings"]].values.tolist() == [
        ["A", 3],
        ["B", 3],
        ["A", 3],
    ]


def test_a_meter_without_a_dial_takes_none():
    with pytest.raises(DataError, match="not made with a dial"):
        prepared(visits(), dials="B=2800")
