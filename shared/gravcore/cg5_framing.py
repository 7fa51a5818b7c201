"""Cut a CG-5's binary dump into checked records, however it arrives."""

from struct import unpack_from

from gravcore.cg5_records import READING_BYTES, SAMPLE_BYTES, STARTS, is_sound, stated_length, u16

_STALE_BYTES = 64  # a dump is padded to a multiple of this, with bytes from as far back
_LONGEST_UNKNOWN = 4096
_NO_SAMPLES = bytes(6)
_MARKS = [bytes((start >> 8, start & 255)) for start in STARTS]


def looks_like_records(window: bytes) -> bool:
    """Whether some 128 bytes are from a dump: they hold a whole reading, or a run of samples."""
    for mark in (b"\x08\0", b"\0\x08"):
        at = window.find(mark)
        while 0 <= at <= len(window) - READING_BYTES:
            length = stated_length(window, at)
            if length and is_sound(window, at, length):
                return True
            at = window.find(mark, at + 1)
    return _has_samples(window, 0, len(window))


def _has_samples(data: bytes, start: int, stop: int) -> bool:
    """Whether three samples follow each other, anywhere between these places."""
    stop = min(stop, len(data)) - 2 * SAMPLE_BYTES - 5
    at = data.find(b"\0\0", start, stop)
    while 0 <= at < stop - 1:
        # Tilts are counted in 16 bits and stored in 32. The other counts' top bytes hardly change.
        if all(data[at + step : at + step + 2] == b"\0\0" for step in (4, 16, 20, 32, 36)) and any(
            0 < data[at + top] == data[at + top + 16] < 0x40
            and 0 < data[at + top + 4] == data[at + top + 20] < 0x40
            for top in (8, 9)
        ):
            return True
        at = data.find(b"\0\0", at + 1, stop)
    return False


