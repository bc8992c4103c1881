"""Which tools are on, and how the user has set them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from frame_codecs.interface import CodecError, CodecOptions
from frame_codecs.vcm.depth import MOST_SHIFT, Shifts
from frame_codecs.vcm.layout import INNER_NAMES

TOOLS = ("temporal", "spatial", "regions", "depth")
RATIOS = {"2": 2, "4": 4, "8": 8, "scene": None}
_BITS = range(8 - MOST_SHIFT, 9)
# Each setting, and the tool that it is for.
_SETTINGS = {
    "temporal": "temporal",
    "margin": "regions",
    "window": "regions",
    "bits": "depth",
    "chroma-bits": "depth",
}


@dataclass(frozen=True)
class Tools:
    inner: str
    temporal: bool
    spatial: bool
    regions: bool
    # Whether the models are run. If not, they say only how large a picture they read.
    detector: bool
    # One frame in so many is kept; or, if None, as many as the scene's changes call for.
    ratio: int | None
    # Around each object, as a share of its size.
    margin: float
    window_frames: int
    shifts: Shifts

    @classmethod
    def chosen_by(cls, options: CodecOptions) -> Self:
        options.refuse_others("vcm", INNER_NAMES, (*TOOLS, "detector", "all"), _SETTINGS)
        without = {*TOOLS, "detector"} if "all" in options.without else options.without
        given, inner = options.tools, options.inner or INNER_NAMES[0]
        if idle := [name for name in given if _SETTINGS[name] in without]:
            raise CodecError(
                f"--tool {idle[0]} sets {_SETTINGS[idle[0]]}, which --without leaves out; keep one"
            )
        if (ratio := given.get("temporal", "scene")) not in RATIOS:
            raise CodecError(f"--tool temporal={ratio} is wrong; choose from {', '.join(RATIOS)}")
        # The progressive model was trained on pictures of full contrast.
        usual_bits = 8 if "depth" in without or inner == "progressive" else 7
        return cls(
            inner=inner,
            temporal="temporal" not in without,
            spatial="spatial" not in without,
            regions="regions" not in without,
            detector="detector" not in without,
            ratio=RATIOS[ratio],
            margin=_number(given, "margin", range(201), 10) / 100,
            window_frames=_number(given, "window", range(1, 101), 3),
            shifts=Shifts(
                8 - _number(given, "bits", _BITS, usual_bits), 8 - _number(given, "chroma-bits", _BITS, 8)
            ),
        )

    @property
    def need_objects(self) -> bool:
        return self.spatial or self.regions or (self.temporal and not self.ratio)


def _number(given: Mapping[str, str], name: str, allowed: range, usual: int) -> int:
    text = given.get(name, str(usual))
    if (digits := text.removesuffix("%") if name == "margin" else text) not in map(str, allowed):
        raise CodecError(
            f"--tool {name}={text} is wrong; give a whole number from {allowed[0]} to {allowed[-1]}"
        )
    return int(digits)
