"""Between the trained models and their bundles."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codec_lab.bundles import archive, write_files
from codec_lab.nqe import rounding
from codec_lab.nqe.encoder_graph import encoder_graph
from codec_lab.nqe.models import Classifier, Compressor
from codec_lab.nqe.purenet_graph import purenet_graph, read_purenet
from frame_codecs.bundles import CODEC_FILE, reading_bundle
from frame_codecs.nqe import bundle, classifier
from frame_codecs.nqe.weights import IntegerWeights

# Kept so that a bundle can be trained further. Running a model never reads it.
VARIANCES = "variances.npz"


def write_compressor(model: Compressor, folder: Path) -> None:
    weights = rounding.to_integers(model.cpu().encoder, model.encoder)
    decoder = purenet_graph(model.decoder, weights.layers[-1].outputs)
    write_files(folder, _encoder_files("nqe", model, weights) | {bundle.DECODER: decoder})


def write_classifier(model: Classifier, folder: Path) -> None:
    weights = rounding.to_integers(model.cpu(), model.encoder, model.labels)
    log_odds_per_vote = model.log_sharpness.detach().exp().numpy()
    write_files(folder, _encoder_files("nqe-class", model, weights, log_odds_per_vote=log_odds_per_vote))


def read_compressor(folder: Path) -> Compressor:
    stored = bundle.Model(folder, bundle.COMPRESSOR_FILES)
    model = Compressor(stored.weights.width)
    with reading_bundle(folder / VARIANCES):
        rounding.from_integers(model.encoder, model.encoder, stored.weights, np.load(folder / VARIANCES))
    with reading_bundle(folder / bundle.DECODER):
        read_purenet(model.decoder, stored.files[bundle.DECODER])
    return model


def read_classifier(folder: Path, labels: tuple[str, ...]) -> Classifier:
    """For other labels than the bundle's, only its encoder is taken."""
    stored = classifier.Classifier(folder).model
    model, is_same_job = Classifier(stored.weights.width, labels), labels == stored.weights.labels
    with reading_bundle(folder / VARIANCES):
        taken = model if is_same_job else model.encoder
        rounding.from_integers(taken, model.encoder, stored.weights, np.load(folder / VARIANCES))
    if is_same_job:
        model.log_sharpness.data.fill_(np.log(stored.arrays["log_odds_per_vote"]))
    return model


def _encoder_files(
    codec: str, model: Compressor | Classifier, weights: IntegerWeights, **more: NDArray[Any]
) -> dict[str, bytes]:
    return {
        CODEC_FILE: f"{codec}\n".encode(),
        bundle.PACKED: archive(weights.to_arrays() | more),
        bundle.ENCODER: encoder_graph(weights),
        VARIANCES: archive(rounding.variances(model.encoder)),
    }
