"""The store under real MicroPython, on real littlefs."""

import random

import pytest

from gravcore import records
from gravcore.envelope import seal
from support.crew import Crew
from support.logger_link import Bench, damage


@pytest.fixture
def image(tmp_path):
    return tmp_path / "flash.img"


def test_records_and_their_context_survive_segments_and_restarts(image):
    with Bench(image) as bench:
        bench.ask("store.append(records.Meter(model='cg5', name='40001'))")
        for text in (b"/\tGMT DIFF.:\t1.0", b"/\tDate:\t1", b"# row", b"/\tGMT DIFF.:\t2.0"):
            bench.ask(f"store.append(records.MeterLine(text={text!r}))")
        for number in (7, 8, 7):
            bench.ask(f"store.append(records.Occupation(number={number}))")
        assert bench.ask("log(1000)") == 1000
        assert bench.ask("len(store.streams[0].starts)") == 4
        bench.restart()
        assert bench.ask("numbers()") == list(range(1000))
        assert bench.ask("store.latest(records.Meter).name") == "40001"
        assert bench.ask("store.last_occupation, store.damaged") == (8, 0)
        assert bench.ask("store.meter_lines()") == [b"/\tDate:\t1", b"/\tGMT DIFF.:\t2.0"]
        position = bench.ask("list(stored(records.Reading))[500][0]")
        assert bench.ask(f"next(stored(records.Reading, {position}))[1].gravity_mgal_e4") == 500
        assert bench.ask(f"next(stored(records.Reading, {position + 1}))[1].gravity_mgal_e4") == 501


def test_a_full_flash_refuses_and_overwrites_nothing(image):
    with Bench(image, flash_kb=512) as bench:
        taken = bench.ask("log(5000)")
        assert 900 < taken < 1100
        assert bench.ask("store.state, store.free_percent") == ("full", 0)
        assert bench.ask("settings.update({'preset': 'exploration'})") is True
        bench.ask("crash()")
        bench.restart()
        taken += bench.ask(f"log(5000, {taken})")
        assert bench.ask("store.state, settings['preset']") == ("full", "exploration")
        assert bench.ask("numbers()") == list(range(taken))
        assert bench.ask("store.erase(store.streams[0]), log(3)") == (None, 3)


def test_a_corrupt_record_is_skipped_and_counted(image):
    with Bench(image) as bench:
        bench.ask("log(50)")
    damage(image, (1_700_000_000 + 30 * 20).to_bytes(4, "little"))
    with Bench(image) as bench:
        assert bench.ask("store.state, store.damaged") == ("ok", 1)
        bench.ask("log(5, 50)")
        assert bench.ask("numbers()") == [n for n in range(55) if n != 20]


@pytest.mark.parametrize("spoilt_kb", [8, 1024, "the newer root block"])
def test_a_filesystem_that_does_not_mount_is_left_alone(image, spoilt_kb):
    with Bench(image) as bench:
        bench.ask("log(50)")
    sound = image.read_bytes()
    start, size = sound.index(b"log-") // 4096 * 4096, 4096
    if isinstance(spoilt_kb, int):
        start, size = 0, spoilt_kb * 1024
    before = sound[:start] + random.Random(1).randbytes(size) + sound[start + size :]
    image.write_bytes(before)
    with Bench(image) as bench:
        assert bench.ask("store.state, log(1), numbers(), len(stations)") == (
            "unmountable",
            0,
            [],
            0,
        )
        assert bench.ask("settings.update({'beep': False}), settings['beep']") == (False, False)
        bench.ask("crash(), capture.add(b'x' * 5000, 9600)")
        assert bench.flash_operations == 0
        assert image.read_bytes() == before
        assert bench.ask("store.format(), log(3), numbers()") == (True, 3, [0, 1, 2])


def test_a_missing_chip_stops_nothing(image):
    with Bench(image, absent=["flash"]) as bench:
        assert bench.ask("store.state, log(1), store.format()") == ("unmountable", 0, False)


