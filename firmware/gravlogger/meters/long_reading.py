"""Take most of a long reading's samples past the framer.

A reading of 256 s is a record of 25 kB, and the board's heap has no room for it in one piece. The
framer is shown a shorter reading, with the last samples only, and so still judges where it ends.
"""

from struct import pack_into

from gravcore.cg5_records import READING_BYTES, SAMPLE_BYTES, is_reading, is_sound, stated_length

_LONGEST_WHOLE_BYTES = 6000  # a minute
_SHOWN_BYTES = 120 * SAMPLE_BYTES
_LENGTH_AT, _SAMPLES_LENGTH_AT = 2, 56


def starts_long_reading(data: bytes) -> bool:
    length = stated_length(data, 0)
    return length > _LONGEST_WHOLE_BYTES and is_reading(data) and is_sound(data, 0, length)


class LongReading:
    def __init__(self, start: bytes) -> None:
        self.head = start[:READING_BYTES]
        self.samples = [start[READING_BYTES:]]
        self._wanted = stated_length(start, 0) - _SHOWN_BYTES - len(start)
        order, shown = ">" if start[0] else "<", bytearray(self.head)
        pack_into(order + "H", shown, _LENGTH_AT, READING_BYTES + _SHOWN_BYTES)
        pack_into(order + "I", shown, _SAMPLES_LENGTH_AT, _SHOWN_BYTES)
        self.shown_head = bytes(shown)

    def take(self, data: bytes) -> bytes:
        """Keep what the framer is not to see, and give back the rest."""
        if not self._wanted:
            return data
        self.samples.append(data[: self._wanted])
        self._wanted -= len(self.samples[-1])
        return data[len(self.samples[-1]) :]
