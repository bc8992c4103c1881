"""Pictures with classes, from a folder for each class or from CIFAR-10's sheets."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import CodecError
from frame_codecs.nqe.patches import as_one_patch
from frame_codecs.nqe.topology import PATCH_PX
from frame_codecs.picture import Pixels

CIFAR_LABELS = ("airplane", "automobile", "bird", "cat", "deer", "dog", "frog", "horse", "ship", "truck")
SHIFT_PX = 3


@dataclass(frozen=True)
class Labelled:
    # BGR, shaped (count, 3, 32, 32).
    patches: Pixels
    classes: NDArray[np.int64]
    labels: tuple[str, ...]

    def varied(self, chosen: NDArray[np.int64], rng: np.random.Generator) -> Pixels:
        """Shifted, and half of them mirrored."""
        padded = np.pad(self.patches[chosen], ((0, 0), (0, 0), (SHIFT_PX,) * 2, (SHIFT_PX,) * 2), "reflect")
        corners = rng.integers(2 * SHIFT_PX + 1, size=(len(chosen), 2))
        patches = np.stack(
            [
                each[:, y : y + PATCH_PX, x : x + PATCH_PX]
                for each, (y, x) in zip(padded, corners, strict=True)
            ]
        )
        patches[::2] = patches[::2, :, :, ::-1]
        return patches


def read_labelled(folder: Path, split: str = "train") -> Labelled:
    listing = folder / f"{split}_labels.txt"
    return _read_sheets(listing, split) if listing.exists() else _read_class_folders(folder)


def _read_sheets(listing: Path, split: str) -> Labelled:
    sheets = [_read_picture(path) for path in sorted(listing.parent.glob(f"{split}_[0-9]*"))]
    try:
        classes = np.loadtxt(listing, np.int64, ndmin=1)
        rows = np.concatenate(sheets).reshape(-1, PATCH_PX, sheets[0].shape[1] // PATCH_PX, PATCH_PX, 3)
        patches = rows.transpose(0, 2, 4, 1, 3).reshape(len(classes), 3, PATCH_PX, PATCH_PX)
    except ValueError:
        raise CodecError(f"{listing} should hold a number for each picture of the sheets beside it") from None
    if classes.min() < 0 or classes.max() >= len(CIFAR_LABELS):
        raise CodecError(f"{listing} should hold CIFAR-10's classes, 0 to 9; for others use a folder each")
    return Labelled(patches, classes, CIFAR_LABELS)


def _read_class_folders(folder: Path) -> Labelled:
    files = sorted(path for path in folder.glob("[!.]*/[!.]*") if cv2.haveImageReader(str(path)))
    labels = tuple(dict.fromkeys(path.parent.name for path in files))
    if len(labels) < 2:
        raise CodecError(f"{folder} should hold a folder of pictures for each class, and at least two")
    patches = np.concatenate([as_one_patch(_read_picture(path)) for path in files])
    return Labelled(patches, np.array([labels.index(path.parent.name) for path in files]), labels)


def _read_picture(path: Path) -> Pixels:
    if (bgr := cv2.imread(str(path))) is None:
        raise CodecError(f"{path} is not a picture that can be read")
    return np.asarray(bgr, np.uint8)
