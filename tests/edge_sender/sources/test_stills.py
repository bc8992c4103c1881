import struct
import zlib

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms

from edge_sender.sources import SourceError, open_source
from tests.media import QUARTERS, card, quarters_of


def read(path, **options):
    (frame,) = open_source(path, **options).frames()
    return frame.picture.to_bgr()


def as_image(bgr):
    return Image.fromarray(bgr[..., ::-1])


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [("RGB", suffix) for suffix in (".png", ".JPG", ".webp", ".avif", ".bmp", ".tiff", ".ppm")]
    + [("RGBA", ".png"), ("P", ".png"), ("CMYK", ".jpg"), ("CMYK", ".tiff")],
)
def test_colours_come_back(tmp_path, mode, suffix):
    path = tmp_path / f"card{suffix}"
    as_image(card()).convert(mode, palette=Image.Palette.ADAPTIVE).save(
        path, quality=95 if suffix != ".tiff" else None
    )
    assert quarters_of(read(path)) == pytest.approx(QUARTERS, abs=4)


@pytest.mark.parametrize("suffix", [".png", ".tiff"])
@pytest.mark.parametrize("is_grey", [False, True])
@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_grey_and_deep_pictures_keep_their_levels(tmp_path, suffix, is_grey, depth):
    path, levels = tmp_path / f"card{suffix}", card()[..., 1] if is_grey else card()
    cv2.imwrite(path, levels.astype(depth) * (np.iinfo(depth).max // 255))
    expected = QUARTERS[..., [1, 1, 1]] if is_grey else QUARTERS
    assert quarters_of(read(path)) == pytest.approx(expected, abs=2)


def test_what_is_transparent_lies_on_white(tmp_path):
    cv2.imwrite(tmp_path / "veil.png", np.full((16, 16, 4), (0, 0, 0, 64), np.uint8))
    assert read(tmp_path / "veil.png") == pytest.approx(191, abs=1)


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp"])
@pytest.mark.parametrize(
    ("orientation", "stored"), [(2, np.fliplr), (3, lambda bgr: bgr[::-1, ::-1]), (6, np.rot90)]
)
def test_exif_orientation_is_undone(tmp_path, suffix, orientation, stored):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    as_image(stored(card())).save(tmp_path / f"turned{suffix}", exif=exif, quality=95)
    upright = read(tmp_path / f"turned{suffix}")
    assert upright.shape == card().shape
    assert quarters_of(upright) == pytest.approx(QUARTERS, abs=4)


def test_a_colour_profile_is_applied_and_a_damaged_one_ignored(tmp_path):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    red_for_blue = srgb.replace(b"rXYZ", b"swap").replace(b"bXYZ", b"rXYZ").replace(b"swap", b"bXYZ")
    for profile, expected in ((red_for_blue, QUARTERS[..., ::-1]), (b"nonsense", QUARTERS)):
        as_image(card()).save(tmp_path / "card.png", icc_profile=profile)
        assert quarters_of(read(tmp_path / "card.png")) == pytest.approx(expected, abs=3)


def test_a_folder_plays_in_natural_order_and_passes_over_other_files(tmp_path):
    for width, name in enumerate(["a1.png", "A2.bmp", "a10.png", "b.png"], start=16):
        cv2.imwrite(tmp_path / name, card(width, 16))
    for name in ("notes.txt", "._a1.png"):
        (tmp_path / name).write_text("no picture")
    source = open_source(tmp_path, fps=4)
    assert source.frame_count == 4
    seen = [(frame.picture.size[0], frame.time_s) for frame in source.frames()]
    assert seen == [(16, 0), (17, 0.25), (18, 0.5), (19, 0.75)]


@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize("side", [12_000, 60_000])
def test_a_header_that_claims_a_huge_size_is_refused(tmp_path, side):
    png = cv2.imencode(".png", card())[1].tobytes()
    header = b"IHDR" + struct.pack(">II", side, side) + png[24:29]
    (tmp_path / "huge.png").write_bytes(png[:12] + header + zlib.crc32(header).to_bytes(4) + png[33:])
    with pytest.raises(SourceError, match="too large"):
        read(tmp_path / "huge.png", size=(64, 64))


@pytest.mark.parametrize("size", [(8, 8), (5000, 16)])
def test_a_size_out_of_range_needs_the_size_option(tmp_path, size):
    cv2.imwrite(tmp_path / "card.png", card(*size))
    with pytest.raises(SourceError, match="--size"):
        read(tmp_path / "card.png")
    assert read(tmp_path / "card.png", size=(33, 17)).shape == (17, 33, 3)


@pytest.mark.parametrize("kept_bytes", [0, 20, 90])
def test_a_broken_picture_is_named(tmp_path, kept_bytes):
    (tmp_path / "7.png").write_bytes(cv2.imencode(".png", card())[1][:kept_bytes])
    with pytest.raises(SourceError, match=r"7\.png"):
        read(tmp_path)


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(SourceError, match="holds no pictures"):
        open_source(tmp_path)
