from calendar import timegm

import pandas as pd
import pytest

from gravlog._base.errors import DataError
from gravlog._base.notices import collect_notices
from gravlog._formats.options import ReadOptions
from gravlog._formats.read import read_readings
from gravlog._simulator.meters.replay import replay_feed
from support.cg5_dumps import START_S, memory_of
from support.meter_text import CG3_HEADER, CG3_ROW, CG5_HEADER, CG5_ROW

LATER = CG5_ROW.replace(b"02/28", b"03/02").replace(b"963.0300293", b"  7.0000000")
CLEAN = (CG5_HEADER + CG5_ROW + b"\n" + LATER + b"\n").decode()


def resaved(separator, mark, date=lambda text: text):
    def row(line):
        *cells, last = line.decode().replace(".", mark).split()
        return separator.join([*cells, date(last)])

    return CG5_HEADER.decode().replace("\t", separator) + f"{row(CG5_ROW)}\n{row(LATER)}\n"


def sent(tmp_path, content, *arguments):
    (tmp_path / "in.txt").write_bytes(content)
    with collect_notices() as notices:
        feed = replay_feed(tmp_path / "in.txt", *arguments)
    (tmp_path / "sent.txt").write_bytes(b"".join(data for _, data in feed.bursts))
    return feed, "replay-rewritten" in [notice.code for notice in notices]


def test_each_row_is_sent_as_its_reading_ends_days_apart(tmp_path):
    feed, _ = sent(tmp_path, (CLEAN + CG5_ROW.decode()).encode())
    end_s = timegm((2024, 2, 29, 3, 29, 30))
    times_s = [feed.start_unix_s + at_s - end_s for at_s, data in feed.bursts if data]
    assert times_s == [0, 3 * 86400, 3 * 86400 + 1]
    assert feed.bursts[1][1] == LATER + b"\r\n"


@pytest.mark.parametrize(
    ("content", "rewritten"),
    [
        (CLEAN.encode("utf-16"), False),
        (CLEAN.replace("\n", "\r\n").encode("utf-8-sig"), False),
        (CLEAN.replace("\n", "\r").replace("ridge", "crête").encode("cp1252"), False),
        (CLEAN.lower().encode(), False),
        (resaved(",", ".").encode(), True),
        (resaved(";", ",", lambda date: ".".join(date.split("/")[::-1])).encode(), True),
    ],
    ids=["utf-16", "bom", "cp1252", "lower case", "csv", "german csv"],
)
def test_however_it_was_saved(tmp_path, content, rewritten):
    (tmp_path / "clean.txt").write_text(CLEAN)
    assert sent(tmp_path, content)[1] == rewritten
    ours, clean = (read_readings(tmp_path / name) for name in ("sent.txt", "clean.txt"))
    where = ["file", "file_line", "line"]
    pd.testing.assert_frame_equal(ours.drop(columns=where), clean.drop(columns=where))


def test_a_file_with_no_header_needs_its_offset(tmp_path):
    with pytest.raises(DataError, match="--utc-offset"):
        sent(tmp_path, CG5_ROW + b"\n")
    feed, _ = sent(tmp_path, CG5_ROW + b"\n", None, ReadOptions(utc_offset="-3.5"))
    assert feed.start_unix_s + feed.bursts[0][0] == timegm((2024, 2, 29, 3, 29, 30))


def test_cg3_and_aliod_lines_are_sent_as_they_are(tmp_path):
    feed, rewritten = sent(tmp_path, CG3_HEADER + CG3_ROW + b"\n", "cg3")
    assert feed.bursts[0][1].endswith(CG3_ROW + b"\r\n") and not rewritten
    feed, _ = sent(tmp_path, b"G:1.5,1,2,12,55\nnoise\n", "aliod")
    assert feed.bursts == [(10, b"G:1.5,1,2,12,55\r\n"), (11, b"noise\r\n")]


@pytest.mark.parametrize("order", [">", "<"])
def test_a_binary_dump_is_sent_whole_after_its_last_reading(tmp_path, order):
    dump = memory_of(3, order).dump()
    feed, _ = sent(tmp_path, dump)
    assert (feed.start_unix_s, feed.bursts) == (START_S + 180, [(10, dump)])


def test_the_wrong_kind_of_file(tmp_path):
    with pytest.raises(DataError, match="from a CG-5, not an Aliod"):
        sent(tmp_path, CLEAN.encode(), "aliod")
    with pytest.raises(DataError, match="gravlog reduce"):
        sent(tmp_path, b"station,utc,reading_mgal\nA,2024-01-01T10:00:00Z,3000.1\n")


@pytest.mark.slow
def test_every_real_cg5_file_is_sent_as_it_is(tmp_path, reference_data):
    paths = sorted((reference_data / "meters").glob("cg5-*.txt"))
    assert [sent(tmp_path, path.read_bytes())[1] for path in paths] == [False] * 8
