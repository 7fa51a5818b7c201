import numpy as np
import openpyxl
import pandas as pd
import pytest

from gravlog._cli.main import main
from gravlog._formats.exchange.export import read_survey
from support.exchange import written

# Simulated: 0.01 mGal of drift an hour, no tide, and a tare of 0.2 mGal on the second day.
BOOK = """station,utc,meter,reading_mgal
BASE,2024-03-15T22:00Z,G1,100.00
=1+2,2024-03-15T23:00Z,G1,110.01
<i id=x>,2024-03-16T00:00Z,G1,95.02
BAD,2024-03-16T00:30Z,G1,50.00
BASE,2024-03-16T01:00Z,G1,100.03
BASE,2024-03-17T08:00Z,G1,101.00
=1+2,2024-03-17T09:00Z,G1,111.21
BASE,2024-03-17T10:00Z,G1,101.22
"""
PLACES = """station,latitude_deg,longitude_deg,height_m,gravity_mgal,\
other_height_m,preferred_height,height_source,other_height_source
BASE,-0.5,36.25,304.8,978000,,,A,
=1+2,-0.51,36.26,300,,274.32,other,P,R
<i id=x>,-0.52,36.27,335.28,,,,,
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("reduction")
    words = [
        *("reduce", written(root / "book.csv", BOOK), "-o", root / "out", "--no-report"),
        *("--stations", written(root / "places.csv", PLACES), "--skip", "BAD"),
        *("--tide", "none", "--drift", "linear", "--tare", "2024-03-17T08:30Z=0.2"),
    ]
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    assert not stop.value.code
    return root / "out"


def exported(cli, folder, path, *more):
    outcome = cli("export", folder, "-o", path, *more)
    assert outcome.status == 0, outcome.stderr
    return path


@pytest.mark.parametrize("kind", ["csv", "xlsx", "geojson", "plouff", "micrograv", "data-sheet"])
def test_every_station_comes_back_under_its_own_name(cli, folder, tmp_path, kind):
    back = read_survey([exported(cli, folder, tmp_path / "out", "--format", kind)]).stations
    gravity = back.set_index("station")["gravity_mgal"].dropna().to_dict()
    assert gravity == pytest.approx({"BASE": 978000, "=1+2": 978010, "<i id=x>": 977995}, abs=1e-3)


def test_a_workbook_has_the_occupations_too(cli, folder, tmp_path):
    book = openpyxl.load_workbook(exported(cli, folder, tmp_path / "out.xlsx"))
    titles, *rows = book["occupations"].values
    assert pd.DataFrame(rows, columns=titles)["reading_mgal"].tolist()[:2] == [100, 110.01]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_micrograv_lines_add_up(cli, folder, tmp_path):
    text = exported(cli, folder, tmp_path / "out", "--format", "micrograv").read_text()
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    assert [len(line) for line in lines] == [151] * 7
    fields = np.array([line.rsplit(maxsplit=13) for line in lines])
    assert fields[1, 4:9].tolist() == [
        "2024/03/15",
        "23:00:00",
        "36.260000",
        "-0.510000",
        "300.000",
    ]
    gravity, change, drift, uncorrected = fields[:, [2, 10, 11, 12]].astype(float).T
    assert drift == pytest.approx([0, -0.01, -0.02, -0.03, 0, -0.21, -0.22], abs=1e-3)
    assert gravity - change - drift - uncorrected == pytest.approx(
        [977900] * 4 + [977899] * 3, abs=1e-3
    )


def test_a_data_sheet_for_each_day(cli, folder, tmp_path):
    words = ("--format", "data-sheet", "--heading", "Rift traverse")
    first, second = exported(cli, folder, tmp_path / "out", *words).read_text().split("\f")
    assert first.splitlines()[:2] == [
        "GRAVITY DATA SHEET Rift traverse",
        "DATE 2024-03-15  METER G1  MAIN BASE BASE  VALUE 978000.00  DRIFT 0.030",
    ]
    (row,) = (line.split() for line in first.splitlines() if line.startswith("=1+2"))
    assert row[1:9] == ["0", "30.60S", "36", "15.60E", "900.0", "R", "2300", "978010.00"]
    assert row[-3:-1] == ["984.3", "P"]
    assert "3 STATIONS, 4 OCCUPATIONS" in first
    assert "NOTE BAD at 2430 was left out" in first
    assert "NOTE A tare of +0.200 mGal before =1+2 at 0900." in second


def test_the_reduction_is_not_written_over(cli, folder):
    assert cli("export", folder, "-o", folder / "stations.csv").status == 2
