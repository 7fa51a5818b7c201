import pytest

from gravlog._base.local_page import Guard

HOST = {"Host": "127.0.0.1:8123"}


def test_the_page_itself_is_served():
    guard = Guard(8123)
    assert guard.url == f"http://127.0.0.1:8123{guard.root}"
    assert guard.root != Guard(8123).root and len(guard.root) > 22
    assert guard.refusal(guard.root, HOST) is None
    assert guard.refusal(guard.root[:-1], {"Host": "localhost:8123"}) is None
    assert guard.refusal(f"{guard.root}edit", HOST | {"Origin": "http://127.0.0.1:8123"}) is None


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Host": "127.0.0.1:8124"},
        {"Host": "elsewhere.invalid:8123"},
        HOST | {"Origin": "http://127.0.0.1:8124"},
        HOST | {"Origin": "http://elsewhere.invalid"},
        HOST | {"Origin": "null"},
    ],
)
def test_another_host_or_origin_is_refused(headers):
    guard = Guard(8123)
    assert guard.refusal(guard.root, headers) == 403


def test_a_path_without_the_whole_key_is_refused():
    guard = Guard(8123)
    for path in ("", "/", "/edit", guard.root[:-2], guard.root[:-1] + "x/", "/é\udcff/"):
        assert guard.refusal(path, HOST) == 403
