"""Gradients from simulated readings with a known truth, and from two real CG-6 files."""

import numpy as np
import pandas as pd
import pytest

import gravlog
from gravlog._base.notices import collect_notices

UP_AND_DOWN_M = [0.2, 0.7, 1.2, 0.7, 0.2, 1.2, 0.2, 0.7, 1.2, 0.2]


def book(heights_m=UP_AND_DOWN_M, name="P", gradient=-0.285, quadratic=0.0, seed=0, **others):
    """Simulated, with 2 µGal of error at each set-up. `name` may be a function of the height."""
    random = np.random.default_rng(seed)
    rows = []
    for visit, h in enumerate(heights_m):
        mgal = others.get("mgal", 3000) + gradient * h + quadratic * h**2 + random.normal(0, 0.002)
        for minute in range(7 * visit, 7 * visit + 5):
            utc = pd.Timestamp(others.get("start", "2031-05-06T07:00Z")) + pd.Timedelta(
                minutes=minute
            )
            reading = mgal + 0.03 * minute / 60 + random.normal(0, 0.001)
            rows.append((name(h) if callable(name) else name, utc, reading, h))
    return pd.DataFrame(rows, columns=["station", "utc", "reading_mgal", "instrument_height_m"])


def level(h):
    return {0.2: "1", 0.7: "2", 1.2: "3"}[h]


def gradient(readings, **options):
    with collect_notices() as notices:
        table = gravlog.gradient(readings, **{"tide": "none", **options})
    return table, [notice for notice in notices if notice.severity != "note"]


@pytest.mark.parametrize(
    ("name", "options", "mark"),
    [
        ("P", {}, "P"),
        (lambda h: f"P7-{level(h)}", {}, "P7"),
        (level, {"marks": "PILLAR"}, "PILLAR"),
        (level, {"marks": {"PILLAR": "1,2,3"}}, "PILLAR"),
    ],
)
def test_one_name_or_a_name_for_each_level(name, options, mark):
    table, warnings = gradient(book(name=name), **options)
    assert (table["station"].tolist(), table["visits"][0], warnings) == ([mark], 10, [])
    assert table["gradient_mgal_per_m"][0] == pytest.approx(-0.285, abs=0.004)
    assert 0.001 < table["sd_mgal_per_m"][0] < 0.005


def test_each_mark_of_a_file_has_its_own_gradient():
    parts = [
        book(name=lambda h: f"A{h}m"),
        book(name="B", gradient=-0.35, mgal=3010, start="2031-05-06T09:00Z"),
        book([0.2], name="HOME", mgal=2990, start="2031-05-06T11:00Z"),
    ]
    table, _ = gradient(pd.concat(parts))
    found = table.set_index("station")["gradient_mgal_per_m"].to_dict()
    assert found == pytest.approx({"A": -0.285, "B": -0.35}, abs=0.004)


@pytest.mark.parametrize("name", ["P", level])
@pytest.mark.parametrize("typed_m", [1.02, 2.1, 12.0, 0.12])
def test_a_mistyped_height_is_named_and_its_remedy_works(cli, tmp_path, name, typed_m):
    readings = book(name=name)
    readings.loc[25:29, "instrument_height_m"] = typed_m
    table, (warning,) = gradient(readings)
    assert warning.code == "height-mistyped"
    assert warning.options[1].endswith("@2031-05-06T07:35:00=1.200")
    assert table["gradient_mgal_per_m"][0] == pytest.approx(-0.285, abs=0.005)
    readings.to_csv(tmp_path / "book.csv", index=False)
    mended = cli("gradient", tmp_path / "book.csv", "--tide", "none", *warning.options)
    assert mended.table["visits"][0] == 10 and "warning" not in mended.stderr


def test_a_bad_reading_is_not_called_a_height():
    readings = book()
    readings.loc[25:29, "reading_mgal"] += 0.05
    _, (warning,) = gradient(readings)
    assert (warning.code, warning.options) == (
        "gradient-outlier",
        ("--skip", "P@2031-05-06T07:35:00"),
    )


def test_a_curve_is_pointed_out_and_then_fitted():
    readings = book(gradient=-0.38, quadratic=0.06)
    assert [warning.options for warning in gradient(readings)[1]] == [("--quadratic",)]
    table, warnings = gradient(readings, quadratic=True)
    found = table.loc[0, ["gradient_mgal_per_m", "quadratic_mgal_per_m2"]].tolist()
    assert (found, warnings) == (pytest.approx([-0.38, 0.06], abs=0.025), [])  # the SDs are 0.012


def test_heights_in_feet_are_a_problem():
    readings = book()
    readings["instrument_height_m"] /= 0.3048
    assert "gradient-unlikely" in [warning.code for warning in gradient(readings)[1]]


@pytest.mark.parametrize(
    ("readings", "options", "words"),
    [
        (book().drop(columns="instrument_height_m"), {}, "no instrument heights"),
        (book([0.2, 0.2]), {}, "No mark was read at two heights"),
        (book([0.2, 1.2] * 3), {"quadratic": True}, "fewer than 3 heights"),
        (book(name=level), {"marks": "P=1,4"}, "no station named 4"),
    ],
)
def test_what_gives_no_gradient_is_refused(readings, options, words):
    with pytest.raises(gravlog.DataError, match=words):
        gradient(readings, **options)


@pytest.mark.parametrize("words", [(), ("--quadratic",)])
def test_the_table_brings_a_survey_down_to_its_mark(cli, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    book(name="<b>P", gradient=-0.22).to_csv("levels.csv", index=False)
    made = cli(
        "gradient", "levels.csv", "--tide", "none", "-o", "g.csv", "--plot", "g.html", *words
    )
    assert made.status == 0 and "<b>P:" not in (tmp_path / "g.html").read_text("utf-8")
    survey = pd.DataFrame({"station": ["A", "<b>P", "A"], "reading_mgal": [10, 12 - 0.22, 10]})
    survey["utc"] = pd.date_range("2031-05-07T08:00Z", periods=3, freq="30min")
    survey["instrument_height_m"] = [0, 1, 0]
    stations = gravlog.reduce(survey, stations="g.csv", tide="none").stations
    assert stations["gravity_mgal"][1] == pytest.approx(2, abs=0.008)


@pytest.mark.slow
def test_the_stated_errors_hold():
    results = [gradient(book(seed=seed)) for seed in range(40)]
    tables = pd.concat(table for table, _ in results)
    scores = (tables["gradient_mgal_per_m"] + 0.285) / tables["sd_mgal_per_m"]
    assert (scores.abs() < 2).mean() >= 0.9 and scores.std() > 0.4
    assert sum(bool(warnings) for _, warnings in results) <= 2


def test_real_marks(reference_data):
    table, warnings = gradient(reference_data / "surveys/gradient/mark-1253.dat", tide="elastic")
    assert (table["gradient_mgal_per_m"][0], warnings) == (pytest.approx(-0.303, abs=0.004), [])
    _, warnings = gradient(reference_data / "surveys/gradient/mark-1089.dat", tide="elastic")
    visit, _, height_m = warnings[0].options[1].partition("=")  # the file has 1.210
    assert (visit, float(height_m)) == ("3@2023-04-14T06:33:40", pytest.approx(1.12, abs=0.002))
