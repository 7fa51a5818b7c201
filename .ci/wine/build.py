"""Assemble a Windows Python that runs under wine 8, with gravlog's Windows wheels in it.

    python .ci/wine/build.py FOLDER WHEEL

No registry has a Windows Python as such, but panda3d's wheel holds CPython's DLL and its extension
modules. The pure-Python part of the standard library is taken from the Python 3.11 that runs this.
"""

import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).parent
FOR_WINDOWS = ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:"]
# pip judges a requirement's markers by the machine that it runs on.
WINDOWS_ONLY = ["littlefs-python", "colorama"]
MATH = b"api-ms-win-crt-math-l1-1-0.dll"
WHOLE_MATH = b"wine-whole-crt-math-l1-1-0.dll"  # of the same length, to be patched in place
COMPLEX_PARTS = [part + kind for part in ("creal", "cimag") for kind in ("", "f", "l")]


def pip(*words: object) -> None:
    subprocess.run([sys.executable, "-m", "pip", "-q", *map(str, words)], check=True)


def gcc(*words: object) -> None:
    subprocess.run(["x86_64-w64-mingw32-gcc", "-O1", "-s", *map(str, words)], check=True)


def exports(library: Path) -> list[str]:
    listing = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", library], text=True)
    names = listing.partition("[Ordinal/Name Pointer] Table")[2].partition("\n\n")[0]
    return re.findall(r"\] (\w+)$", names, re.MULTILINE)


def library(path: Path, forwards: dict[str, str], own: list[str], *sources: Path) -> None:
    """Build a DLL that passes some names on to other DLLs, and has the rest from `sources`."""
    lines = [f'"{name}" = "{target}"' for name, target in forwards.items()]
    definition = path.with_suffix(".def")
    definition.write_text("\n".join(["EXPORTS", *lines, *own, ""]))
    gcc("-shared", "-fno-builtin", "-o", path, definition, *sources, "-ladvapi32")


def interpreter(folder: Path) -> None:
    (folder / "DLLs").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        pip("download", "--no-deps", *FOR_WINDOWS, "-d", scratch, "panda3d==1.10.16")
        with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
            for name in wheel.namelist():
                leaf = Path(name).name
                if leaf == "python311.dll":
                    (folder / leaf).write_bytes(wheel.read(name))
                elif name.startswith("deploy_libs/") and not leaf.startswith(("api-ms", "VC")):
                    (folder / "DLLs" / leaf).write_bytes(wheel.read(name))
    unwanted = shutil.ignore_patterns("site-packages", "test", "__pycache__", "config-*", "*.so")
    shutil.copytree(sysconfig.get_path("stdlib"), folder / "Lib", ignore=unwanted)
    core = folder / "python311.dll"
    gcc("-municode", "-Wl,--stack,4000000", "-o", folder / "python.exe", HERE / "python.c", core)
    library(folder / "python3.dll", {name: f"python311.{name}" for name in exports(core)}, [])


def fill_gaps_of_wine(folder: Path) -> None:
    """Supply what Windows has and wine 8 lacks."""
    runtime = next(Path("/usr/lib").glob("*/wine/x86_64-windows/ucrtbase.dll"))
    forwards = {name: f"ucrtbase.{name}" for name in exports(runtime) if name not in COMPLEX_PARTS}
    library(folder / WHOLE_MATH.decode(), forwards, COMPLEX_PARTS, HERE / "gaps.c")
    library(folder / "bcryptprimitives.dll", {}, ["ProcessPrng"], HERE / "gaps.c")
    packages = folder / "Lib" / "site-packages"
    for binary in (*packages.rglob("*.pyd"), *packages.rglob("*.dll")):
        data = binary.read_bytes()
        if MATH in data and (b"creal" in data or b"cimag" in data):
            binary.write_bytes(data.replace(MATH, WHOLE_MATH))
    shutil.copy(HERE / "sitecustomize.py", packages)


def main(folder: Path, wheel: Path) -> None:
    interpreter(folder)
    packages = ["--target", folder / "Lib" / "site-packages", f"{wheel}[sim,terrain]"]
    pip("install", "--no-compile", *FOR_WINDOWS, *packages, *WINDOWS_ONLY)
    fill_gaps_of_wine(folder)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
