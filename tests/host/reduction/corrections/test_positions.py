import numpy as np
import pandas as pd
import pytest

from gravlog._tides.tide import tide_mgal
from support.books import START, at, prepared, reduced, saved, visits

FIX = {"gnss_latitude_deg": 40.0, "gnss_longitude_deg": 10.0, "gnss_height_m": 812.0}


def test_a_skipped_visit_gives_no_position(tmp_path):
    table = visits("ABBA", latitude_deg=[40, 40.01, 40.05, 40], longitude_deg=10.0)
    table = table.assign(height_m=[100, 150, 350, 100], reading_mgal=[100, 90, 50, 100])
    result = reduced(saved(tmp_path / "b.csv", table), bases="A=980150", skips=f"B@{at(60)}")
    station = result.stations.iloc[1]
    assert (station["latitude_deg"], station["height_m"]) == (40.01, 150)
    assert station["free_air_mgal"] == pytest.approx(16.43, abs=0.01)


def test_a_misnamed_visit_does_not_bring_the_other_stations_position():
    table = visits("ABCA", visit=list("1234"), height_m=[100.0, 150.0, 350.0, 100.0])
    table = table.assign(latitude_deg=40.0, longitude_deg=10.0)
    assert prepared(table, renames=f"C@{at(60)}=B")[0].places["height_m"]["B"] == 150
    assert np.isnan(prepared(table, renames=f"C@{at(60)}=D")[0].places["height_m"]["D"])


def test_a_skipped_row_lends_its_position_to_no_neighbour():
    table = visits("ABC", latitude_deg=[40, -60, np.nan], longitude_deg=[10, 99, np.nan])
    assert prepared(table, skips="B", tide="elastic")[0].sites.iloc[2].tolist() == [40, 10, 0]


def test_the_receivers_position_serves_for_the_tide_before_the_meters_site():
    table = visits("A", meter_latitude_deg=-30.0, meter_longitude_deg=100.0, **FIX)
    survey, notices = prepared(table, tide="elastic")
    assert survey.readings["tide_mgal"][0] == pytest.approx(tide_mgal(START.timestamp(), 40, 10, 0))
    assert not notices


def test_the_receivers_height_makes_an_anomaly_only_when_asked(tmp_path):
    book = saved(tmp_path / "b.csv", visits("ABA", meter_tide_mgal=0.0, **FIX))
    unasked = reduced(book, bases="A=980000").stations
    assert unasked.reindex(columns=["height_m", "free_air_mgal"]).isna().all(axis=None)
    surveyed = pd.DataFrame(
        {"station": ["A"], "latitude_deg": 40, "longitude_deg": 10, "height_m": 5}
    )
    places = saved(tmp_path / "s.csv", surveyed)
    asked = reduced(book, bases="A=980000", gnss_heights=True, stations=places)
    assert asked.stations["height_m"].tolist() == [5, 812]
    assert asked.stations["free_air_mgal"].notna().all()
    assert ("B",) in [n.stations for n in asked.notices if n.code == "height-from-meter"]
