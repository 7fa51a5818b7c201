"""The latest finished occupations, for closures and the review of the day."""

import struct

from gravcore.records import Occupation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SLOTS = 96
_SLOT_BYTES = 128
_DAY_S = 24 * 3600
_NIGHT_S = 6 * 3600


class Day:
    """Some visits in order, each decoded only when it is looked at."""

    def __init__(self, visits: "Visits", slots: list[int]) -> None:
        self._visits = visits
        self._slots = slots
        self._open: list[Occupation] = []

    def end_with(self, occupation: Occupation | None) -> None:
        """Add the open one, which has a slot only if it was closed before."""
        if occupation is not None:
            read = self._visits.read
            self._slots = [slot for slot in self._slots if read(slot).number != occupation.number]
            self._open = [occupation]

    def __len__(self) -> int:
        return len(self._slots) + len(self._open)

    def __getitem__(self, index: int) -> Occupation:
        index %= len(self)
        return self._visits.read(self._slots[index]) if index < len(self._slots) else self._open[0]

    def __iter__(self) -> "Iterator[Occupation]":
        for index in range(len(self)):
            yield self[index]


class Visits:
    """Records in fixed slots, so that memory does not grow. The oldest gives way to a new one."""

    def __init__(self) -> None:
        self.slots = bytearray(_SLOTS * _SLOT_BYTES)
        self.changes = 0

    def clear(self) -> None:
        for slot in range(_SLOTS):
            self._write(slot, b"")

    def keep(self, visit: Occupation) -> None:
        """Add it, or replace the one of the same number."""
        payload = visit.payload()
        if len(payload) > _SLOT_BYTES:
            return
        heads = self._heads()
        same = [head for head in heads if head[2] == visit.number]
        self._write(min(same or heads)[3], payload)

    def day(self, utc_s: int) -> Day:
        """Those of the working day that ends at `utc_s`, in order.

        A day reaches back to a break of six hours, and over 24 hours at most.
        """
        slots: list[int] = []
        later_s = utc_s
        used = [head for head in self._heads() if head[2]]
        for start_s, end_s, _, slot in sorted(used, reverse=True):
            if start_s > utc_s:
                continue
            if later_s - end_s > _NIGHT_S or utc_s - end_s > _DAY_S:
                break
            slots.insert(0, slot)
            later_s = start_s
        return Day(self, slots)

    def last_day(self) -> Day:
        return self.day(max(self._heads())[0])

    def all_days(self) -> Day:
        return Day(self, [slot for _, _, number, slot in sorted(self._heads()) if number])

    def last_end_s(self) -> int:
        return max([head[1] for head in self._heads()])

    def around(self, utc_s: int, margin_s: int) -> list[Occupation]:
        """Those that were going on within `margin_s` of a time."""
        return [
            self.read(slot)
            for start_s, end_s, number, slot in self._heads()
            if number and start_s - margin_s <= utc_s <= end_s + margin_s
        ]

    def _heads(self) -> list[tuple[int, int, int, int]]:
        """Start, end and number (a record's first fields) and slot, up to the first empty."""
        heads = []
        for slot in range(_SLOTS):
            number, start_s, end_s = struct.unpack_from("<III", self.slots, slot * _SLOT_BYTES)
            heads.append((start_s, end_s, number, slot))
            if not number:
                break  # slots fill in order
        return heads

    def read(self, slot: int) -> Occupation:
        visit = Occupation()
        visit.load(bytes(self.slots[slot * _SLOT_BYTES : (slot + 1) * _SLOT_BYTES]))
        return visit

    def _write(self, slot: int, payload: bytes) -> None:
        padded = payload + bytes(_SLOT_BYTES - len(payload))
        self.slots[slot * _SLOT_BYTES : (slot + 1) * _SLOT_BYTES] = padded
        self.changes += 1
