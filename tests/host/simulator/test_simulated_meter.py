import numpy as np
import pytest

from gravcore import aliod
from gravcore.cg5 import Cg5Parser
from gravcore.cg5_binary import Cg5BinaryParser
from gravcore.cg5_records import sample_counts
from gravlog._base.errors import DataError
from gravlog._formats.read import read_readings
from gravlog._simulator.meters.gravimeter import SimulatedMeter, SimulatedStation, Visit, play
from gravlog._simulator.meters.receiver import receiver_feed
from gravlog._tides.tide import tide_mgal
from support.cg5_dumps import framed
from support.meter_text import parsed

START = 1_780_000_000
BASE = SimulatedStation("1", 979812.345, -33.25, -70.5, 600)
HILL = SimulatedStation("2.5", 979740.0, -33.26, -70.5, 950)
STILL = {"noise_mgal": 0, "relaxation_mgal": 0, "drift_mgal_per_h": 0, "zero_mgal": 976000}


def aliod_errors_mgal(visits, **settings):
    """Time since the start, and each sample less the truth."""
    day = play(SimulatedMeter("aliod", **STILL | settings), visits, START)
    times_s = np.array([at_s for at_s, _ in day.feed.bursts])
    feedback = np.array([aliod.parse(line.strip()).gravity_mgal_e4 for _, line in day.feed.bursts])
    assert np.abs(feedback).max() < 50e4
    errors = feedback / 1e4
    for visit, dial in zip(visits, day.dials, strict=True):
        here, place = (times_s >= visit.start_s) & (times_s < visit.start_s + 720), visit.station
        tide = tide_mgal(START + times_s[here], *list(vars(place).values())[2:])
        errors[here] += dial + tide + 976000 - place.gravity_mgal
    return times_s, errors


def test_each_effect_is_what_was_asked_for():
    visits = [Visit(BASE, 0, spikes=[(100, 15, 2.0)]), Visit(HILL, 3600, tare_mgal=0.04)]
    settings = {
        "drift_mgal_per_h": 0.02,
        "relaxation_mgal": -0.08,
        "relaxation_s": 90,
        "rate_hz": 2,
    }
    times_s, errors = aliod_errors_mgal(visits, **settings)
    expected = 0.02 * times_s / 3600 - 0.08 * np.exp(-(times_s % 3600) / 90)
    expected += 0.04 * (times_s >= 3600) + 2.0 * ((times_s >= 100) & (times_s < 115))
    assert len(times_s) == 2880
    assert errors == pytest.approx(expected, abs=0.00051)


def test_noise_and_walk_have_their_sizes():
    assert aliod_errors_mgal([Visit(BASE, 0)], noise_mgal=0.01)[1].std() == pytest.approx(0.01, 0.1)
    visits = [Visit(BASE, 3600 * hour, 1) for hour in range(120)]
    steps = np.diff(aliod_errors_mgal(visits, walk_mgal_per_sqrt_h=0.02)[1])
    assert steps.std() == pytest.approx(0.02, 0.2)


def test_a_cg5_day_reads_back_as_its_truth(tmp_path):
    day = play(SimulatedMeter(**STILL), [Visit(BASE, 0), Visit(HILL, 3600)], START)
    (tmp_path / "day.txt").write_bytes(day.text())
    for place, (name, rows) in zip(
        (BASE, HILL), read_readings(tmp_path / "day.txt").groupby("station"), strict=True
    ):
        middle_s = rows["utc"].map(lambda utc: utc.timestamp()) + 15
        tide = tide_mgal(middle_s.to_numpy(), *list(vars(place).values())[2:])
        assert (name, len(rows)) == (place.name, 20)
        assert list(rows["reading_mgal"] + tide) == pytest.approx(
            [place.gravity_mgal - 976000] * 20, abs=0.00051
        )
        assert list(rows["meter_tide_mgal"]) == pytest.approx(tide, abs=0.005)


def test_a_cg5_dumps_in_binary_what_it_has_read_so_far():
    visits = [Visit(BASE, 0, spikes=[(40, 1, 3.0)]), Visit(HILL, 3600)]
    day = play(SimulatedMeter(clock_ahead_s=7200), visits, START)
    parser = Cg5BinaryParser()
    records, framer = framed(day.dump(3700, samples=True))
    binary = [reading for reading in map(parser.parse, records) if reading]
    text = parsed(Cg5Parser(), day.dump(3700, binary=False))
    assert (len(binary), framer.lost_bytes, binary[0].unix_s) == (23, 0, START + 7200)
    for name in ("station", "unix_s", "gravity_mgal_e4", "tide_mgal_e4", "sd_mgal_e4"):
        assert [getattr(row, name) for row in binary] == [getattr(row, name) for row in text]
    offsets = np.array(parser.sample_offsets_mgal_e4(sample_counts(records[5])[0]))
    assert np.flatnonzero(offsets > 20000).tolist() == list(range(30, 36))


def test_a_clamped_aliod_stays_at_its_stop_between_visits():
    meter = SimulatedMeter("aliod", clamped=True, temperature_c=49.2)
    bursts = play(meter, [Visit(BASE, 0, 10), Visit(HILL, 30, 10)], START).feed.bursts
    samples = [aliod.parse(line.strip()) for _, line in bursts]
    assert [at_s for at_s, _ in bursts] == list(range(40))
    assert [n for n, s in enumerate(samples) if s.gravity_mgal_e4 == 10**6] == list(range(10, 30))
    assert {sample.temperature_c_e4 for sample in samples} == {492000}


def test_the_receiver_follows_the_crew():
    visits = [Visit(BASE, 0, 100), Visit(HILL, 500, 100)]
    feed = receiver_feed(visits, START, noise_m=0, every_s=10, no_fix_s=[(590, 600)])
    said = {int(at_s): data.decode().split() for at_s, data in feed.bursts}
    assert said[0][0] == "$GPRMC,000000.00,V,,,,,,,060180,,,N*72"
    assert said[160][0].startswith("$GPRMC,202920.00,A,3315.00000,S,07030.00000,W,0.0,,280526,")
    assert ",3315.30000,S,07030.00000,W,1,09,0.95,775.0,M," in said[300][1]
    assert ",3315.60000,S," in said[440][0]
    assert said[590][0].startswith("$GPRMC,203630.00,V,,")


def test_a_seed_gives_the_same_day():
    texts = [play(SimulatedMeter(seed=seed), [Visit(BASE, 0)], START).text() for seed in (1, 1, 2)]
    assert texts[0] == texts[1] != texts[2]


def test_a_cg5_has_only_numbers_for_names():
    with pytest.raises(DataError, match="HILL"):
        play(SimulatedMeter(), [Visit(SimulatedStation("HILL", 979800, 0, 0), 0)], START)
