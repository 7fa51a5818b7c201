"""Each way of mending a survey, on a simulated day whose truth is known."""

import re

import pandas as pd
import pytest

from gravlog._base.csv_output import write_csv
from gravlog._report.edits import choices_in
from gravlog._review.fields import field_for
from gravlog._review.moves import moves_between
from gravlog._review.visits import find_visit
from support.report_surveys import places, readings, visits
from support.review import KNOCKED, MISNAMED, SPOILT, TRUE_MGAL, reviewed, visit


def edits(tab):
    return [choice.words for choice in choices_in(tab.survey.settings)]


def in_use(tab, place):
    flags = find_visit(tab.survey.result, visit(place)).readings["flag"]
    return "".join("." if flag else "x" for flag in flags)


def choose(tab, place, first, last, keep):
    """Readings of the simulated CG-5 are 35 s apart."""
    span = {"first": 35 * first, "last": 35 * last}
    return tab.take("readings", visit=visit(place), keep=str(keep).lower(), **span)


def test_three_faults_are_mended_and_reduce_agrees(tab, rerun):
    tab.take("base", station="100", gravity="979790", sd="")
    assert abs(tab.gravity_mgal["105"] - TRUE_MGAL["105"]) > 0.02
    assert '<button name="listed" value="102">' in tab.dialog("rename", visit=visit(MISNAMED)).html
    assert tab.text.split("Click the right one. ")[1].startswith("102 ")
    tab.take("rename", visit=visit(MISNAMED), listed="102", name="", reason="Wrong key")
    choose(tab, SPOILT, 7, 7, keep=False)
    assert "Left out 1 reading of 105 at 16:31." in tab.text
    assert tab.survey.moves.table["station"][0] == "105"
    assert tab.survey.moves.table["change_mgal"][0] < -0.02
    assert "Between 100 at 18:36 and 109 at 19:01" in tab.dialog("tare", visit=visit(KNOCKED)).text
    tab.take("tare", visit=visit(KNOCKED), moment="2026-06-15T18:53:00", size="")
    assert dict(tab.gravity_mgal) == pytest.approx(TRUE_MGAL, abs=0.008)
    assert tab.survey.result.verdict == "good"
    assert "Wrong key" in tab.survey.folder.settings.read_text("utf-8")
    rerun(tab.survey)


def test_readings_go_and_come_back_with_the_fewest_edits(tab, rerun):
    before = in_use(tab, 1)
    assert before.startswith("......xxxxxxxx")
    choose(tab, 1, 7, 11, keep=False)
    assert in_use(tab, 1)[6:13] == "x.....x"
    tab.take("reason", flag="--skip-readings", text=edits(tab)[0].split()[1], reason="lorry")
    choose(tab, 1, 9, 9, keep=True)
    assert in_use(tab, 1)[6:13] == "x..x..x"
    assert [choice.reason for choice in choices_in(tab.survey.settings)] == ["lorry", "lorry"]
    rerun(tab.survey)
    choose(tab, 1, 7, 11, keep=True)
    assert (in_use(tab, 1), edits(tab)) == (before, [])
    choose(tab, 1, 5, 5, keep=True)
    assert in_use(tab, 1).startswith(".....xx")
    choose(tab, 1, 5, 5, keep=False)
    assert (in_use(tab, 1), edits(tab)) == (before, [])


def test_one_sample_among_two_a_second_is_left_out_alone(tmp_path):
    route = visits("ABA")
    write_csv(readings(route, places(["A", "B"])[1], "aliod"), tmp_path / "aliod.csv")
    with reviewed(tmp_path) as tab:
        before = in_use(tab, 1)
        for at_s in (400, 410.5):
            tab.take("readings", visit=visit(1), first=at_s, last=at_s, keep="false")
        changed = [
            n
            for n, pair in enumerate(zip(before, in_use(tab, 1), strict=True))
            if len(set(pair)) > 1
        ]
        assert changed == [800, 821]


def test_a_visit_comes_back_out_of_a_skipped_station(tab):
    tab.set("--skip", "104")
    assert "Now without a value: 104." in tab.text
    tab.take("use", visit=visit(4))
    assert edits(tab) == ["--skip 104@2026-06-15T19:51:00"]
    tab.take("use", visit=visit(14)).take("skip", visit=visit(1))
    assert edits(tab) == ["--skip 101@2026-06-15T14:26:00"]


def test_a_visit_is_renamed_twice_and_skipped_under_its_new_name(tab):
    tab.take("rename", visit=visit(MISNAMED), name="typo")
    tab.take("rename", visit=visit(MISNAMED), name="102").take("skip", visit=visit(MISNAMED))
    tab.take("use", visit=visit(MISNAMED))
    row = tab.survey.result.occupations.iloc[MISNAMED]
    assert (row["station"], row["flag"]) == ("102", "")


def test_the_split_that_is_offered_is_at_the_step(tab):
    tab.dialog("split", visit=visit(SPOILT))
    assert 'value="2026-06-15T16:35:05" selected>16:35:05, step +39' in tab.html
    tab.take("split", visit=visit(SPOILT), moment="2026-06-15T16:35:05")
    assert (tab.survey.result.occupations["station"] == "105").sum() == 2


