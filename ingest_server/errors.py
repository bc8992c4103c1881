"""What can keep a server from starting."""


class ServerError(Exception):
    """The message names the cause and the cure."""