class Framer:
    """Gives the same records for any chunking, and finds the next good one after damage.

    `lost_bytes` counts what was neither a record, of whatever kind, nor padding. If `damage` is
    a list, the offset and length of each such stretch are added to it.
    """

    def __init__(self) -> None:
        self.lost_bytes = 0
        self.damage: "list[tuple[int, int]] | None" = None
        self._data = b""
        self._waiting: list[bytes] = []
        self._waiting_bytes = 0
        self._offset = 0  # of `_data` in the stream
        self._at = 0  # what lies before this is decided, and only kept to recognise padding
        self._wanted = 0  # nothing more can be decided until `_data` is this long
        self._order = ">"
        self._year = b""  # of the last reading
        self._stray_from = -1  # where the bytes that are no known record began
        self._next_unknown = -1  # where a record starts, if those bytes are of unknown kinds

    @property
    def held(self) -> int:
        """How many of the last bytes are not yet decided."""
        return len(self._data) + self._waiting_bytes - self._at

    def feed(self, data: bytes) -> list[bytes]:
        """The records that these bytes complete."""
        self._waiting.append(data)
        self._waiting_bytes += len(data)
        return self._cut(False) if len(self._data) + self._waiting_bytes >= self._wanted else []

    def flush(self) -> list[bytes]:
        """The record that was waiting for what follows it. The next bytes start afresh.

        Call it at a pause, and wherever the port may have lost bytes.
        """
        records = self._cut(True)
        self._pass_over(len(self._data))
        self._end_stray()
        self._offset += len(self._data)
        self._data, self._at, self._wanted = b"", 0, 0
        return records

    def _cut(self, ended: bool) -> list[bytes]:
        records = []
        data = self._data = b"".join([self._data] + self._waiting)
        self._waiting, self._waiting_bytes, self._wanted = [], 0, 0
        while self._at + 4 <= len(data) and not self._wanted:
            at = self._at
            length = stated_length(data, at)
            if length and self._is_whole(at, length, ended):
                if self._stray_from >= 0:
                    self._end_stray()
                self._order = STARTS[data[at] << 8 | data[at + 1]][1]
                if data[at] + data[at + 1] == 8:
                    self._year = data[at + 50 : at + 52]
                self._at = at + length
                records.append(data[at : at + length])
            elif not self._wanted:
                self._resynchronise(ended)
        if ended and self._stray_from < 0:
            self._at += self._padding(self._at)
        done = max(0, self._at - _STALE_BYTES)
        self._data, self._offset, self._at = data[done:], self._offset + done, self._at - done
        self._wanted -= done if self._wanted else 0
        return records

    def _has(self, end: int, ended: bool) -> bool:
        if end > len(self._data) and not ended:
            self._wanted = end
        return end <= len(self._data)

    def _is_whole(self, at: int, length: int, ended: bool) -> bool:
        data, end = self._data, at + length
        is_reading = data[at] + data[at + 1] == 8
        checked = at + READING_BYTES if is_reading and length > READING_BYTES else end
        if not (self._has(checked, ended) and is_sound(data, at, length)):
            return False
        # Of a reading's values only the year's last byte can be wrong, if it has a valid date.
        is_usual = is_reading and self._year in (b"", data[at + 50 : at + 52])
        if is_usual and length == READING_BYTES and data[at + 56 : end] == _NO_SAMPLES:
            return True
        # Nothing fixed ends the others, so what follows must show that no bytes were lost.
        if self._has(end + 4, ended) and stated_length(data, end):
            return True
        self._has(end + _STALE_BYTES + 4, ended)
        if self._wanted or end > len(data):
            return False
        if checked < end and not self._ends_with_sample(at, end):
            return False
        if end == len(data) or self._padding(end):
            return self._is_alone(at, checked, end)
        if is_reading and checked == end and not (is_usual and self._unknown_length(end)):
            return False
        return self._is_alone(at, checked, end) and not _has_samples(data, end, end + _STALE_BYTES)

    def _ends_with_sample(self, at: int, end: int) -> bool:
        order = ">" if self._data[at] else "<"
        gravity, tilt_x, tilt_y, temperature = unpack_from(order + "4I", self._data, end - 16)
        first = unpack_from(order + "4I", self._data, at + READING_BYTES)
        if (
            max(tilt_x, tilt_y, abs(gravity - first[0]) >> 8, abs(temperature - first[3]) >> 4)
            >> 16
        ):
            return False
        # After a gap of whole samples, more of them follow.
        more = end + 12 <= len(self._data) and not self._padding(end)
        tilts = unpack_from(order + "II", self._data, end + 4) if more else (0,)
        return not 0 < min(tilts) <= max(tilts) <= 0xFFFF

    def _is_alone(self, at: int, checked: int, end: int) -> bool:
        """Whether no other record starts inside this one, as it would after lost bytes."""
        data = self._data
        if checked < end:
            inside = data.find(data[at : at + 4], at + 4, end + 3)
            whole = inside + READING_BYTES <= len(data)
            return inside < 0 or (whole and not is_sound(data, inside, end - at))
        for inside in range(at + 4, min(end, len(data) - 3)):
            length = stated_length(data, inside)
            if length and (length <= READING_BYTES or data[inside] + data[inside + 1] != 8):
                return False
        return True

    def _unknown_length(self, at: int) -> int:
        """The length of the record of an unknown kind that could start here, or 0."""
        data = self._data
        if at + 4 > len(data) or data[at] << 8 | data[at + 1] in STARTS:
            return 0
        length = u16(data, at + 2, self._order)
        return length if 4 <= length <= _LONGEST_UNKNOWN else 0

    def _padding(self, at: int) -> int:
        """How many stale bytes end a dump here."""
        data = self._data
        if at < _STALE_BYTES:
            return 0
        for count in range(min(_STALE_BYTES, len(data) - at + 1)):
            here = at + count
            if here == len(data) or (here + 4 <= len(data) and stated_length(data, here) == 112):
                return count
            if data[here] != data[here - _STALE_BYTES]:
                break
        return 0

    def _resynchronise(self, ended: bool) -> None:
        data, at = self._data, self._at
        if self._stray_from < 0:
            self._has(at + _STALE_BYTES + 4, ended)
            if self._wanted:
                return
            padding = self._padding(at)
            if padding:
                self._at += padding
                return
        stop = len(data) - 3
        if data.find(b"\0", at) >= 0:  # every record has one in its first four bytes; text has none
            stop = min(stop, at + 512)
            for mark in _MARKS:
                found = data.find(mark, at + 1, stop + 1)
                stop = stop if found < 0 else found
        self._pass_over(stop)

    def _pass_over(self, stop: int) -> None:
        if self._stray_from < 0 and stop > self._at:
            self._stray_from = self._next_unknown = self._offset + self._at
        while 0 <= self._next_unknown < self._offset + stop:
            length = self._unknown_length(self._next_unknown - self._offset)
            self._next_unknown = self._next_unknown + length if length else -1
        self._at = stop

    def _end_stray(self) -> None:
        end = self._offset + self._at
        if self._stray_from >= 0 and self._next_unknown != end:
            self.lost_bytes += end - self._stray_from
            if self.damage is not None:
                self.damage.append((self._stray_from, end - self._stray_from))
        self._stray_from = self._next_unknown = -1
