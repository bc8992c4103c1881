"""Reads a picture file with Pillow."""

import io
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageCms, ImageOps, UnidentifiedImageError

from edge_sender.sources.capture import SourceError, refuse_huge
from frame_codecs.picture import Picture

# By content, whatever the suffix says. Left open, Pillow would also hand PostScript to Ghostscript.
_FORMATS = ("JPEG", "PNG", "WEBP", "AVIF", "TIFF", "BMP", "PPM", "JPEG2000", "GIF")


def read_picture(path: Path) -> Picture:
    """Upright, in sRGB, with whatever is transparent laid on white."""
    try:
        with Image.open(path, formats=_FORMATS) as image:
            refuse_huge(str(path), *image.size)
            ImageOps.exif_transpose(image, in_place=True)
            rgb = np.asarray(_to_srgb(_to_eight_bits(image)))
    except Image.DecompressionBombError:
        raise SourceError(f"{path} claims a size too large to read; scale it down first") from None
    except UnidentifiedImageError:
        raise SourceError(f"{path} is not a picture; remove it, or save it as PNG or JPEG") from None
    except (OSError, RuntimeError, SyntaxError, ValueError) as error:
        raise SourceError(f"cannot read {path} ({error}); remove it, or save it again") from None
    return Picture.from_bgr(np.asarray(cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), np.uint8))


def _to_eight_bits(image: Image.Image) -> Image.Image:
    """Pillow scales deep colour by itself, but would clip deep grey."""
    if not image.mode.startswith(("I", "F")):
        return image
    white = 1 if image.mode == "F" else 65535
    levels = np.nan_to_num(np.asarray(image, np.float32)) * (255 / white)
    return Image.fromarray(levels.round().clip(0, 255).astype(np.uint8))


def _to_srgb(image: Image.Image) -> Image.Image:
    profile = image.info.get("icc_profile")
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    if image.mode != "CMYK":
        image = image.convert("RGB")
    if profile:
        # A profile that is damaged, or not for these colours, is no reason to refuse the picture.
        with suppress(ImageCms.PyCMSError):
            srgb = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB") or image
    return image.convert("RGB")
