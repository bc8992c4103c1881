"""Sharing a time limit among the stages of a fit. A stage stops early once it has had enough rounds."""

import logging
import time
from collections.abc import Iterator

_log = logging.getLogger(__name__)


class Allowance:
    def __init__(self, duration_s: float) -> None:
        self._duration_s, self._began_s = duration_s, time.monotonic()

    def rounds(self, doing: str, until_share: float, most: int, least: int = 1) -> Iterator[float]:
        """Yields how far the stage has come, from 0 to 1."""
        _log.info("%s", doing)
        started_s = time.monotonic()
        allowed_s = max(self._began_s + until_share * self._duration_s - started_s, 1e-9)
        for done in range(most):
            spent_s = time.monotonic() - started_s
            if done >= least and spent_s * (done + 1) / done > allowed_s:
                _log.info("out of time after %d of %d rounds; more --minutes would fit better", done, most)
                return
            yield max(done / most, min(spent_s / allowed_s, done / least, 1))
