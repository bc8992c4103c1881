"""What can go wrong between the two ends."""


class ProtocolError(Exception):
    """The ends cannot talk. The message names the cause and the cure."""


class MalformedError(ProtocolError):
    """A message that no sound peer sends. It is counted and dropped, and the stream goes on."""


class RefusedError(ProtocolError):
    """A server turns an offer down, with this HTTP status and `{"error": reason}` as the body."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status
