"""What a frame says of how it was coded. A decoder needs no options."""

from dataclasses import dataclass
from typing import Self

from frame_codecs.h26x import H264, H265
from frame_codecs.interface import CodecOptions, DamagedFrameError
from frame_codecs.range_coding import RangeReader, RangeWriter

# The order of each is part of the format.
INNER_CODECS = {"range": None, "h265": H265, "h264": H264}
PRUNING, PACKED_REFINEMENT, FEATURE_REFINEMENT = TOOLS = "pruning", "packed-refinement", "feature-refinement"
# With room for more.
_INNER_NUMBERS = 8


@dataclass(frozen=True)
class Header:
    inner: str
    tools: frozenset[str]

    @classmethod
    def chosen_by(cls, options: CodecOptions) -> Self:
        options.refuse_others("fcm", INNER_CODECS, TOOLS)
        return cls(options.inner or next(iter(INNER_CODECS)), frozenset(TOOLS) - options.without)

    def write(self, writer: RangeWriter) -> None:
        writer.put_number(list(INNER_CODECS).index(self.inner), _INNER_NUMBERS)
        for tool in TOOLS:
            writer.put_number(int(tool in self.tools), 2)

    @classmethod
    def read(cls, reader: RangeReader) -> Self:
        if (number := reader.get_number(_INNER_NUMBERS)) >= len(INNER_CODECS):
            raise DamagedFrameError
        return cls(list(INNER_CODECS)[number], frozenset(tool for tool in TOOLS if reader.get_number(2)))
