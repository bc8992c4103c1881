"""NQE files from released versions, which every later one must decode. Add to them; never remake one."""

from pathlib import Path

import cv2
import numpy as np

import firstk
from firstk.files.decoding import codec_of, develop_frames, open_fk

HERE = Path(__file__).parent


def test_a_picture_decodes_as_it_did_whole_and_cut():
    whole, cut = (next(firstk.decode(HERE / "v1-picture.fk", channels=k)).bgr for k in (8, 2))

    # PURENET is in floating point.
    assert np.abs(np.hstack([whole, cut]).astype(int) - cv2.imread(HERE / "v1-picture.png")).max() <= 4


def test_codes_name_the_classes_that_they_did():
    with open_fk(HERE / "v1-classes.fk") as reader:
        frames = develop_frames(reader, codec_of(reader).decoder(), 1, lambda state: state.verdict.label)
        labels = [label for label, _ in frames]

    assert labels == (HERE / "v1-classes.txt").read_text().split()
