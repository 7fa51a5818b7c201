import random

import pytest

from gravcore.cg5_framing import Framer, looks_like_records
from gravcore.cg5_records import is_reading, is_record, meter_s
from support.cg5_dumps import START_S, framed, memory_of
from support.meter_text import CG5_HEADER, CG5_ROW

ORDERS = pytest.mark.parametrize("order", [">", "<"])
SAMPLES = pytest.mark.parametrize("samples", [0, 12])


@ORDERS
@SAMPLES
@pytest.mark.parametrize("chunk", [1, 7, 62, 64, 1000, None])
def test_any_chunking_gives_the_records(order, samples, chunk):
    memory = memory_of(9, order, samples)
    records, framer = framed(memory.dump(), chunk)
    assert records == memory.records
    assert framer.lost_bytes == 0
    assert [meter_s(r) for r in records if is_reading(r)] == [START_S + 60 * n for n in range(9)]


@SAMPLES
def test_padding_of_every_length_is_no_record_and_no_damage(samples):
    for count in range(1, 34):
        memory = memory_of(count, samples=samples)
        for chunk in (5, None):
            records, framer = framed(2 * memory.dump(), chunk)
            assert records == 2 * memory.records
            assert framer.lost_bytes == 0


@ORDERS
@SAMPLES
def test_unknown_kinds_are_passed_over_by_their_length(order, samples):
    memory = memory_of(3, order, samples)
    known = list(memory.records)
    memory.add(0x2001, "30s", b"a note \x08\x00\x00\x3e")
    memory.add(0x2002, "3s", b"odd")
    notes = b"".join(memory.records[-2:])
    for chunk in (1, None):
        records, framer = framed(notes.join([b"".join(known[:3]), *known[3:], b""]), chunk)
        assert records == known
        assert framer.lost_bytes == 0


def values(records):
    """Each reading up to its date, and its samples up to the last one's gravity."""
    return [record[:52] + record[62:-12] for record in records if is_reading(record)]


@ORDERS
@SAMPLES
def test_lost_bytes_never_make_a_record_and_cost_only_their_neighbours(order, samples):
    memory = memory_of(12, order, samples)
    data, size, true = memory.dump(), len(memory.records[-1]), values(memory.records)
    chance = random.Random(1)
    for _ in range(600):
        at, lost = chance.randrange(300, len(data) - 5 * size), chance.randrange(1, 3 * size)
        if lost % size == 0:
            continue  # only the port can tell of such a gap
        cut = data[:at] + data[at + lost :]
        records, framer = framed(cut)
        assert set(values(records)) <= set(true), (at, lost)
        assert len(values(records)) >= len(true) - lost // size - 2
        assert framer.lost_bytes or len(values(records)) == len(true) or at < 402
        in_pieces, other = framed(cut, chance.randrange(1, 90))
        assert (in_pieces, other.damage) == (records, framer.damage)


@SAMPLES
def test_nothing_spans_a_gap_that_the_port_tells_of(samples):
    memory = memory_of(4, samples=samples)
    data, size = memory.dump(), len(memory.records[-1])
    for at in range(403, 402 + size):
        framer = Framer()
        records = framer.feed(data[:at]) + framer.flush()
        records += framer.feed(data[at + size :]) + framer.flush()
        assert records == memory.records[:4] + memory.records[6:]


@SAMPLES
def test_noise_between_records_costs_none(samples):
    memory = memory_of(20, samples=samples)
    chance = random.Random(2)
    noises = [chance.randbytes(chance.randrange(1, 200)) for _ in memory.records]
    records, framer = framed(b"".join(map(bytes.__add__, noises, memory.records)), 50)
    assert records == memory.records
    assert [length for _, length in framer.damage] == [len(noise) for noise in noises]


@pytest.mark.parametrize(
    ("at", "wrong"),
    [(2, b"\x14"), (20, b"\x7f\xc0"), (24, b"\xbf"), (34, b"\x20"), (44, b"\x06"), (48, b"\x30")],
    ids=["length", "gravity", "sd", "tide", "time", "30 February"],
)
def test_a_record_with_an_impossible_value_is_refused(at, wrong):
    records = memory_of(3).records
    bad = records[5][:at] + wrong + records[5][at + len(wrong) :]
    found, framer = framed(b"".join([*records[:5], bad, records[6]]))
    assert found == [*records[:5], records[6]]
    assert framer.damage == [(464, 62)]


def test_a_set_up_that_lost_its_options_is_refused():
    records = memory_of(1).records
    found, _ = framed(b"".join([*records[:2], records[2][:-1], *records[3:]]))
    assert found == [*records[:2], *records[3:]]


def test_a_reading_without_samples_does_not_wait_and_text_is_not_held():
    framer = Framer()
    assert framer.feed(20 * (CG5_HEADER + CG5_ROW)) == []
    assert framer.held < 4
    assert not is_record(CG5_ROW)
    reading = memory_of(1).records[-1]
    assert framer.feed(reading) == [reading]
    assert framer.held == 0


@ORDERS
@pytest.mark.parametrize("samples", [0, 60])
def test_any_window_on_a_dump_looks_like_one_and_noise_does_not(order, samples):
    data = memory_of(5, order, samples).dump()
    assert all(looks_like_records(data[at : at + 128]) for at in range(402, len(data) - 190, 3))
    chance = random.Random(4)
    too_fast = b"\0\0\0\0\x80\x80\xf8\x78\x18\x06\x1e\xfe"  # what long bits are taken for
    for noise in (CG5_HEADER, bytes(500), chance.randbytes(9999), chance.choices(too_fast, k=9999)):
        assert not looks_like_records(bytes(noise))


@pytest.mark.parametrize(
    ("name", "count"),
    [("day.raw", 180), ("day.sgd", 180), ("two-setups.raw", 225), ("two-surveys.raw", 300)],
)
def test_real_dumps(reference_data, name, count):
    data = (reference_data / "cg5-binary" / name).read_bytes()
    records, framer = framed(data, 1021)
    assert sum(map(is_reading, records)) == count
    assert framer.lost_bytes == 0
    chance = random.Random(3)
    for _ in range(300):
        at, lost = chance.randrange(500, 12000), chance.choice([16, 1]) * chance.randrange(1, 700)
        found, _ = framed(data[:at] + data[at + lost : 40000])
        assert set(values(found)) <= set(values(records[:20])), (at, lost)
