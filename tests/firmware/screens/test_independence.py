from pathlib import Path

import gravlogger


def test_no_screen_knows_the_application():
    sources = list((Path(gravlogger.__file__).parent / "screens").glob("*.py"))
    assert len(sources) > 10
    assert [path.name for path in sources if "application" in path.read_text("utf-8").lower()] == []
