"""What the logger knew of a visit, from its records to the readings table."""

import numpy as np
import pytest

from gravcore.columns import pack_columns
from gravcore.records import (
    BY_GNSS,
    BY_HAND,
    CLOCK_UNSET,
    CLOSED,
    ClockSet,
    Header,
    Meter,
    Occupation,
    Reading,
    Restart,
)
from gravlog._base.notices import collect_notices
from gravlog._formats.read import read_readings

NOON_S = 1_781_524_800


@pytest.fixture
def read(tmp_path):
    def read(*records):
        opening = [Header(content="log", logger="abcdef99", token="0007-0"), Meter(model="aliod")]
        (tmp_path / "log").write_bytes(b"".join(r.encode() for r in [*opening, *records]))
        with collect_notices():
            return read_readings([tmp_path / "log"])

    return read


def block(after_s, occupation=1, mgal=1.0, **fields):
    value = round(1e4 * mgal)
    samples = pack_columns([[0], [value], [0], [0], [550000], [120000]])
    return Reading(
        utc_s=NOON_S + after_s,
        occupation=occupation,
        duration_s=30,
        gravity_mgal_e4=value,
        sd_mgal_e4=100,
        tide_mgal_e4=0,
        samples=samples,
        **fields,
    )


def stay(after_s, occupation, mgal):
    return [block(after_s + 30 * n, occupation, mgal) for n in range(8)]


def test_the_fix_never_passes_for_the_stations_position(read):
    fix = {"gnss_latitude_deg_e7": -338520575, "gnss_longitude_deg_e7": 1512090535}
    visit = Occupation(number=1, station="A", gnss_height_mm=41500, gnss_sd_mm=2800, **fix)
    row = read(visit, block(0)).iloc[0]
    columns = ["gnss_latitude_deg", "gnss_longitude_deg", "gnss_height_m", "gnss_sd_m"]
    assert row[columns].tolist() == [-33.8520575, 151.2090535, 41.5, 2.8]
    assert row[["latitude_deg", "height_m"]].isna().all()


def test_each_power_on_with_an_unset_clock_has_a_name(read):
    timeless = {"flags": CLOCK_UNSET}
    table = read(block(0, **timeless), Restart(), Restart(), block(30, **timeless), block(60))
    assert table["power_on"].tolist() == ["abcdef-7-1", "abcdef-7-2", ""]


def test_only_a_steady_stretch_after_a_move_is_one(read):
    before_start, after_stop, clamped = stay(0, 0, 1.0), stay(480, 0, 1.0), stay(720, 0, 100.0)
    table = read(*before_start, *stay(240, 1, 1.0), *after_stop, *clamped, *stay(960, 0, 1.01))
    assert table["stretch"].tolist() == [""] * 32 + ["33"] * 8


def test_a_meter_that_was_moved_with_no_start_is_not_one_station(read):
    assert set(read(*stay(0, 0, 1.0), *stay(900, 0, 1.0))["station"]) == {"unnamed"}
    assert set(read(*stay(0, 0, 1.0), *stay(900, 0, 3.0))["stretch"]) == {"1", "9"}


@pytest.mark.parametrize(("by", "moved_s", "error_s"), [(0, 0, -21600), (BY_GNSS, 21600, np.nan)])
def test_a_keyed_time_that_is_later_found_wrong(read, by, moved_s, error_s):
    keyed, found = ClockSet(flags=BY_HAND, error_s=21600), ClockSet(flags=by, error_s=-21600)
    table = read(block(0), keyed, block(-20000), found, block(3000))
    assert [t.timestamp() - NOON_S for t in table["utc"]] == [0, moved_s - 20000, 3000]
    errors_s = table["meter_clock_error_s"].tolist()
    assert errors_s == pytest.approx([np.nan, error_s, np.nan], nan_ok=True)


@pytest.mark.parametrize(("logger_fast_s", "error_s"), [(0, 21600), (-21600, 0)])
def test_a_scintrex_is_not_blamed_for_the_loggers_clock(read, logger_fast_s, error_s):
    text = b" 3.0 12.0 25.0 4000.100 0.020 1.5 -2.5 0.30 0.050 60 0 12:00:00 45334.5 0.0 2026/06/15"
    visit = Occupation(number=1, alarms=0, meter_ahead_s=21590, meter_ahead_within_s=60)
    row = Reading(utc_s=NOON_S, occupation=1, row=text)
    table = read(Meter(model="cg5", utc_offset_s=0), visit, row, ClockSet(error_s=logger_fast_s))
    assert table["meter_clock_error_s"].tolist() == [error_s]


@pytest.mark.parametrize(("stored", "alarms"), [(None, ["", "", "TARE?"]), (0, ["", "", ""])])
def test_the_first_firmwares_alarms_are_worked_out_again(read, stored, alarms):
    records = []
    for number, (name, value) in enumerate([("A", 0), ("B", 9000), ("A", 1500)], 1):
        figures = {"end_utc_s": NOON_S + 900 * number, "value_mgal_e4": value, "kept": 9}
        visit = Occupation(number=number, station=name, flags=CLOSED, alarms=stored, **figures)
        records += [block(900 * number, number), visit]
    table = read(*records)
    assert table["alarms"].tolist() == alarms
    assert table["alarm_mgal"].fillna(0).sum() == (0.15 if stored is None else 0)
