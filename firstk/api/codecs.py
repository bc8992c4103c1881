"""The codec that a program's keywords name."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from firstk.api.errors import as_error
from frame_codecs.interface import Codec, CodecError, CodecOptions
from frame_codecs.registry import load_codec

AnyPath = str | PathLike[str]


def chosen_codec(
    name: str,
    model: AnyPath | None,
    preset: AnyPath | None,
    inner: str | None,
    without: Iterable[str],
    tools: Mapping[str, object] | None,
    motion: bool,
    lean: bool = False,
) -> Codec:
    options = CodecOptions(
        model=Path(model) if model else None,
        preset=str(preset) if preset else None,
        motion=motion,
        lean=lean,
        inner=inner,
        without=frozenset(as_words(without)),
        tools={tool: str(value) for tool, value in (tools or {}).items()},
    )
    with as_error(CodecError):
        return load_codec(name, options)


def as_words(given: Iterable[str]) -> Iterable[str]:
    """A lone word is one word, and not a row of letters."""
    return [given] if isinstance(given, str) else given
