"""The examples in the public functions' docstrings, run beside the demo's folder."""

import doctest
import inspect
import shutil

import pandas as pd
import pytest

import gravlog

FUNCTIONS = [name for name in gravlog.__all__ if inspect.isfunction(getattr(gravlog, name))]


@pytest.mark.filterwarnings("ignore::gravlog.GravlogWarning")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_gives_what_it_shows(name, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(demo, "demo")
    names = {"gravlog": gravlog, "pd": pd}
    example = doctest.DocTestParser().get_doctest(
        getattr(gravlog, name).__doc__, names, name, "", 0
    )
    assert example.examples
    assert not doctest.DocTestRunner().run(example).failed
