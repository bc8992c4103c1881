"""Why a sender cannot send. Messages name the cause and the cure."""


class SendError(Exception):
    """A setting is wrong, and trying again would not help."""


class UnreachableError(Exception):
    """The server or the way to it is down, for now."""
