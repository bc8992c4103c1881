"""Between a trained model and its bundle."""

import io
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import torch

from codec_lab.crops import Crops
from codec_lab.progressive.graphs import decoder_graph, encoder_graph, inverse_graph
from codec_lab.progressive.integer_transform import round_transform
from codec_lab.progressive.model import ProgressiveModel
from codec_lab.progressive.tables import Arrays, integer_tables
from frame_codecs.interface import CodecError
from frame_codecs.progressive import bundle

# The floating-point weights, kept so that a bundle can be trained further. Running a model never reads them.
WEIGHTS = "weights.npz"


def write_bundle(model: ProgressiveModel, crops: Crops, folder: Path) -> None:
    """The token tables are fitted to `crops`."""
    transforms = round_transform(model.transform)
    files = {
        bundle.ENCODER: encoder_graph(transforms),
        bundle.INVERSE: inverse_graph(transforms),
        bundle.DECODER: decoder_graph(transforms, model.refiner),
        bundle.TABLES: _archive(integer_tables(model, crops)),
        WEIGHTS: _archive({name: weights.numpy() for name, weights in model.state_dict().items()}),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def read_weights(folder: Path) -> ProgressiveModel:
    model = ProgressiveModel()
    try:
        with np.load(folder / WEIGHTS) as arrays:
            model.load_state_dict({name: torch.from_numpy(weights) for name, weights in arrays.items()})
    except (OSError, ValueError, EOFError, RuntimeError, BadZipFile):
        raise CodecError(
            f"cannot read {folder / WEIGHTS}; start from a folder that `firstk train` wrote"
        ) from None
    return model


def _archive(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()
