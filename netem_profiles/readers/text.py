"""Text as editors and spreadsheets save it, turned into numbered lines. Every reader starts here."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netem_profiles.link import LinkError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_FORMS = str.maketrans(
    {"\ufeff": "", "\u200b": "", "\x1a": "", "\u2212": "-", "\u2013": "-"}
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2018\u2019", "'")
)
_PASTED_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        raise LinkError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise LinkError("this is a workbook or an archive; save the trace in it as CSV")
    text = _decode(data)
    if "\0" in text:
        raise LinkError("this is not text; give a profile, a trace or a tc script")
    plain = unicodedata.normalize("NFKC", text).translate(_PLAIN_FORMS)
    return _PASTED_FENCE.sub("", plain.replace("\r\n", "\n").replace("\r", "\n"))


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.9 * len(zeros):
            return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Only words can come out wrong: digits and units are the same in every code page.
        return data.decode("cp1252", "replace")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is neither blank nor a comment, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            yield number, line


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where an error happened: in which file, or on which line."""
    try:
        yield
    except LinkError as error:
        raise LinkError(f"{place}: {error}") from None
