"""One training job, from its starting model to its bundle, in a folder that it can be resumed from."""

from collections.abc import Callable
from pathlib import Path
from pickle import UnpicklingError

import torch

from codec_lab.crops import Crops
from codec_lab.progressive.export import read_weights, write_bundle
from codec_lab.progressive.model import ProgressiveModel
from codec_lab.progressive.training import Limit, Progress, Training
from frame_codecs.interface import CodecError

CHECKPOINT = "checkpoint.pt"


class Job:
    def __init__(self, folder: Path, start: Path | None, seed: int) -> None:
        """`start` is a bundle to go on from, or None to start from nothing."""
        self._folder, self._checkpoint = folder, folder / CHECKPOINT
        # Files made with a model open only with that very model, so a finished one is never replaced.
        if folder.exists() and not self._checkpoint.exists() and (folder.is_file() or any(folder.iterdir())):
            raise CodecError(f"{folder} is already there; give --out a new name")
        torch.manual_seed(seed)
        model = ProgressiveModel() if start is None else read_weights(start)
        try:
            self._training = Training(model, self._checkpoint, seed)
        except (RuntimeError, EOFError, KeyError, UnpicklingError):
            raise CodecError(f"{self._checkpoint} is damaged; delete it to start again") from None

    @property
    def progress(self) -> Progress:
        return self._training.progress

    def finish(self, crops: Crops, limit: Limit, report: Callable[[Progress], None]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        # Weights that fade to nothing would otherwise slow every product they are in.
        torch.set_flush_denormal(True)
        try:
            self._training.save()
            for progress in self._training.run(crops, limit):
                report(progress)
        finally:
            torch.set_flush_denormal(False)
            self._training.save()
        write_bundle(self._training.model, crops, self._folder)
        self._checkpoint.unlink()
