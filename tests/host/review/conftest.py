import pandas as pd
import pytest

from support.review import fill, reviewed


@pytest.fixture
def folder(tmp_path):
    """The faulty day and its station table."""
    return fill(tmp_path / "survey")


@pytest.fixture
def tab(folder):
    with reviewed(folder) as opened:
        yield opened


@pytest.fixture
def rerun(cli, tmp_path):
    """What `gravlog reduce settings.toml` gives, which must be what a tab shows."""

    def check(survey):
        outcome = cli("reduce", survey.folder.settings, "-o", tmp_path / "again", "--no-report")
        assert outcome.status == 0, outcome.stderr
        again = pd.read_csv(tmp_path / "again" / "stations.csv", dtype={"station": str})
        shown = survey.result.stations
        assert list(again["station"]) == list(shown["station"])
        for column in ("gravity_mgal", "sd_mgal"):
            assert list(again[column]) == pytest.approx(list(shown[column]), abs=6e-5, nan_ok=True)
        assert survey.result.verdict_sentence in outcome.stderr
        return again

    return check
