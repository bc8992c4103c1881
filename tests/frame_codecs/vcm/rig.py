"""Both ends of a vcm stream, a scene for it, and a detector that is told what to find."""

import cv2
import numpy as np

from frame_codecs.interface import CodecOptions, Quality
from frame_codecs.picture import Picture
from frame_codecs.registry import load_codec
from tests.frame_codecs.pictures import landscape
from tests.frame_codecs.vision.models import constant, describe

SIZE = (160, 128)
INNERS = ("h265", "h264", "progressive")
_USUAL = Quality(60)
_GROUND, _WALKER = landscape(*SIZE), 255 - landscape(24, 40, seed=1) // 3


def walking(x):
    """A light figure, 24×40, with its top left at (x, 44)."""
    bgr = _GROUND.copy()
    bgr[44:84, x : x + 24] = _WALKER
    return Picture.from_bgr(bgr)


def walker_x(picture):
    """Where that figure is seen."""
    band = picture.to_bgr()[44:84]
    return int(cv2.matchTemplate(band, _WALKER, cv2.TM_SQDIFF).argmin())


def detector(folder, *boxes, reads=SIZE):
    """An ONNX file that always finds these boxes, given as x, y, width and height in what it reads."""
    rows = np.float32([[(*box, 0.9) for box in boxes] or [(0, 0, 1, 1, 0)]])
    path = constant(folder / "detector.onnx", {"rows": rows}, takes=(1, 3, reads[1], reads[0]))
    return describe(path, kind="rows", labels=["thing"], box="xywh")


def vcm(inner=None, without="", model=None, **tools):
    named = {name.replace("_", "-"): str(value) for name, value in tools.items()}
    return load_codec(
        "vcm", CodecOptions(model=model, inner=inner, without=frozenset(without.split()), tools=named)
    )


def same(first, second):
    return all(map(np.array_equal, first.planes, second.planes))


def luma_psnr_db(source, shown, window=np.s_[:]):
    return cv2.PSNR(source.y[window].copy(), shown.y[window].copy())


class Stream:
    """Its decoder knows none of the encoder's options. The two are held against each other at every frame."""

    def __init__(self, codec):
        self.encoder, self.decoder = codec.encoder(), load_codec("vcm").decoder()
        self.sent, self.parsed, self.shown = [], [], []

    def send(self, picture, target=_USUAL, back=1, k=12):
        """Offers the state of `back` frames ago, or none if that is 0."""
        has_reference = 0 < back <= len(self.sent)
        frame = self.encoder.encode(picture, target, self.sent[-back] if has_reference else None)
        k = min(k, len(frame.channel_ends))
        reference = self.parsed[-back] if frame.predicted else None
        self.parsed.append(self.decoder.parse(frame.first(k), k, picture.size, reference))
        self.sent.append(frame.state_after(k))
        self.shown.append(self.decoder.render(self.parsed[-1]))
        assert self.shown[-1].size == picture.size
        assert same(self.shown[-1], self.decoder.render(self.sent[-1]))
        return frame

    @property
    def layout(self):
        return self.parsed[-1].layout
