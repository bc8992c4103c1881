"""What a model takes and gives: a preset, or a TOML file like one."""

import tomllib
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from frame_codecs.interface import CodecError
from frame_codecs.vision.detections import Candidates, Detection
from frame_codecs.vision.inputs import Input
from frame_codecs.vision.outputs import Output, Tensors

PRESETS = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}


class Description(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    input: Input
    output: Output

    def candidates(self, tensors: Tensors) -> Candidates:
        return self.output.candidates(tensors, (self.input.width, self.input.height))

    def detections(
        self, tensors: Tensors, picture_size: tuple[int, int], min_score: float
    ) -> list[Detection]:
        survivors = self.candidates(tensors).survivors(self.output.labels, min_score, self.output.max_overlap)
        found = (
            Detection(label, score, self.input.box_in_picture(box, picture_size))
            for label, score, box in survivors
        )
        return [each for each in found if min(each.box[2:]) > 0]


def description_file(preset: str) -> Path:
    """`preset` is a preset's name or a file's path."""
    return PRESETS.get(preset, Path(preset))


def read_description(path: Path) -> Description:
    try:
        return Description.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise CodecError(
            f"cannot read {path} ({error.strerror}); give --preset a TOML file, or {', '.join(PRESETS)}"
        ) from None
    except ValidationError as error:
        fault = error.errors()[0]
        raise CodecError(f"{path}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None
    except ValueError as error:
        raise CodecError(f"{path} is not TOML ({error})") from None
