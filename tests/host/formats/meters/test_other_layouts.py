"""The CG-6's tablet and stars, titled feedback samples, Geosoft RAW, and what is only a guess."""

import numpy as np
import pandas as pd
import pytest

from gravlog._base.arrays import unix_seconds
from gravlog._base.errors import DataError
from gravlog._formats.options import ReadOptions
from gravlog._formats.read import read_readings
from gravlog._formats.recognition import file_format
from gravlog._tides.tide import tide_mgal
from support.formats import SAMPLES, assert_same_readings, noticed, read, sample, saved

UTC = {"time_zone": "UTC"}


def changed(folder, name, *edits, **options):
    text = sample(name)
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return noticed(read_readings, saved(folder, text), **options)


def test_the_tablets_columns():
    readings = read(SAMPLES / "cg6-tablet.dat")[0]
    row = readings.iloc[2]
    assert row[["meter", "meter_model", "is_sample", "line"]].tolist() == ["777", "cg6", True, "3"]
    numbers = ["meter_tide_mgal", "instrument_height_m", "meter_drift_mgal", "latitude_deg"]
    assert row[numbers].tolist() == pytest.approx([-0.030, 0.215, 0.25, 46.5125])
    assert readings["visit"].nunique() == 5


@pytest.mark.parametrize(
    ("correction", "mgal"), [("Tidal", 3500.0), ("Ocean Load", 3500.024), ("Drift", 3500.022)]
)
def test_only_what_the_tablet_added_is_taken_out(correction, mgal, tmp_path):
    edits = (f"{correction} Correction: Enabled", f"{correction} Correction: Disabled")
    assert changed(tmp_path, "cg6-tablet.dat", *edits)[0]["reading_mgal"][0] == pytest.approx(mgal)


def test_the_tablets_milliseconds_count(tmp_path):
    readings = changed(tmp_path, "cg6-tablet.dat", "21 30  5   0", "21 30  5 250")[0]
    assert readings["utc"][0] == pd.Timestamp("2024-03-15T21:30:05.25Z")


def test_the_tablets_columns_may_change_between_occupations(tmp_path):
    titles = "CorrGravity(mGals) Year Month DayOfMonth Hour Minute Second".replace(" ", "\n/ ")
    more = f"/ Station: Old Mill\n/ Tidal Correction: Disabled\n/ Column Headers:\n/ {titles}\n"
    rows = "3400.5 2024 3 16 1 2 3\n3400.5 2024 2 30 1 2 4\n"
    readings, notices = read(saved(tmp_path, sample("cg6-tablet.dat") + more + rows))
    assert readings.iloc[-1][["station", "reading_mgal"]].tolist() == ["Old Mill", 3400.5]
    assert readings["utc"].iloc[-1] == pd.Timestamp("2024-03-16T01:02:03Z")
    assert "no such date" in notices


def test_a_real_tablet_file_is_its_parts_and_its_tide_confirms_utc(reference_data):
    path = reference_data / "meters" / "cg6-tablet-start.dat"
    readings, notices = read(path)
    cells = pd.read_csv(path, sep=r"\s+", header=None, comment="/")
    assert (len(readings), readings["station"].nunique(), notices) == (80, 2, "")
    parts = cells[[10, 18, 21, 22]].sum(axis=1)
    assert list(readings["reading_mgal"]) == pytest.approx(list(parts), abs=1e-6)
    place = readings[["latitude_deg", "longitude_deg"]].to_numpy().T
    assert list(cells[19]) == pytest.approx(
        tide_mgal(unix_seconds(readings["utc"]), *place, 0), abs=0.003
    )


@pytest.mark.parametrize(
    ("cell", "lost"),
    [
        ("0.0150", ["sd_mgal"]),
        ("-0.5", ["tilt_x_arcsec"]),
        ("-0.0220", ["meter_tide_mgal"]),
        ("3500.0010", []),
        ("0.0017", []),
    ],
)
def test_stars_lose_only_their_cell(cell, lost, tmp_path):
    clean = read(SAMPLES / "cg6.dat")[0]
    lines = sample("cg6.dat").splitlines(keepends=True)
    lines[9] = lines[9].replace(f"\t{cell}\t", "\t******\t")
    readings, notices = read(saved(tmp_path, "".join(lines)))
    clean.loc[1, lost] = np.nan
    assert_same_readings(readings, clean)
    assert "*" in lines[9] and notices == ""


