"""A quick, seeded run of what tests/benchmarks/fuzz_logger.py does at length."""

import random

import pytest

from support import logger_fuzzing
from support.crew import Crew, day_at

SAMPLES_WITHOUT_COLUMNS = bytes.fromhex(
    "0000000100000000000000e8e8e8e8e81817178d9a9c8b95"
    "647269667474696d65207374617259746f6effffffffffff"
)


def inputs(count):
    dice = random.Random(count)
    return [dice.randbytes(dice.choice((6, 11, 16, 60, 120))) for _ in range(count)]


@pytest.mark.filterwarnings("error")
def test_any_log_gives_rows_or_an_error():
    for data in [SAMPLES_WITHOUT_COLUMNS, *inputs(12)]:
        logger_fuzzing.log_file(data)


def test_any_reply_gives_a_result_or_an_error():
    for data in inputs(100):
        logger_fuzzing.replies_to_laptop(data)


def test_no_request_makes_the_firmware_fail(tmp_path):
    with Crew(tmp_path, day_at("1", duration_s=200).feed) as crew:
        crew.finish_feed()
        with crew.laptop() as logger:
            stream = logger.ask("list").fields["streams"][0][0]
        for data in inputs(200):
            logger_fuzzing.requests_to_board(data, crew, stream)
