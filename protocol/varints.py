"""Whole numbers in as few bytes as they need (LEB128), which is all that media and feedback are made of."""

from protocol.errors import MalformedError

_MAX_BITS = 63


def pack(*numbers: int) -> bytes:
    packed = bytearray()
    for number in numbers:
        while number > 0x7F:
            packed.append(number & 0x7F | 0x80)
            number >>= 7
        packed.append(number)
    return bytes(packed)


def fold_sign(number: int) -> int:
    """0, -1, 1, -2 ... become 0, 1, 2, 3 ..."""
    return 2 * number if number >= 0 else -2 * number - 1


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def number(self) -> int:
        number = 0
        for shift in range(0, _MAX_BITS, 7):
            if self._at == len(self._data):
                raise MalformedError("the message is cut short")
            byte = self._data[self._at]
            self._at += 1
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
        raise MalformedError("a number is too long")

    def signed(self) -> int:
        folded = self.number()
        return -(folded + 1) // 2 if folded % 2 else folded // 2

    def numbers(self, count: int) -> list[int]:
        return [self.number() for _ in range(count)]

    def counted(self, at_most: int) -> list[int]:
        """A count, then that many numbers."""
        count = self.number()
        if count > at_most:
            raise MalformedError(f"a list of {count} is longer than {at_most}")
        return self.numbers(count)

    def rest(self) -> bytes:
        return self._data[self._at :]
