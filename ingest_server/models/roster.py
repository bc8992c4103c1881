"""The models that this server has open, and which of them look at a stream."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from frame_codecs.cores import usable_cores
from frame_codecs.graph import Graph
from frame_codecs.interface import CodecError, CodecOptions, Decoder
from frame_codecs.vision.detections import USUAL_MIN_SCORE
from frame_codecs.vision.model import FeatureDecoder, Model, finding_only, open_models
from ingest_server.models.attachment import Attachment
from ingest_server.models.lane import Lane

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assignment:
    model: Model
    lane: Lane
    min_score: float = USUAL_MIN_SCORE
    max_fps: float | None = None


class Roster:
    def __init__(self, attachments: Sequence[Attachment], options: CodecOptions) -> None:
        self._attachments, self._options = attachments, options
        self._opened: dict[Attachment, list[Model]] = {}
        self._lanes: dict[Graph, Lane] = {}

    def preload(self) -> None:
        """Blocks. So that a bad model stops the start, and not some later stream. Raises CodecError."""
        open_once = cache(open_models)
        files_by_name: dict[str, Path] = {}
        for attachment in self._attachments:
            models = self._opened[attachment] = open_once(attachment.model, attachment.preset, self._options)
            if attachment.name and len(models) > 1:
                raise CodecError(
                    f"{attachment.model} holds several models, with their own names; give it none"
                )
            for name in (each.model.name for each in self._assign(attachment, models)):
                if (other := files_by_name.setdefault(name, attachment.model)) != attachment.model:
                    raise CodecError(
                        f"{other} and {attachment.model} are both called {name}; give one a name"
                    )

    def assignments(self, stream: str, decoder: Decoder) -> list[Assignment]:
        """Where several entries give a stream the same model, the first decides."""
        attached = {each: models for each, models in self._opened.items() if each.covers(stream)}
        if isinstance(decoder, FeatureDecoder):
            halves = list(decoder.models)
            own = [each for each, models in attached.items() if _likeness(models) == _likeness(halves)]
            if skipped := ", ".join(str(each.model) for each in attached if each not in own):
                log.warning(
                    "%s: it sends features and no pictures, so these are skipped: %s", stream, skipped
                )
            if not own:
                return [Assignment(half, self._lane(half)) for half in halves]
            attached = dict.fromkeys(own, halves)
        assigned: dict[str, Assignment] = {}
        for attachment, models in attached.items():
            for assignment in self._assign(attachment, models):
                assigned.setdefault(assignment.model.name, assignment)
        return list(assigned.values())

    async def stop(self) -> None:
        for graph in self._lanes:
            graph.abandon()
        await asyncio.gather(*(lane.drain() for lane in self._lanes.values()))

    def _assign(self, how: Attachment, models: Sequence[Model]) -> list[Assignment]:
        return [
            Assignment(
                replace(each, name=how.name or each.name), self._lane(each), how.min_score, how.max_fps
            )
            for each in finding_only(models, how.labels)
        ]

    def _lane(self, model: Model) -> Lane:
        return self._lanes.setdefault(model.graph, Lane(usable_cores()))


def _likeness(models: Sequence[Model]) -> set[object]:
    """The same for a bundle that is attached, and for the copy of it that its decoder has opened."""
    return {(model.name, model.description, *model.graph.input_names) for model in models}
