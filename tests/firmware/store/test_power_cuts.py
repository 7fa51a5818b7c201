"""A few of the cuts of tests/benchmarks/power_cuts.py, whose helpers make the checks."""

import pytest

from support.power_cuts import cg5_dump, live_aliod, live_cg5


@pytest.mark.parametrize(("session", "least"), [(live_cg5, 10), (live_aliod, 600), (cg5_dump, 210)])
def test_it_boots_keeps_every_completed_reading_and_resumes(tmp_path, session, least):
    assert session(tmp_path, seed=1, cuts=6) >= least
