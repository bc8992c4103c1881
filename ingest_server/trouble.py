"""Logs that something keeps failing, and that it works again, without a line for each failure."""

import logging
import math
import time

log = logging.getLogger(__name__)

LOG_INTERVAL_S = 60.0


class Trouble:
    def __init__(self, subject: str) -> None:
        self.is_present = False
        self._subject = subject
        self._logged_at_s = -math.inf
        self._is_known = False

    def note(self, complaint: str) -> None:
        self.is_present = True
        if time.monotonic() - self._logged_at_s >= LOG_INTERVAL_S:
            self._logged_at_s, self._is_known = time.monotonic(), True
            log.warning("%s %.300s", self._subject, " ".join(complaint.split()))

    def clear(self) -> None:
        if self._is_known:
            log.info("%s works again", self._subject)
        self.is_present = self._is_known = False
