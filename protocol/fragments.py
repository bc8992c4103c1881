"""Cutting a frame's bytes into fragments, and putting together what arrives of them."""

from collections.abc import Iterable
from itertools import count, takewhile

from protocol.errors import MalformedError
from protocol.packets import Piece


def split(body: bytes, parts: int) -> list[bytes]:
    """At most `parts` fragments of one length; the last may be shorter."""
    length = -(-len(body) // parts)
    return [body[start : start + length] for start in range(0, len(body), length)]


def parity(fragments: Iterable[bytes]) -> bytes:
    """The XOR of the fragments, short ones padded with zeros. With all but one of them, it gives that one."""
    mixed = length = 0
    for fragment in fragments:
        mixed ^= int.from_bytes(fragment, "little")
        length = max(length, len(fragment))
    return mixed.to_bytes(length, "little")


class Assembly:
    """The pieces of one frame that have arrived."""

    def __init__(self, fragment_count: int) -> None:
        self._fragment_count = fragment_count
        self._fragments: dict[int, bytes] = {}
        self._repairs: dict[int, Piece] = {}

    @property
    def complete(self) -> bool:
        return len(self._fragments) == self._fragment_count

    def add(self, piece: Piece) -> None:
        if piece.count != self._fragment_count:
            raise MalformedError("pieces of one frame disagree on its length")
        if piece.covers:
            self._repairs[piece.index] = piece
        else:
            self._fragments.setdefault(piece.index, piece.payload)
        for repair in self._repairs.values():
            self._mend(repair)

    def prefix(self) -> bytes:
        """Everything before the first hole. A mended last fragment may bring zeros after the frame's end."""
        return b"".join(self._fragments[index] for index in takewhile(self._fragments.__contains__, count()))

    def _mend(self, repair: Piece) -> None:
        covered = range(repair.index, repair.index + repair.covers)
        missing = [index for index in covered if index not in self._fragments]
        if len(missing) == 1:
            others = [self._fragments[index] for index in covered if index in self._fragments]
            self._fragments[missing[0]] = parity([repair.payload, *others])
