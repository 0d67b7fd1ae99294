"""The ways in which one and the same text is stored: its code, byte-order mark and line ends."""

from __future__ import annotations

import codecs
import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bytemap import storage
from bytemap.errors import BuildError, ParseError, shown
from bytemap.fields.codec import Cells
from bytemap.fields.columns import cells_of
from bytemap.fields.text import alphabet, encoding_name

NEXT_LINE = "\x85"
"""EBCDIC's own line end."""
NEWLINES = ("\r\n", "\n", "\r", NEXT_LINE, "")

# UTF-32's little-endian mark starts with UTF-16's.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_SAMPLE = 4096
_PIECE = 1 << 19


@dataclass(frozen=True)
class TextForm:
    """How a text file is stored. An empty `newline` means cards with no line ends."""

    encoding: str = "utf-8"
    bom: bool = False
    newline: str = "\n"

    @classmethod
    def from_tree(cls, stated: Any, encoding: str | None) -> TextForm:
        """The form that a tree's `_text` key describes."""
        try:
            form = dataclasses.replace(cls(encoding or cls.encoding), **stated)
            name = form.encoding if form.encoding in _WIDE else encoding_name(form.encoding)
            if form.newline in NEWLINES and (name.startswith("utf") or not form.bom):
                return dataclasses.replace(form, encoding=name)
        except (TypeError, LookupError, AttributeError):
            pass
        raise BuildError(found=shown(stated), expected="encoding, bom and newline", path=("_text",))

    def to_tree(self, encoding: str | None) -> Mapping[str, Any]:
        """How this form differs from that of a new file."""
        usual = dataclasses.asdict(TextForm(encoding or TextForm.encoding))
        return {
            key: value for key, value in dataclasses.asdict(self).items() if value != usual[key]
        }

    @property
    def line_breaks(self) -> str:
        """The characters that end a line."""
        return "\r\n" + NEXT_LINE * _is_ebcdic_code(self.encoding)

    def encode(self, text: str) -> bytes:
        """Raises UnicodeEncodeError for a character that the code lacks."""
        if self.encoding.startswith("utf"):
            return text.encode(self.encoding)
        return codecs.charmap_encode(text, "strict", codecs.charmap_build(alphabet(self.encoding)))[
            0
        ]


def decode_text(
    data: memoryview, stated: str | None = None, file: str | None = None
) -> tuple[Cells, TextForm]:
    """A file's characters as code points, and its code.

    ASCII and Latin-1 are viewed. Other text is decoded, into scratch space if it is long.
    A byte-order mark decides the code; then `stated`; then the bytes. Text that is not UTF-8,
    UTF-16 or EBCDIC is taken as Latin-1.
    """
    form = marked_form(data)
    if stated is not None and not (form and form.bom):
        form = TextForm(stated)
    if form is not None:
        return _decoded(data, form.encoding, file, len(form.encode("\ufeff" * form.bom))), form
    try:
        if not _looks_like_ebcdic(bytes(data[:_SAMPLE])):
            return _decoded(data, "utf-8", file), TextForm("utf-8")
    except ParseError:
        return _decoded(data, "iso8859-1", file), TextForm("iso8859-1")
    return _decoded(data, "cp037", file), TextForm("cp037")


def marked_form(data: memoryview) -> TextForm | None:
    """The form that a file's first bytes show: by a byte-order mark, or by UTF-16's NULs."""
    head = bytes(data[:_SAMPLE])
    for encoding in ("utf-8", *_WIDE):
        if head.startswith("\ufeff".encode(encoding)):
            return TextForm(encoding, bom=True)
    return TextForm(wide) if (wide := _wide_code(head)) else None


def plain_text(data: memoryview, file: str | None = None) -> str:
    """A whole text file as a string with `\\n` line ends, whatever form it was saved in."""
    characters, form = decode_text(data, file=file)
    text = string_of(characters).rstrip("\x1a").replace("\r\n", "\n")
    return text.translate(dict.fromkeys(map(ord, form.line_breaks), "\n"))


def string_of(characters: Cells) -> str:
    """Code points as a string."""
    return characters.tobytes().decode("latin-1" if characters.itemsize == 1 else "utf-32-le")


def _decoded(data: memoryview, encoding: str, file: str | None, skip: int = 0) -> Cells:
    raw = np.frombuffer(data, np.uint8)[skip:]
    if encoding == "iso8859-1" or (encoding == "utf-8" and raw.max(initial=0) < 128):
        return raw
    narrow = _joined(_pieces(data, encoding, file, skip), np.dtype("u1"))
    if narrow is not None:
        return narrow
    wide = _joined(_pieces(data, encoding, file, skip), np.dtype("<u4"))
    assert wide is not None
    return wide


def _joined(pieces: Iterator[Cells], dtype: np.dtype[Any]) -> Cells | None:
    """None as soon as a character does not fit the type."""
    with storage.Spool() as characters:
        for piece in pieces:
            if piece.itemsize > dtype.itemsize:
                return None
            characters.write(piece.astype(dtype, copy=False).data)
        return np.frombuffer(characters.contents(), dtype)


def _pieces(data: memoryview, encoding: str, file: str | None, skip: int) -> Iterator[Cells]:
    parts = (data[start : start + _PIECE] for start in range(skip, len(data), _PIECE))
    if not encoding.startswith("utf"):
        letters = cells_of(alphabet(encoding))
        yield from (letters[np.frombuffer(part, np.uint8)] for part in parts)
        return
    decoder, taken = codecs.getincrementaldecoder(encoding)(), skip
    try:
        for part in parts:
            taken += len(part)
            yield cells_of(decoder.decode(part, final=taken == len(data)))
    except UnicodeDecodeError as error:
        offset = taken - len(error.object) + error.start
        raise ParseError(
            f"the text is not valid {encoding}: {error.reason}", file=file, offset=offset
        ) from None


def _wide_code(head: bytes) -> str | None:
    """UTF-16 without a mark shows as a NUL beside nearly every letter."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) * 0.4 and min(even, odd) < len(head) * 0.05:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _looks_like_ebcdic(head: bytes) -> bool:
    # EBCDIC's blanks and digits are rare in other codes, and theirs are rare in EBCDIC.
    ebcdic = sum(map(head.count, b"\x40\xf0\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8\xf9"))
    others = sum(map(head.count, b" 0123456789"))
    return ebcdic > len(head) / 8 + 4 * others and not head.isascii()


def _is_ebcdic_code(encoding: str) -> bool:
    return not encoding.startswith("utf") and alphabet(encoding)[0x40] == " "
