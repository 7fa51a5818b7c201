"""The files that go on a board: main.py, and the two packages compiled by mpy-cross."""

import subprocess
import tempfile
from pathlib import Path

import gravcore
from gravlog._base.errors import DataError
from gravlog._base.output import write_atomically


def firmware_folder() -> Path:
    """Where main.py and gravlogger are: inside an installed gravlog, or else in its sources."""
    package = Path(__file__).parents[1]
    installed = package / "_firmware"
    return installed if installed.is_dir() else package.parents[1] / "firmware"


def build_firmware() -> dict[str, bytes]:
    """The content of each file, by its path on the board."""
    firmware = firmware_folder()
    files = {"main.py": (firmware / "main.py").read_bytes()}
    with tempfile.TemporaryDirectory() as scratch:
        for package in (Path(gravcore.__file__).parent, firmware / "gravlogger"):
            for source in sorted(package.rglob("*.py")):
                name = source.relative_to(package.parent)
                compiled = _compile(source, name.as_posix(), Path(scratch))
                files[name.with_suffix(".mpy").as_posix()] = compiled
    return files


def _compile(source: Path, name: str, scratch: Path) -> bytes:
    import mpy_cross

    # On Windows, mpy-cross cannot open a path with letters outside the ANSI code page, so it is
    # given none. `name` is what a traceback in the crash log will show.
    (scratch / "in.py").write_bytes(source.read_bytes())
    words = ("-s", name, "-o", "out.mpy", "in.py")
    process = mpy_cross.run(*words, cwd=scratch, stderr=subprocess.PIPE)
    complaint = process.communicate()[1].decode(errors="replace").strip()
    if process.returncode:
        raise DataError(f"mpy-cross cannot compile this: {complaint}", "Reinstall gravlog.", source)
    return (scratch / "out.mpy").read_bytes()


def stage_firmware(folder: Path) -> int:
    """Write the files to a folder, as they would lie on the board, and give their number."""
    files = build_firmware()
    main = folder / "main.py"
    if main.exists() and not (folder / "gravlogger" / "__init__.mpy").exists():
        raise DataError("This file would be replaced.", "Choose an empty folder.", main)
    for name, data in files.items():
        write_atomically(folder / name, data)
    return len(files)
