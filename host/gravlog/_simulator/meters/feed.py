"""What a meter sends and when, and the wire that carries it to the simulated logger."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_PIECE_BYTES = 256
_TURN_BYTES = 2048  # handed over at a time: they lie in MicroPython's heap until they arrive
_TURN_PIECES = 40


@dataclass(frozen=True)
class Feed:
    """Bursts of bytes, each with the seconds after the start at which it begins."""

    start_unix_s: int
    bursts: Sequence[tuple[float, bytes]] = field(default=(), repr=False)
    baud: int = 9600


class Piece(NamedTuple):
    """Bytes that follow each other on the wire. A baud of 0 has no speed, and is never misread."""

    start_us: int
    baud: int
    data: bytes

    @property
    def end_us(self) -> int:
        return self.start_us - (len(self.data) * 10_000_000 // -self.baud if self.baud else 0)


class Wire:
    """Carries one byte at a time, so a burst waits for the one before it."""

    def __init__(self) -> None:
        self._waiting: deque[Piece] = deque()
        self._handed: list[Piece] = []
        self._handed_end_us = 0

    @property
    def end_us(self) -> int:
        """When the last byte will have arrived."""
        return self._waiting[-1].end_us if self._waiting else self._handed_end_us

    def add(self, bursts: Sequence[tuple[int, bytes]], baud: int) -> None:
        """Queue bursts by their start in microseconds, among any that are waiting."""
        pieces = [*self._waiting]
        for start_us, data in bursts:
            cuts = range(0, len(data), _PIECE_BYTES)
            pieces += [Piece(start_us, baud, data[at : at + _PIECE_BYTES]) for at in cuts]
        self._waiting.clear()
        free_us = self.end_us
        for piece in sorted(pieces, key=lambda piece: piece.start_us):
            self._waiting.append(piece._replace(start_us=max(piece.start_us, free_us)))
            free_us = self._waiting[-1].end_us

    def clear(self) -> None:
        """Forget what has not begun to be sent."""
        self._waiting.clear()

    def hand_over(self, now_us: int, limit_us: int) -> tuple[list[Piece], int]:
        """Some of the pieces that start before the limit, and how far the board may then run."""
        self._handed = [piece for piece in self._handed if piece.end_us > now_us]
        pieces: list[Piece] = []
        size = sum(len(piece.data) for piece in self._handed)
        while self._waiting and self._waiting[0].start_us < limit_us:
            if size >= _TURN_BYTES or len(pieces) + len(self._handed) >= _TURN_PIECES:
                limit_us = self._waiting[0].start_us
                break
            pieces.append(self._waiting.popleft())
            size += len(pieces[-1].data)
            self._handed_end_us = pieces[-1].end_us
        self._handed += pieces
        return pieces, limit_us

    def restart(self, now_us: int) -> None:
        """A board that starts now gets only the bytes that are yet to come."""
        self._waiting.extendleft(reversed(self._handed))
        self._handed, self._handed_end_us = [], min(self._handed_end_us, now_us)
        while self._waiting and self._waiting[0].end_us <= now_us:
            self._waiting.popleft()
        if self._waiting and self._waiting[0].start_us < now_us:
            start_us, baud, data = self._waiting[0]
            gone = (now_us - start_us) * baud // 10_000_000
            self._waiting[0] = Piece(start_us + gone * 10_000_000 // baud, baud, data[gone:])
