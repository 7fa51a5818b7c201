"""The page on gradients."""

from pathlib import Path

import pandas as pd
import pytest

from support.manual import commands, shown_table


def test_gradient(run):
    Path("pillar.csv").write_text(shown_table("how-to/gradient", "station,utc"))
    run(commands("how-to/gradient"))
    assert pd.read_csv("gradient.csv")["gradient_mgal_per_m"][0] == pytest.approx(-0.285, abs=5e-4)
