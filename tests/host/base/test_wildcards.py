from pathlib import Path

from gravlog._base.wildcards import expanded


def test_wildcards_in_any_part_of_a_path(tmp_path):
    files = [tmp_path / "dem [2024]" / folder / "n46.tif" for folder in ("a", "b")]
    for file in files:
        file.parent.mkdir(parents=True)
        file.touch()
    assert expanded([tmp_path / "dem [2024]" / "*" / "n4?.tif", "x"]) == [*files, Path("x")]
    assert expanded([tmp_path / "*.hgt"]) == [tmp_path / "*.hgt"]
