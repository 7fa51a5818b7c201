import pytest

from support.tables import Reader


@pytest.fixture
def places(tmp_path):
    return Reader(tmp_path)


@pytest.fixture
def book(tmp_path):
    return Reader(tmp_path, is_book=True)
