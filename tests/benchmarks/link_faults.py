"""Downloads over a noisy cable, and from a flash chip with a block destroyed. All simulated.

python tests/benchmarks/link_faults.py [TRIALS]
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))
from gravlog._base.errors import DeviceError
from gravlog._base.notices import collect_notices
from gravlog._logger.download import download
from gravlog._logger.rescue import recover_logs
from support.logger_link import PORT, Bench, Cable, numbers

READINGS = 1000
BLOCK_BYTES = 4096


def noisy_downloads(folder, trials, patch):
    with Bench(folder / "noise.img") as bench:
        bench.ask("log(150)")
        Cable(bench).plug_in(patch)
        clean = download(PORT, folder / "clean").logs[0].read_bytes()
        for noise in (1e-4, 1e-3, 3e-3, 1e-2, 3e-2):
            outcomes, faults = Counter(), 0
            for seed in range(trials):
                cable = Cable(bench, noise, seed).plug_in(patch)
                try:
                    copy = download(PORT, folder / f"{noise}-{seed}").logs[0].read_bytes()
                    outcomes["identical" if copy == clean else "DIFFERENT"] += 1
                except DeviceError:
                    outcomes["failed with a message"] += 1
                faults += cable.faults
            print(f"1 byte in {1 / noise:,.0f} spoilt ({faults:,} faults): {dict(outcomes)}")


def destroyed_blocks(folder, patch):
    """Fill each block that is not blank with random bytes, one at a time."""
    image = folder / "blocks.img"
    with Bench(image) as bench:
        bench.ask(f"log({READINGS})")
    sound = image.read_bytes()
    outcomes, lost, lost_after_rescue = Counter(), [], []
    for at in range(0, len(sound), BLOCK_BYTES):
        if sound[at : at + 16] == b"\xff" * 16:
            continue
        spoilt = sound[:at] + random.Random(at).randbytes(BLOCK_BYTES) + sound[at + BLOCK_BYTES :]
        image.write_bytes(spoilt)
        (folder / "rescued").write_bytes(b"".join(recover_logs(spoilt).values()))
        with Bench(image) as bench, collect_notices() as notices:
            Cable(bench).plug_in(patch)
            held = []
            try:
                held = [n for path in download(PORT, folder / str(at)).logs for n in numbers(path)]
                said = "reported" if notices else "silent"
            except DeviceError:
                said = "reported"
            logs_on = bench.ask("log(3, 5000), store.state") == (3, "ok")
        assert held == sorted(set(held))
        lost.append(READINGS - len(held))
        lost_after_rescue.append(READINGS - len({*held, *numbers(folder / "rescued")}))
        outcome = f"loss {said}" if lost[-1] else "no loss"
        outcomes[outcome, "logs on" if logs_on else "cannot log"] += 1
    print(f"{len(lost)} blocks destroyed in turn: {dict(outcomes)}")
    for name, counts in (("download", lost), ("rescue", lost_after_rescue)):
        some = sorted(count for count in counts if count)
        print(f"  lost of {READINGS} after {name}: median {some[len(some) // 2]}, most {some[-1]}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patch:
        noisy_downloads(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 10, patch)
        destroyed_blocks(Path(scratch), patch)
