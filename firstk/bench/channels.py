"""One frame, channel by channel. It works through the codec interface, so it suits any codec."""

from dataclasses import dataclass

import numpy as np

from codec_lab.measures.quality import ms_ssim_db
from frame_codecs.interface import Codec, Quality
from frame_codecs.picture import Picture, Pixels

_MID_GREY = 128
_SHOWN_SWING = 110


@dataclass(frozen=True)
class Step:
    """The picture after k channels, and what the last of them brought."""

    k: int
    size_bytes: int
    added_bytes: int
    ms_ssim_db: float
    picture: Picture
    # The difference from the picture before, around mid grey, multiplied by `gain` so that it shows.
    addition: Picture
    gain: int


def growing_k(bgr: Pixels, codec: Codec, quality: float) -> list[Step]:
    source = Picture.from_bgr(bgr)
    coded, decoder = codec.encoder().encode(source, Quality(quality)), codec.decoder()
    steps, before = [], np.full_like(bgr, _MID_GREY)
    for k, size_bytes in enumerate(coded.channel_ends, start=1):
        picture = decoder.render(decoder.parse(coded.first(k), k, source.size))
        shown = picture.to_bgr()
        difference = np.subtract(shown, before, dtype=np.int32)
        gain = 1 if k == 1 else max(int(_SHOWN_SWING / max(np.percentile(np.abs(difference), 99.5), 1)), 1)
        addition = Picture.from_bgr((_MID_GREY + gain * difference).clip(0, 255).astype(np.uint8))
        added_bytes = size_bytes - len(coded.first(k - 1))
        steps.append(Step(k, size_bytes, added_bytes, ms_ssim_db(bgr, shown), picture, addition, gain))
        before = shown
    return steps
