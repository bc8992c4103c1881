"""What a model takes and gives: a preset, or a TOML file like one."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal, Self

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError

from frame_codecs.interface import CodecError
from frame_codecs.text import read_text
from frame_codecs.validation import chief_fault
from frame_codecs.vision.detections import Candidates, Detection
from frame_codecs.vision.inputs import Input
from frame_codecs.vision.outputs import AnyOutput, Classes, Tensors, complaint_about

_PRESET_FOLDER = Path(__file__).with_name("presets")
PRESETS = {path.stem: path for path in sorted(_PRESET_FOLDER.glob("*.toml"))}
_LABEL_SETS = {path.stem: path for path in _PRESET_FOLDER.glob("*.txt")}


class Description(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    version: Literal[1] = 1
    input: Input
    output: AnyOutput

    def candidates(self, tensors: Tensors) -> Candidates:
        return self.output.candidates(tensors, (self.input.width, self.input.height))

    def detections(
        self, tensors: Tensors, picture_size: tuple[int, int], min_score: float
    ) -> list[Detection]:
        survivors = self.candidates(tensors).survivors(self.output.labels, min_score, self.output.max_overlap)
        if isinstance(self.output, Classes):
            return [Detection(label, score, (0, 0, *picture_size)) for label, score, _ in survivors]
        found = (
            Detection(label, score, self.input.box_in_picture(box, picture_size))
            for label, score, box in survivors
        )
        return [each for each in found if min(each.box[2:]) > 0]

    def only(self, labels: Iterable[str]) -> Self:
        """The same, finding just these labels. With none, it is unchanged."""
        chosen = tuple(labels) or self.output.only
        if complaint := complaint_about(chosen, self.output.labels):
            raise CodecError(complaint)
        return self.model_copy(update={"output": self.output.model_copy(update={"only": chosen})})

    def to_toml(self) -> str:
        """Self-contained: with its size and its labels written out."""
        return tomli_w.dumps(self.model_dump(exclude_none=True))


def description_file(preset: str) -> Path:
    """`preset` is a preset's name or a file's path."""
    return PRESETS.get(preset, Path(preset))


def read_description(path: Path, declared: Mapping[str, object] | None = None) -> Description:
    """`declared` is what the model says of its own input. It fills a file's gaps, and overrules a preset."""
    try:
        document = tomllib.loads(read_text(path))
    except OSError as error:
        raise CodecError(
            f"cannot read {path} ({error.strerror}); give --preset a TOML file, or {', '.join(PRESETS)}"
        ) from None
    except ValueError as error:
        raise CodecError(f"{path} is not TOML: {error}") from None
    if declared and isinstance(given := document.get("input", {}), dict):
        document["input"] = {**given, **declared} if path in PRESETS.values() else {**declared, **given}
    if isinstance(output := document.get("output"), dict) and isinstance(output.get("labels"), str):
        output["labels"] = _read_labels(_LABEL_SETS.get(output["labels"], path.parent / output["labels"]))
    try:
        return Description.model_validate(document)
    except ValidationError as error:
        raise CodecError(f"{path}: {_explained(error)}; see docs/models.md") from None


def _read_labels(path: Path) -> list[str]:
    try:
        labels = [line.strip() for line in read_text(path).rstrip().splitlines()]
    except OSError as error:
        raise CodecError(f"cannot read the labels in {path} ({error.strerror}); check the path") from None
    except ValueError as error:
        raise CodecError(str(error)) from None
    # Passing over it might move every later label to the wrong class.
    if "" in labels:
        raise CodecError(f"line {labels.index('') + 1} of {path} is empty; give one label a line")
    return labels


def _explained(error: ValidationError) -> str:
    fault = chief_fault(error)
    table, *keys = fault["loc"]
    place = ".".join(map(str, [table, *(keys[1:] if table == "output" else keys)]))
    plainly = {
        "extra_forbidden": f"{place} is an unknown key",
        "missing": f"{place} is missing",
        "union_tag_not_found": f"{place}.kind is missing",
    }
    return plainly.get(fault["type"], f"{place} is wrong: {fault['msg']}")
