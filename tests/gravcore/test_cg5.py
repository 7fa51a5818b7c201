import contextlib
from calendar import timegm

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravcore.cg5 import Cg5Parser
from gravcore.lines import LineSplitter
from gravcore.scintrex import number_name
from support.meter_text import CG3_ROW, CG5_HEADER, CG5_ROW, parsed

UNDATED = CG5_ROW.removesuffix(b"  2024/02/28")
START = timegm((2024, 2, 29, 3, 28, 30))  # 23:58:30 and a GMT DIFF of 3.5


def test_every_field():
    (reading,) = parsed(Cg5Parser(), CG5_HEADER + CG5_ROW)
    assert vars(reading.header) == {
        "model": "cg5",
        "meter": "40123",
        "gmt_diff_s": 12600,
        "tide_applied": True,
        "latitude_deg_e7": -332500000,
        "longitude_deg_e7": -705000000,
        "tempco_mgal_e4": -1310,
        "drift_mgal_e4": 2500,
        "drift_start_unix_s": timegm((2024, 2, 20, 11, 30, 0)),
    }
    assert vars(reading) == {
        "header": reading.header,
        "station": "963.03",
        "line": "3",
        "unix_s": START,
        "gravity_mgal_e4": 51234570,
        "sd_mgal_e4": 210,
        "tilt_x_arcsec_e1": -15,
        "tilt_y_arcsec_e1": 20,
        "temperature_mk_e2": -75,
        "tide_mgal_e4": -420,
        "duration_s": 60,
        "rejected": 2,
        "altitude_e4": 215000,
        "latitude_deg_e7": None,
        "longitude_deg_e7": None,
    }


def test_the_tide_comes_out_only_if_it_went_in():
    text = CG5_HEADER + CG5_ROW + b"\n/\tTide Correction:     NO\n" + CG5_ROW
    assert [row.untided_mgal_e4() for row in parsed(Cg5Parser(), text)] == [51234990, 51234570]


def test_without_date_dec_time_counts_the_days():
    stale = UNDATED.replace(b"23:58:30", b"00:00:40").replace(b"45318.99750", b"45318.99900")
    later = UNDATED.replace(b"45318.", b"45321.")
    readings = parsed(Cg5Parser(), CG5_HEADER + b"\n".join([UNDATED, stale, later]))
    assert [reading.unix_s - START for reading in readings] == [0, 130, 3 * 86400]


def test_with_no_date_at_all_the_logger_s_clock_serves():
    now = timegm((2025, 1, 1, 0, 0, 20))
    assert Cg5Parser().parse(UNDATED, now).unix_s == now - 110
    assert Cg5Parser().parse(UNDATED).unix_s is None


def test_a_note_names_a_position_until_the_meter_moves():
    row = b"-33.2500000 -70.5000000" + CG5_ROW[22:] + b"\n"
    title = b"/-------LAT--------LONG-----ALT.------GRAV.---SD.\n/\tNote:   \tB-7 21.0\n"
    text = title + row + row.replace(b".2500", b".2503") + row.replace(b".2500", b".2600")
    readings = parsed(Cg5Parser(), text)
    assert [reading.station for reading in readings] == ["B-7", "B-7", "-33.26000 -70.50000"]
    assert (readings[0].latitude_deg_e7, readings[0].longitude_deg_e7) == (-332500000, -705000000)


def test_compass_letters_and_comments():
    text = b"# " + CG5_ROW + b"\n100.000N 25.500E" + CG5_ROW[22:]
    assert [(row.line, row.station) for row in parsed(Cg5Parser(), text)] == [("100N", "25.5E")]


@pytest.mark.parametrize(
    ("printed", "typed"),
    [(b"0.1000000", "0.1"), (b"10031711.0000000", "10031711"), (b"-1234.5670166", "-1234.567")],
)
def test_station_numbers_lose_their_float_noise(printed, typed):
    assert number_name(printed) == typed


@pytest.mark.parametrize(
    "line",
    [
        CG5_ROW[:70],
        CG5_ROW[10:],
        CG5_ROW + CG5_ROW,
        CG5_ROW.replace(b"5123.457", b"51\xf33.457"),
        CG5_ROW.replace(b"23:58", b"24:58"),
        CG5_ROW.replace(b"02/28", b"02/30"),
        CG5_ROW[:-1],
        CG5_ROW.replace(b":58:", b":5:"),
        CG3_ROW,
        b"$ALOD,1.234,1,2,12.4,55.2",
    ],
)
def test_what_is_no_row(line):
    with pytest.raises(ValueError):
        Cg5Parser().parse(line)


@given(st.integers(0, len(CG5_HEADER + CG5_ROW)), st.binary(max_size=4), st.integers(0, 4))
def test_damage_raises_nothing_but_value_error(at, noise, lost):
    parser, text = Cg5Parser(), CG5_HEADER + CG5_ROW
    for line in LineSplitter().feed(text[:at] + noise + text[at + lost :] + b"\n"):
        with contextlib.suppress(ValueError):
            parser.parse(line)
    assert parser.parse(CG5_ROW).gravity_mgal_e4 == 51234570


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("meters/cg5-latlong-notes.txt", 45),
        ("meters/cg5-static-commented.txt", 2334),
        ("meters/cg5-no-date-column.txt", 35),
        ("meters/cg5-seismic-filter.txt", 89),
        ("meters/cg5-tide-off.txt", 31),
        ("meters/cg5-side-by-side-0443.txt", 300),
        ("meters/cg5-side-by-side-1262.txt", 300),
        ("meters/cg5-side-by-side-1265.txt", 300),
        ("surveys/benin/cg5.txt", 15002),
    ],
)
def test_real_files(reference_data, name, count):
    assert len(parsed(Cg5Parser(), (reference_data / name).read_bytes())) == count


def test_the_short_cut_for_usual_rows_gives_what_the_long_way_does(monkeypatch):
    def outcome(line):
        try:
            return vars(Cg5Parser().parse(line)) | {"header": None}
        except ValueError:
            return None

    lines = [
        CG5_ROW[:at] + bytes([byte]) + CG5_ROW[at + replaced :]
        for at in range(22, 96)
        for byte in b"-+._9 x"
        for replaced in (0, 1)
    ]
    quick = list(map(outcome, lines))
    monkeypatch.setattr(Cg5Parser, "_as_printed", lambda *_: None)
    assert quick == list(map(outcome, lines))
    assert sum(map(bool, quick)) > 200


def test_a_note_holds_past_a_stale_position_in_its_first_row():
    def row(north, time):
        return b"%s 8.6750000 " % north + CG5_ROW[23:].replace(b"23:58", time) + b"\n"

    text = (
        b"/--LAT--LONG--GRAV\n/\tNote:\tELM\n" + row(b"47.215", b"08:30") + row(b"47.23", b"08:32")
    )
    text += row(b"47.23", b"08:34") + row(b"47.25", b"08:36")
    names = [reading.station for reading in parsed(Cg5Parser(), text)]
    assert names == ["ELM", "ELM", "ELM", "47.25000 8.67500"]
