"""The network in training, the integer reference and the ONNX graphs are one and the same."""

import numpy as np
import pytest

from frame_codecs.graph import Graph
from frame_codecs.nqe import bundle, reference
from frame_codecs.nqe.patches import cut_into_patches
from tests import needs
from tests.frame_codecs.pictures import landscape

needs.module("torch")
import torch  # noqa: E402

from codec_lab.nqe import export  # noqa: E402
from codec_lab.nqe.compressing import join  # noqa: E402
from codec_lab.nqe.encoder import Stage  # noqa: E402
from codec_lab.nqe.models import Classifier, Compressor  # noqa: E402
from codec_lab.nqe.purenet_graph import purenet_graph  # noqa: E402

PATCHES = cut_into_patches(landscape(128, 96))


def settled(model):
    """With random weights, and the shifts and variances that suit them."""
    with torch.no_grad():
        for shifts in (0, 1):
            for _ in range(30):
                model.encoder(torch.tensor(PATCHES).float(), Stage(shifts=shifts))
    return model.eval()


@pytest.mark.parametrize("width", [3, 8, 20])
def test_at_any_width_torch_the_reference_and_onnx_give_the_same_bits(width, tmp_path):
    torch.manual_seed(width)
    model = settled(Classifier(width, ("a", "b")))

    export.write_classifier(model, tmp_path)

    stored = bundle.Model(tmp_path, bundle.CLASSIFIER_FILES)
    bits = model.encoder(torch.tensor(PATCHES).float()).detach().numpy() > 0
    assert len(np.unique(bits, axis=0)) > 3
    assert np.array_equal([reference.encode_patch(stored.weights, patch) for patch in PATCHES], bits)
    assert np.array_equal(stored.encode(PATCHES), np.packbits(bits, axis=1))


def test_the_onnx_decoder_is_purenet():
    torch.manual_seed(0)
    purenet = Compressor(16).decoder.requires_grad_(False)
    for layer in (purenet.patch_colours, purenet.correction_colours, purenet.coarse_colours):
        layer.weight.normal_(std=0.03)
    codes = torch.randint(-1, 2, (6, 64)).float()
    features = purenet.upsample(codes)
    alone = join(purenet.alone(codes, features), 2, 3)
    refined = alone + purenet.correction(join(features, 2, 3), alone)

    assert (refined - alone).abs().mean() > 0.5
    for expected, is_refined in ((alone, False), (refined, True)):
        (bgr,) = Graph(purenet_graph(purenet, 64, is_refined))(codes=codes.view(2, 3, 64).numpy())
        assert np.abs(bgr - expected[0].permute(1, 2, 0).clamp(0, 255).numpy()).max() < 0.8


def test_a_bundle_that_is_read_for_more_training_and_written_again_is_the_same(tmp_path):
    export.write_compressor(settled(Compressor(16)), tmp_path / "first")
    labels = bundle.Model(bundle.SHIPPED_CLASSIFIER, bundle.CLASSIFIER_FILES).weights.labels

    export.write_compressor(export.read_compressor(tmp_path / "first"), tmp_path / "again")
    export.write_classifier(
        export.read_classifier(bundle.SHIPPED_CLASSIFIER, labels), tmp_path / "classifier"
    )

    for name in (bundle.ENCODER, bundle.DECODER):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()
    shipped = (bundle.SHIPPED_CLASSIFIER / bundle.ENCODER).read_bytes()
    assert (tmp_path / "classifier" / bundle.ENCODER).read_bytes() == shipped
