"""Counting a stock codec's bytes as a .fk file's are counted: what every frame shares is paid for once."""

from frame_codecs.h26x import START_CODE, Standard

# ITU-T T.81, table B.1: the JFIF segment and the quantising tables.
_SHARED_JPEG_MARKERS = (b"\xff\xe0", b"\xff\xdb")


class Tally:
    def __init__(self) -> None:
        self._own_bytes = 0
        self._shared: set[bytes] = set()

    @property
    def size_bytes(self) -> int:
        return self._own_bytes + sum(map(len, self._shared))

    def add_video(self, standard: Standard, stream: bytes) -> None:
        for unit in standard.units(stream):
            if standard.is_slice(unit):
                self._own_bytes += len(START_CODE + unit)
            else:
                self._shared.add(START_CODE + unit)

    def add_jpeg(self, file: bytes) -> None:
        at = 2
        while file[at : at + 2] in _SHARED_JPEG_MARKERS:
            at += 2 + int.from_bytes(file[at + 2 : at + 4])
        self._shared.add(file[:at])
        self._own_bytes += len(file) - at
