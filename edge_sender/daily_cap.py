"""A day's allowance of wire bytes for a metered link, spread over the day and remembered across restarts."""

import json
import logging
from pathlib import Path

from edge_sender.errors import SendError

log = logging.getLogger(__name__)

DAY_S = 86_400
# Spreading the allowance thinner than this, in bytes a second, would leave nothing worth watching.
LEAST_RATE = 3_000.0
# The file is written this share of the cap ahead of the truth. So a crash never hands bytes back,
# and a flash card sees at most a few hundred writes a day.
WRITE_AHEAD_SHARE = 0.005
# Kept back for what is in flight, and for saying goodbye.
RESERVE_BYTES = 8_000


class DailyCap:
    """Times are seconds since the Unix epoch, and a day runs from midnight UTC."""

    def __init__(self, cap_bytes: int, path: Path, now: float) -> None:
        self._cap_bytes, self._path = cap_bytes, path
        self._day, self._used_bytes = self._read()
        self._written_bytes = 0
        self._roll_over(now)
        try:
            self._write(self._used_bytes)
        except OSError as error:
            raise SendError(
                f"cannot keep the day's data count in {path}: {error.strerror}; choose another --state-dir"
            ) from None

    def left_bytes(self, now: float) -> int:
        self._roll_over(now)
        return max(self._cap_bytes - RESERVE_BYTES - self._used_bytes, 0)

    def rate_limit(self, now: float) -> float:
        """The bytes a second that would last until midnight. What a still scene saves is spent later."""
        return max(self.left_bytes(now) / max(DAY_S - now % DAY_S, 60), LEAST_RATE)

    def spend(self, wire_bytes: int, now: float) -> None:
        self._roll_over(now)
        self._used_bytes += wire_bytes
        if self._used_bytes > self._written_bytes:
            self._try_writing(self._used_bytes + int(WRITE_AHEAD_SHARE * self._cap_bytes))

    def close(self) -> None:
        self._try_writing(self._used_bytes)

    def _roll_over(self, now: float) -> None:
        # A device with no battery clock may wake in the past, which must not earn it a new day.
        if now // DAY_S > self._day:
            self._day, self._used_bytes, self._written_bytes = int(now // DAY_S), 0, 0

    def _read(self) -> tuple[int, int]:
        try:
            saved = json.loads(self._path.read_bytes())
            return int(saved["day"]), int(saved["used_bytes"])
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, KeyError, TypeError):
            log.warning("%s cannot be read, so today's data count starts from 0", self._path)
        return 0, 0

    def _try_writing(self, used_bytes: int) -> None:
        try:
            self._write(used_bytes)
        except OSError as error:
            log.warning(
                "cannot write %s (%s), so a restart would forget today's data", self._path, error.strerror
            )
            self._written_bytes = self._cap_bytes

    def _write(self, used_bytes: int) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_name(self._path.name + ".new")
        draft.write_text(json.dumps({"day": self._day, "used_bytes": used_bytes}))
        draft.replace(self._path)
        self._written_bytes = used_bytes
