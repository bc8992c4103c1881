"""What a receiver tells the sender. Each message repeats the last few, so losing one costs nothing."""

from collections import deque
from dataclasses import dataclass
from typing import Self

from protocol import varints
from protocol.errors import MalformedError
from protocol.frame_header import MAX_KEPT_STATES, Reference
from protocol.packets import Kind

TICKS_PER_S = 4000
MAX_ARRIVALS = 256
# An arrival is told this many times.
TELLINGS = 3
# The longest that a receiver sits on the news of an arrival.
FEEDBACK_DELAY_S = 0.025


@dataclass(frozen=True)
class Feedback:
    """Times are on the receiver's clock."""

    sent_at: float
    first_sequence: int
    # For each packet from that one to the newest seen: when it arrived, or None if it has not.
    arrivals: tuple[float | None, ...]
    # Every frame up to this one has been settled, for good. Frames count from 1.
    settled_id: int
    # The states that the receiver holds.
    held: tuple[Reference, ...]

    def pack(self) -> bytes:
        now = round(self.sent_at * TICKS_PER_S)
        ages = [0 if at is None else 1 + now - round(at * TICKS_PER_S) for at in self.arrivals]
        held = [number for state in self.held for number in (self.settled_id - state.frame_id, state.k)]
        numbers = [now, self.first_sequence, self.settled_id, len(ages), *ages, len(held), *held]
        return bytes([Kind.FEEDBACK]) + varints.pack(*numbers)

    @classmethod
    def parse(cls, message: bytes) -> Self:
        if message[:1] != bytes([Kind.FEEDBACK]):
            raise MalformedError("not feedback")
        reader = varints.Reader(message[1:])
        now, first_sequence, settled_id = reader.numbers(3)
        ages = reader.counted(MAX_ARRIVALS)
        held = reader.counted(2 * (MAX_KEPT_STATES + 1))
        if len(held) % 2 or reader.rest():
            raise MalformedError("the feedback has bytes left over")
        return cls(
            now / TICKS_PER_S,
            first_sequence,
            tuple((now + 1 - age) / TICKS_PER_S if age else None for age in ages),
            settled_id,
            tuple(Reference(settled_id - back, k) for back, k in zip(held[::2], held[1::2], strict=True)),
        )


class ArrivalLog:
    """When recent packets arrived, kept until the sender has been told often enough."""

    def __init__(self) -> None:
        self.newest = -1
        self._arrived_at: dict[int, float] = {}
        # The oldest packet that each recent telling had news of, and that the next has.
        self._news_from: deque[int] = deque([0], maxlen=TELLINGS)

    def add(self, sequence: int, now: float) -> bool:
        """False for a duplicate, and for a packet too old to tell from one."""
        if sequence in self._arrived_at or sequence <= self.newest - MAX_ARRIVALS:
            return False
        self._arrived_at[sequence] = now
        self._news_from[-1] = min(self._news_from[-1], sequence)
        self.newest = max(self.newest, sequence)
        if len(self._arrived_at) > 2 * MAX_ARRIVALS:
            oldest = self.newest - MAX_ARRIVALS
            self._arrived_at = {number: at for number, at in self._arrived_at.items() if number > oldest}
        return True

    def tell(self) -> tuple[int, tuple[float | None, ...]]:
        """The first sequence number and the arrivals of the next feedback."""
        first = max(min(self._news_from), self.newest + 1 - MAX_ARRIVALS)
        self._news_from.append(self.newest + 1)
        return first, tuple(self._arrived_at.get(sequence) for sequence in range(first, self.newest + 1))
