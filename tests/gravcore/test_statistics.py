import numpy as np
import pytest

from gravcore.statistics import Running, plain_mean, plain_sd


def test_against_weighted_least_squares():
    random = np.random.default_rng(1)
    times_s = 1_700_000_000 + 35 * np.arange(40)
    sds = random.integers(50, 400, 40)
    values = (51234570 + random.normal(0.3 * (times_s - times_s[0]), sds)).astype(int)
    running = Running()
    for reading in zip(values.tolist(), sds.tolist(), times_s.tolist(), strict=True):
        running.add(*reading)

    mean = np.average(values, weights=sds**-2.0)
    sd = np.sqrt(np.average((values - mean) ** 2, weights=sds**-2.0) * 40 / 39)
    line, covariance = np.polyfit((times_s - times_s[0]) / 3600, values, 1, w=1 / sds, cov=True)
    assert running.mean() == round(mean)
    assert running.sd() == pytest.approx(sd, abs=0.6)
    assert running.error() == pytest.approx(sd / np.sqrt(40), abs=0.6)
    assert running.slope_per_hour() == round(line[0])
    assert running.slope_error_per_hour() == pytest.approx(np.sqrt(covariance[0, 0]), abs=0.6)


def test_one_reading_and_an_sd_of_zero():
    running = Running()
    running.add(-120, 0, 5)
    assert running.mean() == -120
    assert running.sd() is running.error() is running.slope_per_hour() is None
    running.add(-100, None, 5)
    assert (running.mean(), running.error(), running.slope_error_per_hour()) == (-110, 10, None)


def test_equal_weights():
    values = np.random.default_rng(2).normal(-120_000, 100, 60).astype(int)
    assert plain_mean(values.tolist()) == round(values.mean())
    assert plain_sd(values.tolist()) == pytest.approx(values.std(ddof=1), abs=0.6)
    assert plain_sd([5]) is None
