"""The API's one error."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

# The other packages word their messages for the command line. Flags that may be the server's stay.
_IN_PYTHON = {
    "--to": "`server`",
    "--codec": "`codec`",
    "--ice-server": "`ice_servers`",
    "--inner": "`inner`",
    "--preset": "`preset`",
    "--tool": "`tools`",
    "--without": "`without`",
    "FIRSTK_TOKEN": "`token`",
}


class Error(Exception):
    """Bad input, or a file or a server that will not do. The message names the cause and the cure."""


@contextmanager
def as_error(*kinds: type[Exception]) -> Iterator[None]:
    """For errors whose messages are written for users."""
    try:
        yield
    except kinds as error:
        raise Error(in_python_words(error)) from None


def in_python_words(error: Exception) -> str:
    return re.sub(r"[\w-]+", lambda word: _IN_PYTHON.get(word[0], word[0]), str(error))
