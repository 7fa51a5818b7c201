"""What is the same reading, and the same meter."""

import itertools

import pandas as pd
import pytest

from gravlog._base.notices import collect_notices
from gravlog._formats.duplicates import flag_duplicates
from gravlog._tables import flags
from gravlog._tables.readings import readings_table
from support.books import gravity, reduced, saved, visits


def sorted_out(*tables, meter_name=None):
    readings = readings_table(pd.concat(tables))
    with collect_notices() as notices:
        flag_duplicates(readings, meter_name)
    return readings, {notice.code: notice for notice in notices}


def dump(file, route="ABC", **columns):
    usual = {"readings": 2, "meter": "40001", "meter_model": "cg5", "file": file}
    return visits("ABC", **usual | columns).assign(station=[name for name in route for _ in "12"])


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_the_operators_corrections_win_in_any_order_and_across_an_erase(order):
    corrected = dump(
        "log-1.glog",
        visit=list("123"),
        is_named=[False, True, False],
        flag=["", "", flags.MARKED_BAD],
        instrument_height_m=0.3,
    ).drop(index=[3, 5])  # it missed two rows
    files = [dump("meter.txt", "A9C"), corrected, dump("log-2.glog", "A9C", visit=list("456"))]
    readings, notices = sorted_out(*(files[number] for number in order))
    counted = readings[readings["flag"] != flags.DUPLICATE].sort_values("utc")
    assert "".join(counted["station"]) == "AABBCC"
    assert "".join(counted["visit"]) == "112233"
    assert counted["flag"].tolist() == [""] * 4 + [flags.MARKED_BAD] * 2
    assert counted["instrument_height_m"].tolist() == [0.3] * 6
    assert list(notices) == ["duplicate-readings"]


def test_a_copy_without_its_header_is_of_the_same_meter():
    readings = sorted_out(dump("bare.txt", meter=""), dump("whole.txt")[:4])[0]
    assert (len(flags.kept(readings)), set(readings["meter"])) == (6, {"40001"})


@pytest.mark.parametrize("other", [dump("b.txt", "ABX"), dump("b.txt", reading_mgal=1.0)])
def test_copies_that_differ_count_once_and_are_named(other):
    readings, notices = sorted_out(dump("a.txt"), other)
    assert set(flags.kept(readings)["file"]) == {"a.txt"}
    assert "a.txt and b.txt have different" in notices["copies-differ"].message


def test_two_meters_at_one_time_are_no_copies():
    assert flags.is_kept(sorted_out(dump("a.txt"), dump("b.txt", meter="40002"))[0]).all()


def test_readings_within_one_minute_are_no_copies_but_the_same_book_twice_is():
    book = visits("AAB", every_min=0, meter="G", file="a.csv")
    readings = sorted_out(book, book.assign(file="copy.csv"))[0]
    assert readings["flag"].tolist() == [""] * 3 + [flags.DUPLICATE] * 3


def test_a_dump_saved_twice_in_one_file_counts_once():
    assert len(flags.kept(sorted_out(dump("a.txt"), dump("a.txt"))[0])) == 6


def test_power_ons_with_an_unset_clock_may_count_the_same_times():
    logs = [dump(f"{n}.glog", meter_model="aliod", power_on=f"x-{n}") for n in (1, 2)]
    assert flags.is_kept(sorted_out(*logs)[0]).all()


@pytest.mark.parametrize("lag_min", [0, 5])
def test_books_that_overlap_in_time_are_of_different_meters(tmp_path, lag_min):
    second = visits("ACA", first_min=lag_min)
    second["reading_mgal"] += 3.69
    result = reduced(
        saved(tmp_path / "crew1.csv", visits("ABA")), saved(tmp_path / "crew2.csv", second)
    )
    assert gravity(result) == pytest.approx({"A": 0, "B": 1.5, "C": -2.25}, abs=1e-6)
    assert result.meters["meter"].tolist() == ["crew1", "crew2"]


def test_books_that_take_turns_or_share_readings_are_of_one_meter():
    days = [visits("ABA", first_min=1440 * day, file=file) for day, file in enumerate("aba")]
    assert set(sorted_out(*days)[0]["meter"]) == {""}
    whole = visits(file="whole.csv")
    assert set(sorted_out(whole[::2].assign(file="part.csv"), whole)[0]["meter"]) == {""}


def test_books_of_one_name_in_two_folders():
    books = [visits(first_min=n, file=f"crew{n}/book.csv") for n in (1, 2)]
    assert set(sorted_out(*books)[0]["meter"]) == {"crew1-book", "crew2-book"}


def test_overlapping_books_that_name_one_meter_are_questioned_until_confirmed():
    books = [visits(first_min=n, file=f"{n}.csv", meter="1") for n in (1, 2)]
    assert sorted_out(*books)[1]["books-overlap"].severity == "problem"
    assert not sorted_out(*books, meter_name="1")[1]


def test_a_corrected_copy_of_a_book_that_names_no_meter_counts_once():
    book = visits(file="a.csv")
    fixed = book.assign(file="b.csv")
    fixed.loc[1, "reading_mgal"] += 0.1
    readings, notices = sorted_out(book, fixed)
    assert (len(flags.kept(readings)), "copies-differ" in notices) == (7, True)


def test_garbled_copies_leave_the_reading_to_the_meters_own_file():
    garbled = [
        dump("1.glog", reading_mgal=n, flag=flags.GARBLED, visit=list("123")) for n in (1, 2)
    ]
    assert flags.kept(sorted_out(*garbled)[0]).empty
    assert len(flags.kept(sorted_out(*garbled, dump("meter.txt"))[0])) == 6


def test_of_two_corrections_the_later_logs_holds():
    logs = [dump(f"log-{n}.glog", f"A{n}C", visit=list("123"), is_named=True) for n in (1, 2)]
    for files in (logs, logs[::-1]):
        assert "".join(flags.kept(sorted_out(*files)[0])["station"]) == "AA22CC"
