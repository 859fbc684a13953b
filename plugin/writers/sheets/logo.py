"""Reads the engineer's logo, and traces it for CAD, whose files cannot hold a picture."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ...basics.arrays import Floats, Pixels
from ...basics.errors import InputError, under
from ...files.text_files import existing_file
from .relief import contours

_MOST_PIXELS, _TRACED_PIXELS, _TRACED_COLOURS = 600, 300, 8


def read_logo(folder: Path, name: str) -> Pixels:
    """Return it over white, and no finer than a title block can show."""
    with under("sheets", "logo"):
        path = existing_file(folder, name)
        try:
            with Image.open(path, formats=("PNG", "JPEG", "BMP", "GIF")) as file:
                picture = ImageOps.exif_transpose(file).convert("RGBA")
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
            raise InputError(
                "{file} cannot be read as a picture. Save the logo as PNG or JPEG.", file=path.name
            ) from error
    picture.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
    return np.asarray(Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB"))


def traced(pixels: Pixels) -> Iterator[tuple[tuple[int, ...], list[Floats]]]:
    """Yield each main colour but white with the rings that bound it, in a square from 0 to 1."""
    picture = Image.fromarray(pixels)
    picture.thumbnail((_TRACED_PIXELS, _TRACED_PIXELS))
    few = picture.quantize(_TRACED_COLOURS, method=2)
    numbers, shown = np.asarray(few)[::-1], np.asarray(few.convert("RGB"))[::-1]
    for number in np.unique(numbers):
        own = numbers == number
        if min(colour := tuple(shown[own][0].tolist())) < 235:
            yield colour, [(ring[1:] - 0.5) / picture.size for ring in contours(np.pad(own * 1.0, 1), 0.5)]