@pytest.mark.slow
def test_a_cut_at_any_step_of_the_first_format_leaves_a_chip_that_works(tmp_path):
    for operation in range(1, 11):
        bench = Bench(tmp_path / f"{operation}.img", flash_kb=256, seed=operation)
        bench.cut_power_at(operation)
        with bench:
            bench.restart()
            assert bench.ask("store.state, log(2), numbers()") == ("ok", 2, [0, 1])


def test_a_log_of_a_later_version_is_left_alone(image):
    later = records.Header(version=3, content="log").encode()
    with Bench(image) as bench:
        bench.ask(f"store.streams[0].append({later + seal(77, b'?')!r})")
        bench.restart()
        before = image.read_bytes()
        assert bench.ask("store.state, log(1), files.write_file(store, 'a', b'')") == (
            "newer",
            0,
            False,
        )
        assert image.read_bytes() == before


def test_settings_are_checked_kept_and_safe_from_later_versions(image):
    with Bench(image) as bench:
        assert "ValueError" in bench.ask("settings.update({'beep': False, 'baud': 1234})")
        assert bench.ask("settings['beep'], settings.update({'baud': 2400})") == (True, True)
        bench.restart()
        assert bench.ask("settings['baud'], settings.problem") == (2400, "")
        later = records.Header(version=2).encode()
        bench.ask(f"files.write_file(store, 'settings', {later!r})")
        bench.restart()
        assert bench.ask("settings.problem, settings.update({'baud': 600})") == ("newer", False)
        assert bench.ask("files.read_file(store, 'settings')") == later
        bench.ask("files.write_file(store, 'settings', b'junk')")
        bench.restart()
        assert bench.ask("settings['baud'], settings.problem") == (0, "damaged")


def test_capture_and_crash_log_are_bounded_and_keep_their_first_and_last(image):
    with Bench(image) as bench:
        bench.ask("[capture.add(b'%04d' % n * 500, 9600) for n in range(300)], capture.flush()")
        bench.ask("[record_crash(store, 'fault %03d ' % n * 20) for n in range(100)]")
        sizes = bench.ask("[(s.content, s.size) for s in store.streams]")
        assert sum(size for name, size in sizes if name == "capture") <= 3 * 96 * 1024
        assert sum(size for name, size in sizes if name == "crash") <= 3 * 4000
        for text in (b"00000000", b"02990299", b"fault 000", b"fault 099"):
            held = f"any({text!r} in r for s in store.streams for _, r in s.sealed_records(0, 0))"
            assert bench.ask(held) is True


def test_a_restart_reads_the_segment_before_one_whose_opening_is_damaged(image):
    with Bench(image) as bench:
        bench.ask("store.append(records.Meter(model='cg5', name='40001'))")
        bench.ask("log(340)")
        assert bench.ask("len(store.streams[0].starts)") == 2
    damage(image, records.Meter(model="cg5", name="40001").encode(repeat=True), 8)
    with Bench(image) as bench:
        assert bench.ask("store.latest(records.Meter).name, store.damaged") == ("40001", 1)


def test_the_free_space_reckoned_at_a_start_is_near_what_littlefs_counts(image):
    with Bench(image) as bench:
        bench.ask("log(1000), crash(), files.write_file(store, 'stations', bytes(30000))")
        bench.restart()
        reckoned, _, counted = bench.ask("store.free_bytes, store._count_space(), store.free_bytes")
    assert abs(reckoned - counted) <= 4 * 4096 < counted


def test_an_erase_that_a_cut_left_half_done_is_finished(image):
    with Bench(image) as bench:
        empty = bench.ask("store.free_bytes")
        bench.ask("log(1000), store.erase(store.streams[0])")
    with Crew(image.parent) as crew, crew.laptop() as logger:
        assert logger.ask("list").fields["free_bytes"] >= empty - 4 * 4096
