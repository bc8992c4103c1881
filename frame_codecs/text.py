"""Reading a text file that a person wrote, with whatever editor."""

import codecs
from pathlib import Path


def read_text(path: Path) -> str:
    """Raises OSError, or a ValueError whose message is written for users."""
    raw = path.read_bytes()
    # PowerShell's `>` and Notepad's "Unicode" write UTF-16, and mark it.
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ValueError(f"line {line} of {path} is not UTF-8; save the file as UTF-8") from None
