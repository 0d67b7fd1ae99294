"""Unidata's broadcast form, in which the lines of an area are the rows of a greyscale PNG image."""

from __future__ import annotations

import io
import zlib

from PIL.PngImagePlugin import PngImageFile

from bytemap.errors import ParseError


class _CountedImage(PngImageFile):
    """Counts the bytes that it decompresses, because Pillow silently fills missing rows with zeros.

    Creating it directly also avoids the size limit and the warning of `Image.open`.
    """

    def __init__(self, stream: bytes) -> None:
        super().__init__(io.BytesIO(stream))
        self._inflater, self.inflated = zlib.decompressobj(), 0

    def load_read(self, read_bytes: int) -> bytes:
        packed = super().load_read(read_bytes)
        self.inflated += len(self._inflater.decompress(packed))
        return packed


def grey_rows(stream: bytes, width: int, rows: int) -> memoryview:
    """Decode an 8-bit greyscale image, and check that it has the given size."""
    shape = "a PNG image of mode {} and {} by {} pixels".format
    try:
        # Only `verify` looks at the checksums, and it leaves the image unusable.
        _CountedImage(stream).verify()
        image = _CountedImage(stream)
        if (image.mode, *image.size) != ("L", width, rows):
            raise ParseError(found=shape(image.mode, *image.size), expected=shape("L", width, rows))
        pixels = image.tobytes()
    except (OSError, SyntaxError, ValueError, EOFError, IndexError, zlib.error) as error:
        raise ParseError(f"the PNG stream is damaged: {error}") from error
    # Each row starts with the number of its filter.
    if (whole := image.inflated // (width + 1)) < rows:
        raise ParseError("the PNG stream ends early", found=f"{whole} rows", expected=str(rows))
    return memoryview(pixels)
