"""What the model bundles of every learned codec have in common: their ids, and how a bad one is refused."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

from frame_codecs.interface import CodecError

# Names the codec that a bundle is for. A bundle without it is the progressive codec's.
CODEC_FILE = "codec.txt"
_ID_DIGITS = 12


def model_id(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:_ID_DIGITS]


@contextmanager
def reading_bundle(arrays_file: Path, writer: str = "firstk train") -> Iterator[None]:
    cure = f"give --model a folder that `{writer}` wrote for this codec"
    try:
        yield
    except OSError as error:
        raise CodecError(f"cannot read the model {error.filename}: {error.strerror}; {cure}") from None
    except (LookupError, ValueError, TypeError, OverflowError, EOFError, BadZipFile):
        raise CodecError(f"{arrays_file} is damaged; {cure}") from None
