"""A DataFrame serves wherever a table's path does."""

import pandas as pd
import pytest

import gravlog
from support.formats import SAMPLES

PLACES = pd.DataFrame(
    {"station": ["007", "=B", "C, Ö"], "latitude_deg": [40, 40.01, 40], "height_m": 100.0}
).assign(longitude_deg=[10, 10, 10.01])
BOOK = pd.DataFrame(
    {
        "station": PLACES["station"][[0, 1, 2, 0]].to_numpy(),
        "utc": pd.date_range("2024-03-15T08:00", periods=4, freq="h", tz="Asia/Tokyo"),
        "reading_mgal": [100.0, 110.01, 95.02, 100.03],
    }
)


@pytest.mark.parametrize("name", ["cg5.txt", "cg3.txt", "cg6.dat", "burris.txt", "book.csv"])
def test_readings_reduce_as_their_file_does(name):
    options = {"drift": "linear", "tide": "none" if name == "book.csv" else "elastic"}
    direct = gravlog.reduce(SAMPLES / name, **options)
    through = gravlog.reduce(gravlog.read_readings(SAMPLES / name), **options)
    pd.testing.assert_frame_equal(through.stations, direct.stations, atol=1e-6, rtol=0)


def test_a_written_folder_keeps_its_tables_and_can_be_run_again(cli, tmp_path):
    result = gravlog.reduce(
        [BOOK],
        stations=PLACES.set_index("station"),
        bases={"007": 980_100},
        tide="none",
        drift="linear",
    )
    assert result.stations["station"].tolist() == PLACES["station"].tolist()
    assert result.stations["gravity_mgal"].tolist() == pytest.approx(
        [980_100, 980_110, 980_095], abs=1e-6
    )
    assert result.stations["free_air_mgal"].notna().all()
    result.write(tmp_path / "a", report=False)
    assert {path.stem for path in (tmp_path / "a").glob("*.csv")} == set(result.tables)
    again = cli("reduce", tmp_path / "a/settings.toml", "-o", tmp_path / "b", "--no-report")
    assert again.status == 0, again.stderr
    assert (tmp_path / "b/stations.csv").read_bytes() == (tmp_path / "a/stations.csv").read_bytes()


def test_a_plan_from_a_dataframe():
    assert set(gravlog.plan(PLACES, base="007")["station"]) == set(PLACES["station"])


def test_errors_and_notices_point_at_the_keyword_and_row():
    result = gravlog.reduce(BOOK, stations=PLACES.assign(latitude_deg=[40, "north", 40]))
    assert any(notice.message.startswith("stations.iloc[1]: ") for notice in result.notices)
    with pytest.raises(gravlog.DataError, match=r"^files: ") as caught:
        gravlog.reduce(BOOK.drop(columns="reading_mgal"))
    assert caught.value.path is None
