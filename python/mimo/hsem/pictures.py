# SPDX-License-Identifier: GPL-3.0-or-later
"""Pixels: scaling a picture for the link, concealing what it lost, and comparing."""

import io
import warnings

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from .._arguments import flag, integer
from . import jpeg

MOST_SIDE = 8192


def open_picture(data: bytes) -> Image.Image:
    """Decode any picture that Pillow opens to upright "L" or "RGB", on white where it is clear."""
    if not isinstance(data, (bytes, bytearray, memoryview)):
        raise ValueError(f"picture must be the bytes of a file, not {type(data).__name__}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            picture: Image.Image = Image.open(io.BytesIO(data))
            picture.load()
            picture = ImageOps.exif_transpose(picture) or picture
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise ValueError(f"it is too large: over {Image.MAX_IMAGE_PIXELS:,} pixels") from error
    except UnidentifiedImageError as error:
        if bytes(data[:3]) == b"\xff\xd8\xff":
            jpeg.check(bytes(data))
            raise ValueError("it is a kind of JPEG picture that Pillow cannot decode") from error
        raise ValueError("it is not a picture that Pillow can open") from error
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise ValueError(f"it is a truncated or damaged picture ({error})") from error

    if picture.mode.startswith(("I", "F")):
        # Pillow would clip these at 255.
        values = np.nan_to_num(np.asarray(picture, float))
        top = next((top for top in (1, 255, 65535) if values.max() <= top), values.max())
        picture = Image.fromarray((values.clip(0) * 255 / top).round().astype(np.uint8))
    mode = "L" if picture.mode in ("1", "L", "LA", "La") else "RGB"
    if picture.mode in ("LA", "RGBA", "PA") or "transparency" in picture.info:
        picture = Image.alpha_composite(
            Image.new("RGBA", picture.size, "white"), picture.convert("RGBA")
        )
    return picture.convert(mode)


def scale(picture: bytes, size: int = 128, quality: int = 75, *, grey: bool = False) -> bytes:
    """Make any picture that Pillow opens into a JPEG whose header `ImageLink` knows.

    It is upright, in its own proportions, and `size` pixels along its longer side. It has colour
    if the original has, unless `grey`. Each strip of 8 or 16 rows decodes without the others.
    """
    side = integer("size", size, 1, MOST_SIDE)
    level = integer("quality", quality, 1, 100)
    pixels = open_picture(picture)
    if flag("grey", grey):
        pixels = pixels.convert("L")
    width, height = (max(round(each * side / max(pixels.size)), 1) for each in pixels.size)
    pixels = pixels.resize((width, height), Image.Resampling.LANCZOS)
    form = jpeg.Format(pixels.mode == "RGB", True, level, width, height)
    return form.join([_encode_strip(pixels, form, index) for index in range(form.strip_count)])


def conceal(form: jpeg.Format, strips: dict[int, bytes]) -> bytes:
    """A whole JPEG from the `strips` that arrived. The others blend the rows above and below."""
    grey = Image.new("RGB" if form.colour else "L", (form.width, form.height), "grey")
    blank = _encode_strip(grey, form, 0)
    numbers = range(form.strip_count)
    try:
        pixels = np.array(open_picture(form.join([strips.get(index, blank) for index in numbers])))
    except ValueError:  # a weak checksum has passed a bad packet
        pixels, strips = np.array(grey), {}

    rows = np.arange(form.height)
    arrived = np.isin(rows // form.strip_height, list(strips))
    if arrived.any():
        good = rows[arrived]
        place = np.interp(rows[~arrived], good, np.arange(len(good)))
        share = (place % 1).reshape(-1, *[1] * (pixels.ndim - 1))
        above, below = pixels[good[place.astype(int)]], pixels[good[np.ceil(place).astype(int)]]
        pixels[~arrived] = (above * (1 - share) + below * share).round()
    filled = Image.fromarray(pixels)
    return form.join(
        [
            strips[index] if index in strips else _encode_strip(filled, form, index)
            for index in numbers
        ]
    )


def psnr(picture: bytes, reference: bytes) -> float:
    """The peak signal-to-noise ratio in dB, against `reference` at the size of `picture`."""
    pixels = open_picture(picture)
    original = (
        open_picture(reference).convert(pixels.mode).resize(pixels.size, Image.Resampling.LANCZOS)
    )
    error = np.mean((np.asarray(pixels, np.float32) - np.asarray(original)) ** 2, dtype=float)
    return float(10 * np.log10(255**2 / error)) if error else float("inf")


def draw_picture(width: int = 640, height: int = 480) -> Image.Image:
    """A Julia set, which has both smooth areas and fine detail."""
    y, x = np.mgrid[-1 : 1 : height * 1j, -1.5 : 1.5 : width * 1j]  # type: ignore[misc]
    z = x + 1j * y
    depth = np.zeros(z.shape)
    for _ in range(100):
        z = np.where(np.abs(z) < 100, z * z - 0.79 + 0.156j, z)
        depth += np.exp(-np.abs(z))
    shade = np.log1p(depth)[..., None]
    colours = 0.5 - 0.5 * np.cos(shade * np.array([1.0, 1.3, 1.9]))
    return Image.fromarray((255 * colours).astype(np.uint8))


def _encode_strip(pixels: Image.Image, form: jpeg.Format, index: int) -> bytes:
    """A strip coded as a picture of its own is just what follows a restart marker."""
    top = index * form.strip_height
    strip = pixels.crop((0, top, form.width, min(top + form.strip_height, form.height)))
    strip.info.clear()
    file = io.BytesIO()
    strip.save(file, "JPEG", quality=form.quality, subsampling="4:2:0" if form.colour else "4:4:4")
    data = file.getvalue()
    return data[len(jpeg.header_of(data)) : -len(jpeg.END)]
