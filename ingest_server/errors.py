"""What can keep a server from starting."""


class ServerError(Exception):
    """The message names the cause and the cure."""


class StoreError(ServerError):
    """The tokens cannot be read or changed."""


class HubError(ServerError):
    """Redis cannot be used just now."""

    def __init__(self, complaint: str) -> None:
        super().__init__(f"Redis {complaint}")
        self.complaint = complaint
