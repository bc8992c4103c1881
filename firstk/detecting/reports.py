"""What the models find in each frame, as a line for a program or a person, or drawn on the picture."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from zlib import crc32

import cv2

from edge_sender.sources import Frame
from firstk.detecting.footage import Footage, View
from frame_codecs.interface import CodecError
from frame_codecs.picture import Picture
from frame_codecs.vision.detections import Detection
from frame_codecs.vision.model import Model
from frame_codecs.vision.tracking import Tracker

# In BGR. Each is light enough to take black text.
_COLOURS = ((191, 212, 45), (69, 191, 251), (252, 156, 180), (144, 130, 251), (251, 176, 108), (53, 230, 163))
_FONT = cv2.FONT_HERSHEY_SIMPLEX
# A picture of this height gets lines of one pixel, and the smallest text.
_PLAIN_HEIGHT_PX = 400


@dataclass(frozen=True)
class Report:
    number: int
    frame: Frame
    by_model: Mapping[str, Sequence[Detection]]

    def to_json(self) -> dict[str, object]:
        width, height = self.frame.picture.size
        detections = [
            each.to_json() | ({"model": name} if len(self.by_model) > 1 else {})
            for name, found in self.by_model.items()
            for each in found
        ]
        about = {"time_s": round(self.frame.time_s, 3), "width": width, "height": height}
        return {"frame": self.number, **about, "detections": detections}

    def __str__(self) -> str:
        counts = Counter(each.label for found in self.by_model.values() for each in found)
        return f"{self.number:6}  {', '.join(f'{n} {label}' for label, n in counts.most_common()) or '-'}"

    def drawn(self) -> Frame:
        bgr = self.frame.picture.to_bgr()
        weight = max(round(len(bgr) / _PLAIN_HEIGHT_PX), 1)
        for each in (each for found in self.by_model.values() for each in reversed(found)):
            left, top, width, height = map(round, each.box)
            colour = _COLOURS[(each.track or crc32(each.label.encode())) % len(_COLOURS)]
            text = f"{each.label} {f'#{each.track}' if each.track else f'{each.score:.0%}'}"
            (text_width, text_height), descent = cv2.getTextSize(text, _FONT, 0.4 * weight, 1)
            tag_left = max(min(left, bgr.shape[1] - text_width - 4), 0)
            tag = tag_left, max(top - text_height - descent, 0), text_width + 4, text_height + descent
            cv2.rectangle(bgr, (left, top, width, height), colour, 2 * weight)
            cv2.rectangle(bgr, tag, colour, cv2.FILLED)
            cv2.putText(
                bgr, text, (tag_left + 2, tag[1] + text_height), _FONT, 0.4 * weight, 0, 1, cv2.LINE_AA
            )
        return Frame(Picture.from_bgr(bgr), self.frame.time_s)


def reports(footage: Footage, models: Sequence[Model], min_score: float) -> Iterator[Report]:
    trackers = {model.name: Tracker(min_score) for model in models if footage.is_video}
    least_score = min((each.least_score for each in trackers.values()), default=min_score)
    seen, found = None, {}
    for number, (view, time_s) in enumerate(footage.views):
        if view is not seen:
            seen, found = view, {model.name: _detect(model, view, least_score) for model in models}
        tracked = {
            name: each.update(found[name], view.picture.size, time_s) for name, each in trackers.items()
        }
        by_model = {
            name: [each for each in detections if each.score >= min_score]
            for name, detections in (tracked or found).items()
        }
        yield Report(number, Frame(view.picture, time_s), by_model)


def _detect(model: Model, view: View, min_score: float) -> list[Detection]:
    if view.features is None:
        return model.detect(view.picture, min_score)
    if model.edge is None or not view.features.keys() >= set(model.graph.input_names):
        raise CodecError(f"{model.name} needs pictures, and these are features; give --model their bundle")
    return model.finish(view.features, view.picture.size, min_score)
