"""`gravlog logger ...` against the real store and server, under real MicroPython."""

import pandas as pd
import pytest

from gravlog._base.errors import DataError
from gravlog._logger import link, manage
from support.crew import Crew
from support.logger_link import PORT, Bench, Cable


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with Bench(tmp_path / "flash.img") as bench:
        monkeypatch.setattr(manage, "time", Cable(bench).plug_in(monkeypatch))
        yield bench


@pytest.fixture
def logger(bench, cli):
    return lambda *words: cli("logger", *words, "--port", PORT)


def test_status_and_watch_show_the_live_state(bench, logger):
    bench.ask("log(10), live.update({'warnings': ['TILT'], 'baud': 9600, 'battery_mv': 4230})")
    line = "A1  MEASURING  5123.4567 +/- 0.0021 mGal  ! TILT"
    status = logger("status").stdout
    assert all(text in status for text in (line, "% free", "9600", bench.ask("board.unique_id")))
    assert {"battery   4.2 V", "meter     none yet, at 9600 baud"} <= set(status.splitlines())
    assert line in logger("watch", "--count", 1).stdout


def test_the_clock_is_set_and_its_error_recorded(bench, logger):
    bench.ask("board.clock.set(board.clock.now() + 100)")
    error_s = bench.clock_error_s
    assert "ahead of this computer" in logger("set-clock").stderr
    assert abs(bench.clock_error_s) < 0.05
    (recorded,) = bench.ask("[r.error_s + r.error_ms / 1000 for _, r in stored(records.ClockSet)]")
    assert recorded == pytest.approx(error_s, abs=0.06)
    assert bench.ask("changes") == ["clock_set"]


@pytest.mark.parametrize(("absent", "words"), [((), "was not set"), (["clock"], "clock chip")])
def test_a_clock_that_is_unset_or_missing(tmp_path, monkeypatch, cli, absent, words):
    with Bench(tmp_path / "flash.img", clock_set=False, absent=absent) as bench:
        monkeypatch.setattr(manage, "time", Cable(bench).plug_in(monkeypatch))
        assert "not set" in cli("logger", "status", "--port", PORT).stdout
        assert words in cli("logger", "set-clock", "--port", PORT).stderr


def test_settings_go_up_in_the_users_units_and_survive_a_restart(bench, logger):
    fields = "aliod_fields=long, cross, temperature, volts"
    shown = logger(
        "settings", "latitude_deg=-41.3271", "Beep=off", "meter_name=Gé-1", fields
    ).stdout
    assert {"latitude_deg=-41.3271", "beep=false", "height_m="} <= set(shown.splitlines())
    assert shown.startswith("meter=auto\nmeter_name=")
    bench.restart()
    assert bench.ask("settings['latitude_deg_e7'], settings['meter_name']") == (-413271000, "Gé-1")
    assert logger("settings", *shown.splitlines()).stdout == shown
    assert "latitude_deg=\n" in logger("settings", "latitude_deg=").stdout


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("presett=x", "Did you mean preset?"),
        ("baud=9601", "one of 0, 600"),
        ("latitude_deg=91", "from -90 to 90"),
        ("latitude_deg=nan", "from -90 to 90"),
        ("settle_s=1.5", "whole number"),
        ("aliod_fields=long,long,volts,cross", "in any order"),
        ("beep", "NAME=VALUE"),
    ],
)
def test_a_wrong_setting_is_explained_without_a_logger(cli, change, words):
    outcome = cli("logger", "settings", change, "--port", "unused")
    assert (outcome.status, words in outcome.stderr) == (2, True)


def test_a_route_goes_up_in_order_with_its_repeats(bench, logger, tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text(
        "day,order,station,latitude_deg,longitude_deg,height_m\n"
        "2,1,007,,,\n1,10,Base,9.5,358.25,400.125\n1,2,Évora,1,2,3\n1,1,Base,9.5,358.25,400.125\n",
        encoding="utf-8",
    )
    assert "4 stops" in logger("stations", plan).stderr
    stops = "[(s.day, s.name) for s in [stations[i] for i in range(len(stations))]]"
    assert bench.ask(stops) == [(1, "Base"), (1, "Évora"), (1, "Base"), (2, "007")]
    assert bench.ask("stations[0].longitude_deg_e7, stations[0].height_mm") == (-17500000, 400125)
    assert bench.ask("stations.find('007'), stations.find('7'), stations[3].height_mm") == (
        3,
        -1,
        None,
    )
    assert logger("stations", "--clear").status == 0
    assert bench.ask("len(stations), changes") == (0, ["stations_uploaded"] * 2)


def test_names_that_the_display_cannot_show_are_pointed_out(logger, tmp_path):
    table = tmp_path / "stations.csv"
    table.write_text("station\nÉvora\nØrsta\nŁódź\nПункт\n", encoding="utf-8")
    message = logger("stations", table).stderr
    assert [name in message for name in ("Évora", "Ørsta", "Łódź", "Пункт")] == [0, 0, 1, 1]


def test_a_simulator_that_an_installer_has_stopped_starts_again(tmp_path):
    with Crew(tmp_path) as crew:
        crew.restart_if_ended()
        with crew.laptop() as connected:
            connected.ask("repl")
        crew.run(1)
        crew.restart_if_ended()
        assert (crew.boots, crew.live()["state"]) == (2, "READY")


def test_a_list_is_replaced_whole_or_not_at_all(bench, logger, tmp_path):
    table = tmp_path / "stations.csv"
    table.write_text("station,height_m\n" + "".join(f"S{n},1\n" for n in range(2000)))
    assert logger("stations", table).status == 0
    with link.connect(PORT) as connected:
        connected.ask("put", b"the start of another", offset=0)
    bench.restart()
    assert bench.ask("len(stations), stations.find('S1999')") == (2000, 1999)
    for text, words in [
        (table.read_text() + "S2000,1\n", "holds 2,000"),
        ("day,station\n1,A\nx,B\n", "line 3"),
        (f"station,height_m\n{'N' * 65},1\n", "line 2"),
    ]:
        table.write_text(text)
        assert words in logger("stations", table).stderr
    assert logger("stations").status == 2
    with link.connect(PORT) as connected, pytest.raises(DataError, match="not on the Earth"):
        manage.upload_stations(connected, pd.DataFrame({"station": ["A"], "latitude_deg": [95]}))
    assert bench.ask("len(stations)") == 2000


def test_a_calibration_table_goes_into_the_log(bench, logger, tmp_path):
    table = tmp_path / "G1.csv"
    table.write_text("dial,mgal\n" + "".join(f"{n * 100},{n * 105.5}\n" for n in range(71)))
    assert logger("calibration", table).status == 0
    bench.restart()
    convert = (
        "__import__('gravcore.dial').dial.dial_mgal_e4(store.latest(records.Calibration), 2050000)"
    )
    assert bench.ask(convert) == 21627500
    assert logger("calibration", "--clear").status == 0
    assert bench.ask(convert) is None


def test_a_request_that_is_sent_twice_is_carried_out_once(bench):
    line = link.request_line(5, {"do": "settings", "set": {"beep": False}})
    bench.usb_write(line + line)
    bench.run(5)
    first, second = bench.usb_read().split()
    assert first == second
    assert bench.ask("changes") == ["settings_changed"]
