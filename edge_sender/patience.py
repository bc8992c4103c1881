"""How long a server that has never answered is tried, before its address is taken to be wrong."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from edge_sender.errors import SendError, UnreachableError


class Patience:
    def __init__(self, patience_s: float) -> None:
        self._ends_at_s = time.monotonic() + patience_s

    def never_end(self) -> None:
        self._ends_at_s = math.inf

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A failure that comes too late is final. No attempt is cut short, as a slow link needs its time."""
        try:
            yield
        except UnreachableError as error:
            if time.monotonic() > self._ends_at_s:
                raise SendError(str(error)) from None
            raise
