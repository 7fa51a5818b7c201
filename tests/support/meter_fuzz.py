"""What must hold of the meters' parsers for any bytes, and the inputs that fuzzing starts from."""

import warnings
from contextlib import suppress

from gravcore import aliod
from gravcore.cg3 import Cg3Parser
from gravcore.cg5 import Cg5Parser
from gravcore.cg5_binary import Cg5BinaryParser
from gravcore.cg5_framing import looks_like_records
from gravcore.cg5_records import is_reading, meter_s, sample_counts
from gravcore.lines import LineSplitter
from gravlog._base.errors import GravlogError
from gravlog._base.notices import collect_notices
from gravlog._formats.options import ReadOptions
from gravlog._formats.read import read_readings, read_samples
from support.cg5_dumps import framed, memory_of
from support.formats import METER_FILE, SAMPLES, SEPARATOR_OF


def seeds():
    texts = [(SAMPLES / name).read_bytes() for name in SEPARATOR_OF if name != "book.csv"]
    dumps = [memory_of(4, order, samples).dump() for order in "<>" for samples in (0, 6)]
    return [*texts, *dumps, b"$ALOD,-12.345,3,-4,12.4,55.2\r\nG:1.5,1,2,12,55\n"]


def check_board(data):
    """A line gives a reading or a ValueError. No record depends on the chunks; all decode."""
    parsers = (Cg5Parser().parse, Cg3Parser().parse, Cg5BinaryParser().parse, aliod.parse)
    for line in LineSplitter().feed(data + b"\n"):
        for parse in parsers:
            with suppress(ValueError):
                parse(line)
    records, framer = framed(data)
    in_pieces, other = framed(data, 1 + len(data) % 97)
    assert (in_pieces, other.damage) == (records, framer.damage)
    assert sum(map(len, records)) + framer.lost_bytes <= len(data)
    looks_like_records(data[:300])
    parser = Cg5BinaryParser()
    for record in records:
        reading = parser.parse(record)
        assert bool(reading) == is_reading(record)
        if reading:
            assert reading.unix_s == meter_s(record)
            assert abs(reading.gravity_mgal_e4) < 2**31
            parser.sample_offsets_mgal_e4((sample_counts(record) or [[]])[0])


def check_laptop(data, folder):
    """A file gives rows or a GravlogError, and no warning of a library."""
    path = folder / "fuzzed"
    path.write_bytes(data)
    options = ReadOptions(time_zone="Europe/Paris" if len(data) & 1 else None)
    with collect_notices(), warnings.catch_warnings(action="error"), suppress(GravlogError):
        tables = [METER_FILE] if len(data) & 2 else []
        read = read_readings if len(data) & 12 else read_samples
        assert len(read(path, options, meter_files=tables))
