import pytest

from support.exchange import SAMPLES, written

POINTS = (
    "utc,latitude_deg,longitude_deg,height_m,note\n1970-11-11T22:25:37Z,60.94,-89.82822,0,007\n"
)
SITE = ("--latitude", "-39", "--longitude", "175")


def test_points_keep_their_columns_and_gain_the_tide(cli, tmp_path):
    outcome = cli("tide", written(tmp_path / "p.csv", POINTS), "--tide-factor", "1.16")
    assert outcome.table["tide_mgal"][0] == pytest.approx(-0.0897, abs=0.0001)
    assert ",007," in outcome.stdout


def test_a_point_without_a_place_is_kept_and_named(cli, tmp_path):
    outcome = cli("tide", written(tmp_path / "p.csv", POINTS + "1970-11-11T22:25:37Z,,1,0,\n"))
    assert outcome.table["tide_mgal"].isna().tolist() == [False, True]
    assert "line 3" in outcome.stderr


def test_a_time_out_of_range_names_its_line(cli, tmp_path):
    outcome = cli("tide", written(tmp_path / "p.csv", POINTS.replace("1970", "2170")))
    assert outcome.status == 1
    assert "line 2" in outcome.stderr


def test_a_span_of_dates_is_whole_days(cli):
    table = cli("tide", *SITE, "--from", "2024-03-15", "--to", "2024-03-16").table
    assert len(table) == 288
    assert table["utc"].iloc[[0, -1]].tolist() == ["2024-03-15T00:00:00Z", "2024-03-16T23:50:00Z"]


def test_a_local_day_follows_the_clocks_change(cli):
    words = ("--from", "2024-03-31", "--step", "3600", "--time-zone", "Europe/Paris")
    table = cli("tide", *SITE, *words).table
    assert len(table) == 23
    assert table["utc"][0] == "2024-03-30T23:00:00Z"
    assert table["local_time"][2] == "2024-03-31T03:00:00+02:00"


def test_ocean_loading_has_its_own_column(cli):
    words = ("tide", *SITE, "--from", "2024-03-15")
    table = cli(*words, "--ocean-loading", SAMPLES / "coast.blq").table
    assert 0.003 < table["ocean_loading_mgal"].max() < 0.007
    assert table["tide_mgal"].equals(cli(*words).table["tide_mgal"])


@pytest.mark.parametrize(
    "words",
    [
        (),
        ("p.csv", *SITE),
        ("p.csv", "-o", "p.csv"),
        (*SITE, "--from", "15/03/2024"),
        (*SITE, "--from", "2024-03-15", "--to", "2024-03-14"),
        (*SITE, "--from", "1950-01-01", "--to", "2050-01-01"),
        (*SITE, "--from", "2024-03-15", "--step", "0"),
        (*SITE, "--from", "2024-03-15", "--tide-factor", "nan"),
    ],
)
def test_bad_usage(cli, words):
    outcome = cli("tide", *words)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert outcome.stderr.startswith("error: ")


def test_the_convention_for_the_permanent_tide_is_chosen_and_stated(cli, tmp_path):
    words = ("tide", written(tmp_path / "p.csv", POINTS), "--tide-factor", "1.16")
    free, zero = cli(*words), cli(*words, "--permanent-tide", "zero-tide")
    assert ("tide-free" in free.stderr, "zero-tide" in zero.stderr) == (True, True)
    difference_mgal = zero.table["tide_mgal"][0] - free.table["tide_mgal"][0]
    assert difference_mgal == pytest.approx(0.16 * (0.0913 * 0.764 - 0.0305), abs=5e-5)
