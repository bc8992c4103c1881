"""Files as a recorder would write them, and files that lie."""

import random

import numpy as np
import pytest

import firstk
from frame_codecs.interface import Quality
from frame_codecs.picture import Picture
from frame_codecs.registry import load_codec
from protocol.fk_file import FkWriter, FrameInfo
from tests.media import texture

SIZE = (64, 48)


@pytest.fixture(scope="module")
def codec():
    return load_codec()


def write(path, codec, frames, model_id=None):
    with path.open("wb") as file:
        writer = FkWriter(file, codec.name, model_id or codec.model_id)
        for frame in frames:
            writer.append(*frame)
        writer.finish()
    return path


def recorded(codec, plan):
    """Frames and the states they lead to, from each one's k and the distance to its reference."""
    encoder, frames, states = codec.encoder(), [], []
    for index, (k, distance) in enumerate(plan):
        reference = states[-distance] if distance else None
        coded = encoder.encode(Picture.from_bgr(texture(*SIZE, index)), Quality(70), reference)
        assert coded.predicted == bool(distance)
        k = min(k, len(coded.channel_ends))
        frames.append((FrameInfo(9000 * index, SIZE, k, distance), coded.first(k)))
        states.append(coded.state_after(k) if k else reference)
    return frames, states


def test_frames_may_refer_further_back_be_cut_or_repeat(tmp_path, codec):
    frames, states = recorded(codec, [(12, 0), (3, 1), (12, 2), (0, 2), (5, 1), (12, 5)])
    decoded = [frame.bgr for frame in firstk.decode(write(tmp_path / "a.fk", codec, frames))]
    assert np.array_equal(decoded, [codec.decoder().render(state).to_bgr() for state in states])


def test_a_huge_size_is_refused_before_anything_is_decoded(tmp_path, codec):
    path = write(tmp_path / "a.fk", codec, [(FrameInfo(0, (60_000, 60_000), 1, 0), b"abc")])
    with pytest.raises(firstk.Error, match="60000x60000"):
        firstk.info(path)


def test_a_model_that_is_not_here_is_named_with_the_cure(tmp_path, codec):
    path = write(tmp_path / "a.fk", codec, recorded(codec, [(12, 0)])[0], model_id="c0ffee")
    with pytest.raises(firstk.Error, match=r"c0ffee.*--model"):
        next(firstk.decode(path))


def test_garbage_under_a_right_checksum_gives_pictures_or_one_error(tmp_path, codec):
    rng, (frames, _), outcomes = random.Random(2), recorded(codec, [(12, 0), (12, 1)]), set()
    for _ in range(15):
        garbled = [
            (info._replace(k=rng.randint(1, 20)), data[: rng.randrange(len(data))] + rng.randbytes(20))
            if rng.random() < 0.7
            else (info._replace(size=(48, 64)), data)
            for info, data in frames
        ]
        try:
            outcomes.add(len(list(firstk.decode(write(tmp_path / "a.fk", codec, garbled)))))
        except firstk.Error:
            outcomes.add("refused")
    assert "refused" in outcomes
    assert outcomes <= {2, "refused"}
