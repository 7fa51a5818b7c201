"""The latest finished occupations, for closures and the review of the day."""

import struct

from gravcore.closure import NIGHT_S
from gravcore.records import Occupation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SLOTS = 96
_SLOT_BYTES = 160
_NAME_AT = 14  # after a record's number, start, end and flags
_DAY_S = 24 * 3600


class Day:
    """Some visits in order, each decoded only when it is looked at."""

    def __init__(self, visits: "Visits", slots: list[int]) -> None:
        self._visits = visits
        self._slots = slots
        self._open: list[Occupation] = []

    def end_with(self, occupation: Occupation | None) -> None:
        """Add the open one, which has a slot only if it was closed before."""
        if occupation is not None:
            own = self._visits.slot_of(occupation.number)
            self._slots = [slot for slot in self._slots if slot != own]
            self._open = [occupation]

    def names(self) -> list[str]:
        return [self._visits.names[slot] for slot in self._slots] + [v.station for v in self._open]

    def numbers(self) -> list[int]:
        return [self._visits.numbers[slot] for slot in self._slots] + [v.number for v in self._open]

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
        self._slots = bytearray(_SLOTS * _SLOT_BYTES)
        self.changes = 0
        self.clear()

    def clear(self) -> None:
        self.numbers: list[int] = []  # by slot
        self.names: list[str] = []
        self._spans: list[tuple[int, int, int]] = []  # start, end and slot, in order of time
        self.last_end_s = 0
        self.changes += 1

    def keep(self, visit: Occupation) -> None:
        """Add it, or replace the one of the same number."""
        payload, slot = visit.payload(), self.slot_of(visit.number)
        if len(payload) > _SLOT_BYTES:
            return
        if slot < 0 and len(self.numbers) < _SLOTS:
            slot = len(self.numbers)
        elif slot < 0:
            if visit.start_utc_s <= self._spans[0][0]:
                return  # an old one from the meter's memory must not push today's out
            slot = self._spans[0][2]
        at = slot * _SLOT_BYTES
        self._slots[at : at + _SLOT_BYTES] = payload + bytes(_SLOT_BYTES - len(payload))
        self._index(slot)

    def _index(self, slot: int) -> None:
        number, start_s, end_s = struct.unpack_from("<III", self._slots, slot * _SLOT_BYTES)
        if slot < len(self.numbers):
            self._spans = [span for span in self._spans if span[2] != slot]
        self.numbers[slot : slot + 1] = [number]
        name_at = slot * _SLOT_BYTES + _NAME_AT + 1
        name = self._slots[name_at : name_at + self._slots[name_at - 1]]
        self.names[slot : slot + 1] = [bytes(name).decode()]
        at = len(self._spans)
        while at and self._spans[at - 1][0] > start_s:
            at -= 1
        self._spans.insert(at, (start_s, end_s, slot))
        self.last_end_s = self._spans[-1][1]
        self.changes += 1

    def slot_of(self, number: int) -> int:
        return self.numbers.index(number) if number in self.numbers else -1

    def day(self, utc_s: int) -> Day:
        """Those of the working day that ends at `utc_s`, in order.

        A day reaches back to a break of six hours, and over 24 hours at most.
        """
        slots: list[int] = []
        later_s = utc_s
        for start_s, end_s, slot in reversed(self._spans):
            if start_s > utc_s:
                continue
            if later_s - end_s > NIGHT_S or utc_s - end_s > _DAY_S:
                break
            slots.insert(0, slot)
            later_s = start_s
        return Day(self, slots)

    def last_day(self) -> Day:
        return self.day(self.last_end_s)

    def all_days(self) -> Day:
        return Day(self, [slot for _, _, slot in self._spans])

    def around(self, utc_s: int, margin_s: int) -> list[Occupation]:
        """Those that were going on within `margin_s` of a time."""
        earliest_s, latest_s = utc_s - margin_s, utc_s + margin_s
        if not self._spans or latest_s < self._spans[0][0] or earliest_s > self.last_end_s:
            return []
        near = [slot for start, end, slot in self._spans if start <= latest_s and end >= earliest_s]
        return [self.read(slot) for slot in near]

    def read(self, slot: int) -> Occupation:
        visit = Occupation()
        visit.load(bytes(self._slots[slot * _SLOT_BYTES : (slot + 1) * _SLOT_BYTES]))
        return visit

    def save(self) -> memoryview:
        return memoryview(self._slots)[: len(self.numbers) * _SLOT_BYTES]

    def restore(self, saved: bytes) -> None:
        self.clear()
        self._slots[: len(saved)] = saved
        for slot in range(len(saved) // _SLOT_BYTES):
            self._index(slot)
