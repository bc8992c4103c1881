"""Codecs by name. Each is a module with `load(options) -> Codec`, imported on first use."""

from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from frame_codecs.bundles import CODEC_FILE
from frame_codecs.interface import Codec, CodecError, CodecOptions

CODEC_PACKAGES = {
    "progressive": "frame_codecs.progressive",
    "mjpeg": "frame_codecs.mjpeg",
    "nqe": "frame_codecs.nqe",
    "nqe-class": "frame_codecs.nqe.class_codec",
    "vcm": "frame_codecs.vcm",
    "fcm": "frame_codecs.fcm",
}
DEFAULT_CODEC = "progressive"
# Their `model` is a detector, and they judge `inner`, `without` and `tools` for themselves.
CODECS_FOR_MACHINES = ("fcm", "vcm")
# They scale every picture to their model's input, so a smaller picture takes them no less time.
CODECS_WITH_FIXED_INPUT = ("fcm", "nqe-class")
# Their whole encode time falls with `Budget.effort`. That of vcm falls only in part, if at all.
CODECS_THAT_OBEY_EFFORT = ("progressive",)
_WITH_NO_SHIPPED_MODEL = ("fcm",)
_DEFAULT_OPTIONS = CodecOptions()


def load_codec(name: str = DEFAULT_CODEC, options: CodecOptions = _DEFAULT_OPTIONS) -> Codec:
    if name not in CODEC_PACKAGES:
        raise CodecError(f"there is no codec named {name!r}; choose from {', '.join(CODEC_PACKAGES)}")
    if name not in CODECS_FOR_MACHINES:
        options.refuse_others(name)
    # vcm has no weights of its own: it borrows the detector from any split bundle.
    if options.model and name != "vcm" and (owner := codec_of_bundle(options.model, name)) != name:
        raise CodecError(f"{options.model} is not a model for {name}; give --codec {owner}")
    codec: Codec = import_module(CODEC_PACKAGES[name]).load(options)
    return codec


def codec_of_bundle(bundle: Path, if_unnamed: str = DEFAULT_CODEC) -> str:
    try:
        return (bundle / CODEC_FILE).read_text(errors="replace").strip()
    except OSError:
        return if_unnamed


def find_codec(
    name: str, model_id: str, bundles: Iterable[Path] = (), options: CodecOptions = _DEFAULT_OPTIONS
) -> Codec:
    """The codec that decodes what another end made: with the shipped model, or one of `bundles`."""
    known = []
    shipped = () if name in _WITH_NO_SHIPPED_MODEL else (None,)
    for bundle in (*shipped, *(each for each in bundles if codec_of_bundle(each) == name)):
        codec = load_codec(name, replace(options, model=bundle))
        if codec.model_id == model_id:
            return codec
        known.append(f"{codec.model_id} in {bundle.name}" if bundle else codec.model_id or "none")
    raise CodecError(
        f"the {name} model {model_id!r} is not here (there is {', '.join(known) or 'none'}); "
        "give the decoding end its bundle with --model, or upgrade firstk there"
    )
