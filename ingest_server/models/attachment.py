"""One entry of the setting `detect`: a model, the streams that it looks at, and how."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, model_validator

from frame_codecs.vision.detections import USUAL_MIN_SCORE
from protocol.settings import COMMA_SEPARATED


class Attachment(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    # An ONNX file, a split bundle, or a name in the catalogue.
    model: Path
    preset: str | None = None
    # In events and metrics. By default it is the file's.
    name: str | None = Field(default=None, min_length=1)
    # Names, with * and ? as in a shell.
    streams: Annotated[tuple[str, ...], COMMA_SEPARATED] = Field(default=("*",), min_length=1)
    labels: Annotated[tuple[str, ...], COMMA_SEPARATED] = ()
    min_score: float = Field(default=USUAL_MIN_SCORE, ge=0, le=1, strict=True)
    max_fps: float | None = Field(default=None, gt=0, strict=True)

    def covers(self, stream: str) -> bool:
        return any(fnmatchcase(stream, pattern) for pattern in self.streams)

    @model_validator(mode="before")
    @classmethod
    def _from_any_spelling(cls, given: object) -> object:
        if isinstance(given, dict):
            return {key.replace("-", "_"): value for key, value in given.items()}
        return {"model": given} if isinstance(given, str | Path) else given
