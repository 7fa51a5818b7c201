"""The firmware, the pin table, the wiring source and its drawing all say the same."""

import csv
import re
from pathlib import Path

import yaml

from gravlogger import pins
from gravlogger.drivers.battery import LOW_MV

HARDWARE = Path(__file__).parents[2] / "hardware"
WIRING_TEXT = (HARDWARE / "wiring.yml").read_text(encoding="utf-8")
WIRING = yaml.safe_load(WIRING_TEXT)
# The Pico's header, from pin 1 to pin 40.
HEADER = re.findall(
    r"\S+",
    "GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15"
    " GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 GND GP28 VREF 3V3 EN GND VSYS VBUS",
)


def table(name):
    with (HARDWARE / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wires():
    """Each wire from the Pico: its pin, and what it goes to."""
    for start, _, end in WIRING["connections"]:
        ((part, ends),) = end.items()
        if "Pico" in start:
            yield from zip(start["Pico"], [f"{part}:{pin}" for pin in ends], strict=True)


def test_the_table_is_the_firmware_s():
    in_firmware = {name: gpio for name, gpio in vars(pins).items() if name.isupper()}
    assert {row["name"]: int(row["gpio"]) for row in table("pins.csv")} == in_firmware
    assert len(set(in_firmware.values())) == len(in_firmware)


def test_pin_numbers_are_the_pico_s():
    pico = WIRING["connectors"]["Pico"]
    assert [HEADER[pin - 1] for pin in pico["pins"]] == pico["pinlabels"]
    for row in table("pins.csv"):
        assert not row["pico_pin"] or HEADER[int(row["pico_pin"]) - 1] == "GP" + row["gpio"]


def test_the_wiring_is_the_table_s():
    signals = {(pin, end) for pin, end in wires() if HEADER[pin - 1].startswith("GP")}
    rows = [row for row in table("pins.csv") if row["goes_to"]]
    assert signals == {(int(row["pico_pin"]), row["goes_to"]) for row in rows}
    for pin, end in wires():
        assert (HEADER[pin - 1] == "GND") == end.endswith(("GND", "COMMON", "MINUS"))


def test_the_drawing_is_of_this_wiring():
    labels = re.findall(r">([^<]*)</text>", (HARDWARE / "wiring.svg").read_text(encoding="utf-8"))
    labels = [label.strip() for label in labels if label.strip()]
    drawn = [
        (int(label.split(":")[1]), re.sub(r":\d+:", ":", labels[at + 2]))
        for at, label in enumerate(labels)
        if label.startswith("Pico:")
    ]
    assert drawn == list(wires())


def test_every_part_in_the_wiring_can_be_ordered():
    listed = set()
    for row in table("parts.csv"):
        assert row["part_number"]
        for kind, first, last in re.findall(r"([A-Z]+)(\d)(?:-[A-Z]+(\d))?", row["reference"]):
            listed |= {f"{kind}{n}" for n in range(int(first), int(last or first) + 1)}
    assert set(re.findall(r"\b(?:U|BT|BZ|C|D|J|R|S)\d\b", WIRING_TEXT)) <= listed


def test_what_leaks_back_from_usb_cannot_pass_for_cells():
    divider = next(row for row in table("parts.csv") if row["reference"] == "R2-R3")
    kilohms = 2 * float(divider["part"].split()[0])
    hot_leak_ma = 0.25
    assert 1000 * hot_leak_ma * kilohms < LOW_MV
