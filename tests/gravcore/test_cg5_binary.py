import pytest

from gravcore.cg5 import Cg5Parser
from gravcore.cg5_binary import Cg5BinaryParser
from gravcore.cg5_records import sample_counts
from gravlog._simulator.meters.binary import Cg5Memory, Cg5Reading
from support.cg5_dumps import START_S, framed, memory_of
from support.meter_text import CG5_HEADER, CG5_ROW, parsed


def decoded(records):
    parser = Cg5BinaryParser()
    return [reading for reading in map(parser.parse, records) if reading]


def fields(reading):
    return {name: value for name, value in vars(reading).items() if name != "header"}


@pytest.mark.parametrize("order", [">", "<"])
@pytest.mark.parametrize("samples", [0, 12])
def test_a_record_gives_what_its_text_gives(order, samples):
    records = memory_of(1, order, samples).records
    (text,) = parsed(Cg5Parser(), CG5_HEADER.replace(b"\t3.5", b"\t0.0") + CG5_ROW)
    for (reading,) in (decoded(records), decoded([*records[:4], records[4][:62]])):
        assert fields(reading) == fields(text)
        assert vars(reading.header) == vars(text.header) | {
            "tempco_mgal_e4": -1300,
            "drift_mgal_e4": 0,
            "drift_start_unix_s": START_S - 86400,
        }


def test_the_latest_header_holds_and_another_meter_starts_afresh():
    memory = memory_of(1)
    memory.setup(START_S, tide_applied=False)
    memory.survey(START_S, 10, 350, b"\0\3")
    memory.reading(Cg5Reading(1, START_S, 4000, 0.05))
    memory.instrument(7, START_S)
    memory.reading(Cg5Reading(-2.5, START_S, 4000, 0.05))
    first, second, third = decoded(memory.records)
    assert (first.untided_mgal_e4(), first.header.gmt_diff_s) == (51234990, 0)
    assert (second.untided_mgal_e4(), second.header.gmt_diff_s) == (40000000, None)
    assert second.header.longitude_deg_e7 == -10 * 10**7
    assert (third.header.meter, third.header.latitude_deg_e7, third.station) == ("7", None, "-2.5")


def test_a_drift_start_that_was_never_set_does_not_cost_the_set_up():
    records = memory_of(1).records
    records[2] = records[2][:68] + bytes(8) + records[2][76:]
    (reading,) = decoded(framed(b"".join(records))[0])
    assert (reading.header.tempco_mgal_e4, reading.header.drift_start_unix_s) == (-1300, None)


def test_degrees_beside_the_site_are_a_position():
    memory = memory_of(0)
    memory.reading(Cg5Reading(-70.53125, START_S, 4000, line=-33.265625))
    memory.reading(Cg5Reading(-70.5, START_S, 4000, line=-33.25))
    placed, numbered = decoded(memory.records)
    assert (placed.station, placed.latitude_deg_e7) == ("-33.26563 -70.53125", -332656250)
    assert (numbered.station, numbered.latitude_deg_e7) == ("-70.5", None)


def test_samples_in_tenths_of_a_microgal():
    memory = Cg5Memory()
    memory.setup(START_S)
    memory.reading(Cg5Reading(1, START_S, 4000), [0.01, 0.11, -2.49])
    parser = Cg5BinaryParser()
    parser.parse(memory.records[0])
    assert parser.sample_offsets_mgal_e4(sample_counts(memory.records[1])[0]) == [0, 1000, -25000]


@pytest.mark.parametrize("line", [b"", CG5_ROW, memory_of(1).records[4][:40]])
def test_what_is_no_record_is_a_value_error(line):
    with pytest.raises(ValueError, match="record"):
        Cg5BinaryParser().parse(line)


@pytest.mark.parametrize("name", ["day.raw", "day.sgd"])
def test_a_real_dump_equals_its_text_and_its_samples(reference_data, name):
    folder = reference_data / "cg5-binary"
    records, _ = framed((folder / name).read_bytes())
    readings, texts = decoded(records), parsed(Cg5Parser(), (folder / "day.txt").read_bytes())
    assert list(map(fields, readings)) == list(map(fields, texts))
    assert vars(readings[0].header) == vars(texts[0].header)
    rows = [line.split() for line in (folder / "day-start.smp").read_text().splitlines()]
    listed = [tuple(map(int, row)) for row in rows if len(row) == 4]
    assert [row for r in records[4:6] for row in zip(*sample_counts(r), strict=True)] == listed


def test_a_real_dump_equals_its_listing(reference_data):
    folder = reference_data / "cg5-binary"
    readings = decoded(framed((folder / "two-setups.raw").read_bytes())[0])
    lines = (folder / "two-setups.log").read_text().splitlines()
    for label, name in (("Gravity:", "gravity_mgal_e4"), ("Standard dev.:", "sd_mgal_e4")):
        listed = [round(1e4 * float(line.split()[-1])) for line in lines if line.startswith(label)]
        assert [getattr(reading, name) for reading in readings] == listed
