"""Ties to absolute stations."""

import numpy as np
import pandas as pd
import pytest

from support.books import gravity, prepared, reduced, saved, visits

REPORT = """Micro-g LaCoste g Processing Report

Station Data
Name: A
Lat:  45.00000 Long: 12.00000 Elev: 1500.00 m
Transfer Height: 100.00 cm
Gradient: -2.800 µGal/cm

Processing Results
Date: {date}
Gravity:   {ugal} µGal
Total Uncertainty: 5.00 µGal
"""


@pytest.fixture
def book(tmp_path):
    return saved(tmp_path / "book.csv", visits())


def table(path, **columns):
    return saved(path, pd.DataFrame(columns))


def test_the_report_nearest_in_time_is_brought_down_to_the_mark(book, tmp_path):
    (tmp_path / "a10").mkdir()
    for date, ugal in (("04/02/24", 980299720), ("09/20/25", 980299777)):
        report = REPORT.format(date=date, ugal=f"{ugal}.00")
        (tmp_path / "a10" / f"{ugal}.project.txt").write_text(report, "cp1252")
    result = reduced(book, stations=tmp_path / "a10")
    assert gravity(result) == pytest.approx({"A": 980300, "B": 980301.5, "C": 980297.75}, abs=1e-5)
    assert result.stations["sd_mgal"][0] == pytest.approx(0.005, abs=1e-5)
    assert "gravity_height_m" not in result.stations
    assert len(result.checksums) == 3
    later = saved(tmp_path / "later.csv", visits("ABA", first_min=530 * 1440))
    survey = prepared(book, later, stations=tmp_path / "a10", start="2025-01-01")[0]
    assert survey.bases["A"][0] == pytest.approx(980300.057, abs=1e-5)


def test_tables_are_joined_and_the_gradients_error_goes_into_the_base(book, tmp_path):
    known = {"gravity_mgal": 980000, "sd_mgal": 0.003, "gravity_height_m": 1.25}
    slope = {"gradient_mgal_per_m": -0.25, "sd_mgal_per_m": 0.0032}
    tables = [
        table(tmp_path / "absolute.csv", station=["A"], **known),
        table(tmp_path / "gradient.csv", station=["A"], **slope),
    ]
    assert prepared(book, stations=tables)[0].bases["A"] == pytest.approx(
        (980000.3125, 0.005), abs=1e-6
    )
    survey, notices = prepared(book, stations=tables[0])
    expected = (980000 + 1.25 * 0.3086, np.hypot(0.003, 1.25 * 0.03))
    assert survey.bases["A"] == pytest.approx(expected, abs=1e-6)
    assert notices["gradient-assumed"].stations == ("A",)


def test_the_burris_surveys_agree_with_gsadjust(reference_data):
    files = sorted((reference_data / "meters").glob("burris-*.txt"))
    result = reduced(
        *files, stations=reference_data / "surveys/absolute", tide="elastic", drift="auto"
    )
    published = {"rg26": 979197.8824, "rg36": 979198.0347, "rg37": 979198.2923, "rg57": 979198.6978}
    misfits = [gravity(result)[name] - value for name, value in published.items()]
    assert np.sqrt(np.mean(np.square(misfits))) < 0.006


def test_obergurgl_agrees_with_the_national_network_given_its_heights(reference_data, tmp_path):
    file = reference_data / "meters" / "cg5-latlong-notes.txt"
    marks = table(
        tmp_path / "s.csv", station=["0-173-02", "1-173-05"], gradient_mgal_per_m=[0.19, 0.189]
    )
    options = {"stations": marks, "tide": "elastic", "drift": "auto"}
    assert reduced(file, **options).verdict != "good"
    result = reduced(file, note_heights="cm", **options)
    assert (result.verdict, gravity(result)["1-173-05"]) == (
        "good",
        pytest.approx(-0.412, abs=0.01),
    )
