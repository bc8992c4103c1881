"""Files from released versions, which every later one must decode. Add to them; never remake one.

Beside NAME.fk are NAME.png, its last picture, and NAME.sha256, the digest of every frame's latent.
"""

import hashlib
from pathlib import Path

import cv2
import numpy as np
import pytest

import firstk
from firstk.files.decoding import codec_of, open_fk

FILES = sorted(Path(__file__).parent.glob("*.fk"))


def latents_digest(path):
    digest, states = hashlib.sha256(), []
    with open_fk(path) as reader:
        decoder = codec_of(reader).decoder()
        for info, data in reader:
            reference = states[-info.reference_distance] if info.reference_distance else None
            states.append(decoder.parse(data, info.k, info.size, reference) if info.k else reference)
            digest.update(states[-1].latent.astype("<i2").tobytes())
    return digest.hexdigest()


def test_they_are_all_here():
    assert {path.stem for path in FILES} >= {"v1-alone", "v1-predicted", "v1-cut"}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_it_decodes_as_it_did(path):
    *_, last = firstk.decode(path)

    assert latents_digest(path) == path.with_suffix(".sha256").read_text().strip()
    # Rendering is in floating point, and colour conversion stretches a last-bit difference.
    assert np.abs(last.bgr.astype(int) - cv2.imread(str(path.with_suffix(".png")))).max() <= 4
