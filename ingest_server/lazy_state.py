"""A frame's state, parsed when first wanted, along with the unparsed frames that it is predicted from."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from frame_codecs.interface import CodecError, DamagedFrameError, Decoder, State
from frame_codecs.picture import Picture
from protocol.received import ReceivedFrame

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Lineage:
    """What the states of one connection share."""

    decoder: Decoder
    # Told how long each parse took, from the thread that did it.
    on_parsed: Callable[[float], None]
    lock: threading.Lock = field(default_factory=threading.Lock)


class LazyState:
    """`get` and `render` block, and work from any thread."""

    def __init__(self, lineage: Lineage, frame: ReceivedFrame, reference: "LazyState | None") -> None:
        self._lineage, self._frame, self._reference = lineage, frame, reference
        self._state: State | None = None
        self.is_damaged = False

    @property
    def decoder(self) -> Decoder:
        return self._lineage.decoder

    def unparsed(self) -> list["LazyState"]:
        """The states that `get` would have to work out, newest first."""
        chain: list[LazyState] = []
        link: LazyState | None = self
        while link and link._state is None:
            chain.append(link)
            link = link._reference
        return chain

    def get(self) -> State:
        """Raises CodecError."""
        with self._lineage.lock:
            chain = self.unparsed()
            # Taken off one by one, so that each state is freed as soon as the next is made.
            while chain:
                chain.pop()._parse()
        return self._state

    def render(self) -> Picture:
        return self.decoder.render(self.get())

    def _parse(self) -> None:
        frame, reference, started_s = self._frame, self._reference, time.monotonic()
        if self.is_damaged:
            raise DamagedFrameError
        try:
            self._state = self.decoder.parse(frame.data, frame.k, frame.size, reference and reference._state)
        except Exception as error:
            self.is_damaged = True
            if not isinstance(error, CodecError):
                log.exception("the codec failed on a frame; the stream goes on")
            raise DamagedFrameError from error
        self._reference = None
        self._lineage.on_parsed(time.monotonic() - started_s)