def test_a_height_moves_its_station_by_the_free_air_gradient(tab):
    heights = [f"{name}=0.3" for name in ("100", "101", "102")]
    tab.take("options", flag=["--instrument-height"] * 3, value=heights)
    tab.take("height", visit=visit(1), number="0.8")
    (moved,) = tab.survey.moves.table.itertuples()
    assert (moved.station, moved.change_mgal) == ("101", pytest.approx(0.1543, abs=1e-4))
    assert "101 +154.3 µGal" in tab.text


def test_a_density_moves_the_anomalies_and_a_base_moves_everything(tab):
    tab.take("base", station="101", gravity="", sd="")
    tab.take("base", station="100", gravity="-1.284", sd="")
    assert edits(tab) == ["--base 101=0", "--base 100=-1.284"]
    tab.take("undo")
    tab.take("base", station="100", gravity="979790", sd="0.005")
    assert edits(tab) == ["--base 100=979790+-0.005"]
    assert "at every station" in tab.text
    tab.set("--density", "2000")
    assert "Simple Bouguer anomaly moved at 12 stations" in tab.text
    tab.take("take-back", flag="--density", text="2000")
    assert tab.survey.settings.anomalies.density_kg_m3 == 2670


def test_a_warnings_button_removes_it(tab):
    warned = next(notice for notice in tab.survey.result.findings if notice.options)
    tab.view().submit("Apply")
    assert edits(tab)
    assert warned.message not in [notice.message for notice in tab.survey.result.notices]


def test_a_tare_that_the_repeats_cannot_place_is_asked_about_and_not_guessed(tab):
    assert "Say when…" in tab.text
    (tare,) = (notice for notice in tab.survey.result.notices if notice.code == "tare")
    tab.dialog("tare", found=tare.options[1], message=tare.message)
    assert re.findall(r"Between (\d+) at \S+ and (\d+)", tab.text) == [
        ("100", "109"),
        ("109", "110"),
        ("110", "104"),
    ]


def test_a_step_that_cannot_work_is_explained_and_changes_nothing(tab):
    saved = tab.survey.folder.settings.read_bytes()
    for step, fields, words in (
        ("height", {"visit": visit(1), "number": "tall"}, "is not a number"),
        ("rename", {"visit": visit(1), "name": " "}, "no new name"),
        ("option", {"flag": "--density", "value": "2.67"}, "2.67 g/cm³ is 2670"),
        ("option", {"flag": "--skip", "value": "nowhere"}, "no station named"),
        ("option", {"flag": "--nothing", "value": "1"}, "no option --nothing"),
        ("readings", {"visit": visit(1), "first": 5, "last": 6, "keep": "true"}, "no reading"),
    ):
        assert tab.attempt(step, **fields).status == 422
        assert words in tab.text
        assert tab.survey.folder.settings.read_bytes() == saved


def test_undo_and_redo_restore_the_file_and_the_numbers(tab):
    states = [(tab.survey.folder.settings.read_bytes(), dict(tab.gravity_mgal))]
    for flag, value in (("--drift", "linear"), ("--scale", "1.001")):
        tab.set(flag, value)
        states.append((tab.survey.folder.settings.read_bytes(), dict(tab.gravity_mgal)))
    for step, state in (("undo", 1), ("undo", 0), ("redo", 1), ("redo", 2), ("redo", 2)):
        tab.take(step)
        assert (tab.survey.folder.settings.read_bytes(), dict(tab.gravity_mgal)) == states[state]
    tab.take("undo").set("--tide", "longman")
    assert not tab.survey.redoable


def test_moves_are_new_less_old_with_the_largest_first():
    before = pd.DataFrame({"station": list("ABCD"), "gravity_mgal": [0, 1, 2, 3], "sd_mgal": 0.01})
    after = before.assign(station=list("ABCE"), gravity_mgal=[0, 1.002, 1.99, 5])
    moves = moves_between(before, after)
    assert list(moves.table["station"]) == ["C", "B"]
    assert list(moves.table["change_mgal"]) == pytest.approx([-0.01, 0.002])
    assert (moves.new, moves.gone, moves.common_mgal) == (["E"], ["D"], 0)


def test_what_a_remedy_leaves_open_is_asked_once_and_filled_in_everywhere(tab):
    span = "2026-06-15T14:26:00/2026-06-15T14:36:00"
    words = ["--visit", f"{span}=NAME", "--instrument-height", "NAME@2026-06-15T14:26:00=M"]
    assert re.findall(r'name="blank (\w+)"', tab.dialog("options", word=words).html) == [
        "NAME",
        "M",
    ]
    tab.take("options", flag=words[::2], value=words[1::2], **{"blank NAME": "W", "blank M": "0.4"})
    assert edits(tab) == [f"--visit {span}=W", "--instrument-height W@2026-06-15T14:26:00=0.4"]
    assert field_for("--rename", "M@2026-06-15T14:26:00=M").is_complete
    assert tab.dialog("tare", found="40001@UTC").text.count("Between") == 17
