import shutil

import numpy as np
import pytest

from frame_codecs.interface import Budget, CodecError, CodecOptions, Quality
from frame_codecs.picture import Picture
from frame_codecs.progressive.bundle import SHIPPED
from frame_codecs.registry import find_codec, load_codec
from tests.frame_codecs.pictures import landscape, psnr_db


@pytest.fixture
def bundle(tmp_path):
    return shutil.copytree(SHIPPED, tmp_path / "model")


def rewrite_tables(bundle, **changes):
    arrays = dict(np.load(bundle / "tables.npz"))
    np.savez(bundle / "tables.npz", **(arrays | changes))


@pytest.mark.parametrize("name", ["progressive", "mjpeg"])
def test_a_codec_of_any_rate_keeps_to_a_budget_and_decodes(name):
    codec, bgr = load_codec(name), landscape(160, 120)

    frame = codec.encoder().encode(Picture.from_bgr(bgr), Budget(2500))

    decoder, k = codec.decoder(), len(frame.channel_ends)
    assert 2000 <= len(frame.data) == frame.channel_ends[-1] <= 2800
    assert psnr_db(bgr, decoder.render(decoder.parse(frame.first(k), k, (160, 120)))) > 28


def test_a_jpeg_of_another_size_is_refused_unread():
    codec = load_codec("mjpeg")
    frame = codec.encoder().encode(Picture.from_bgr(landscape(64, 48)), Quality(50))

    with pytest.raises(CodecError, match="32x32"):
        codec.decoder().parse(frame.data, 1, (32, 32))


def test_an_unknown_codec_lists_the_known_ones():
    with pytest.raises(CodecError, match=r"'h266'.*progressive, mjpeg"):
        load_codec("h266")


def test_a_model_is_found_by_its_content(codec, bundle):
    rewrite_tables(bundle, threshold=40)
    own_id = load_codec(options=CodecOptions(model=bundle)).model_id

    assert own_id != codec.model_id
    assert find_codec("progressive", own_id, [bundle]).model_id == own_id
    assert find_codec("progressive", codec.model_id, [bundle]).model_id == codec.model_id
    with pytest.raises(CodecError, match=rf"{own_id}.*{codec.model_id}.*--model"):
        find_codec("progressive", own_id)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda bundle: (bundle / "decoder.onnx").unlink(), "cannot read the model .*decoder.onnx"),
        (lambda bundle: (bundle / "decoder.onnx").write_text("no"), "ONNX file is damaged"),
        (lambda bundle: (bundle / "tables.npz").write_text("no"), "tables.npz is damaged"),
        (lambda bundle: rewrite_tables(bundle, version=99), "version 99; upgrade"),
    ],
)
def test_a_spoilt_bundle_is_explained(bundle, spoil, message):
    spoil(bundle)

    with pytest.raises(CodecError, match=message):
        load_codec(options=CodecOptions(model=bundle)).decoder()


def test_an_absent_provider_lists_those_present():
    with pytest.raises(CodecError, match=r"'Abacus'.*CPUExecutionProvider"):
        load_codec(options=CodecOptions(provider="Abacus")).decoder()


@pytest.mark.parametrize(
    ("options", "option"),
    [
        ({"inner": "h264"}, "--inner"),
        ({"without": {"depth"}}, "--without"),
        ({"tools": {"a": "1"}}, "--tool"),
    ],
)
def test_a_codec_that_wraps_nothing_refuses_the_options_of_one_that_does(options, option):
    with pytest.raises(CodecError, match=f"mjpeg has no use for {option};"):
        load_codec("mjpeg", CodecOptions(**options))