def test_feedback_samples_with_and_without_a_counter(tmp_path):
    small = (",3500.0", ",-85.0", ",3471.", ",-13.", ",3413.", ",-72.")
    readings, notices = changed(tmp_path, "aliod-titled.csv", *small, **UTC)
    assert readings.loc[0, ["reading_mgal", "level_long", "temperature_c"]].tolist() == [
        -85.022,
        -5120,
        49.2,
    ]
    assert readings["is_sample"].all() and "not to have been turned" in notices
    turned = changed(tmp_path, "aliod-titled.csv", *small, ",0.000,", ",110.5,", **UTC)[0]
    assert turned.loc[0, ["dial", "feedback_mgal"]].tolist() == [110.5, -85.022]
    assert turned["reading_mgal"].isna().all()


def test_feedback_samples_go_by_their_titles_and_need_their_zone(tmp_path):
    clean = read(SAMPLES / "aliod-titled.csv", **UTC)[0]
    assert clean.loc[0, ["meter_tide_mgal", "height_m", "meter"]].tolist() == [
        -0.022,
        812.4,
        "D777",
    ]
    rows = [line.split(",")[::-1] for line in sample("aliod-titled.csv").splitlines()]
    path = saved(tmp_path, "".join(" ".join(row).replace("24T", "24 ") + "\n" for row in rows))
    assert_same_readings(read(path, **UTC)[0], clean)
    assert "--time-zone" in read(path)[1]


def test_geosoft_dates_come_from_dt_where_rows_have_none(tmp_path):
    edits = (
        "2024/03/15 ",
        "* ",
        "3 1 * * 2024/03/16 00:10",
        "dt=2024/03/16 op=jd\n3 -1 5 5 * 00:10",
    )
    readings, notices = changed(
        tmp_path, "geosoft.raw", *edits, "Elev\n", f"Elev\n{9 * '* '}\n/ windy\n", **UTC
    )
    clean = noticed(read_readings, SAMPLES / "geosoft.raw", **UTC)[0]
    assert_same_readings(readings, clean)
    assert clean.loc[0, ["instrument_height_m", "height_m", "line"]].tolist() == [0.215, 812.4, "3"]
    assert (
        "Not used: X, Y, op=" in notices and "marks a base" in notices and "left out" not in notices
    )


def test_geosoft_heights_in_feet():
    row = read(SAMPLES / "geosoft.raw", height_unit="ft", **UTC)[0].iloc[0]
    assert [row["instrument_height_m"], row["height_m"]] == pytest.approx([0.065532, 247.61952])


def test_geosofts_rdng_is_a_dial_with_a_table_and_else_mgal_with_a_warning():
    path = SAMPLES / "geosoft.raw"
    assert read(path, **UTC)[0]["dial"][0] == 3500.022
    readings, notices = noticed(read_readings, path, **UTC)
    assert readings["reading_mgal"][0] == 3500.022 and "--column reading_mgal=Rdng" in notices


@pytest.mark.parametrize("name", ["cg5.txt", "cg6.dat", "cg3.txt", "cg6-tablet.dat"])
def test_an_unknown_layout_is_not_called_damaged(name, tmp_path):
    lines = sample(name).splitlines()
    rows = set(read(SAMPLES / name)[0]["file_line"])
    text = "".join(
        f"{line}\t7\t8\n" if n in rows else f"{line}\n" for n, line in enumerate(lines, 1)
    )
    with pytest.raises(DataError, match="no row has a layout that gravlog knows") as error:
        read(saved(tmp_path, text))
    assert "again" not in str(error.value) and "damage" not in error.value.problem


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (9 * "1 52.1 3.4 8.0 9.1 0.2 17.5 4 4 10:00:00\n", "place of its tide|no row"),
        (9 * "1 52.1 -3.4 8.0 9.1 0.2 0.1 4 4 10:00:00\n", "place of its SD"),
        (
            "a b c d e f g h i j\n" + 9 * "1 52.1 3.4 8.0 9.1 0.2 0.1 4 4 10:00:00\n",
            "titles|no field book",
        ),
        ("1 52.1 3.4 8.0 9.1 0.2 0.1 4 4 10:00:00\n" + 9 * "1 52.1 3.4 8 10:00:00\n", "most of"),
    ],
)
def test_a_shape_that_the_rest_speaks_against_is_refused(text, why, tmp_path):
    with pytest.raises(DataError, match=why):
        read(saved(tmp_path, text))


def test_naming_the_columns_makes_a_field_book_of_any_shape():
    path = SAMPLES / "burris.txt"
    columns = ("station=#1", "date=#4", "time=#5", "reading_mgal=#6")
    readings = read(path, columns=columns, **UTC)[0]
    assert readings.loc[0, ["reading_mgal", "meter_model"]].tolist() == [3500.0, ""]


def test_a_format_is_named():
    names = {file_format(path, ReadOptions()) for path in SAMPLES.iterdir()}
    assert {"ZLS Burris file", "Geosoft RAW file", "Scintrex CG-6 tablet file", None} <= names
