"""How text is stored: its encoding, byte-order mark and line ends. Encodings are detected here."""

from __future__ import annotations

import codecs
import dataclasses
import functools
import io
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bytemap import storage
from bytemap.errors import BuildError, ParseError, RequestError, shown
from bytemap.fields.codec import Cells
from bytemap.fields.columns import cells_of
from bytemap.fields.text import alphabet, encoding_name

NEXT_LINE = "\x85"
"""EBCDIC's own line end."""
NEWLINES = ("\r\n", "\n", "\r", NEXT_LINE, "")
LONGEST_LINE = 1 << 24

# UTF-32's little-endian mark starts with UTF-16's.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_SAMPLE = 4096
_CHUNK = 1 << 19
_LATIN_1, _WINDOWS = "iso8859-1", "cp1252"
# What other code pages look like when they are read as Windows-1252.
_GARBLED = re.compile(
    r"[\xa1-\xff]{3}|[\xc2\xc3][^\0-\x7f]|\ufffd"
    r"|[\u201a\u0192\u201e\u2020\u2021\u02c6\u2030\u02dc\xa3\xa4\xa5\xb3\xb9\xbe][^\W\d_]"
    r"|[a-z][\u0152\u0160\u017d\u0178\u201a\u201e\u02c6\u02dc\xb9]"
)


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
        new = vars(TextForm(encoding or TextForm.encoding))
        return {key: value for key, value in vars(self).items() if value != new[key]}

    @property
    def line_breaks(self) -> str:
        """The characters that end a line."""
        is_ebcdic = not self.encoding.startswith("utf") and alphabet(self.encoding)[0x40] == " "
        return "\r\n" + NEXT_LINE if is_ebcdic else "\r\n"

    def encode(self, text: str) -> bytes:
        """Raises UnicodeEncodeError for a character that the encoding lacks."""
        if self.encoding.startswith("utf"):
            return text.encode(self.encoding)
        table = codecs.charmap_build(alphabet(self.encoding))
        return codecs.charmap_encode(text, "strict", table)[0]


class EncodedText:
    """The bytes of a text file of any size, with their detected `form`.

    A byte-order mark decides the encoding; then `stated`; then the bytes. Text that is neither
    UTF-8 nor UTF-16 is EBCDIC or Latin-1 in a native file. With `is_document`, as for CSV and JSON,
    it is Windows-1252, and is refused if it looks garbled.
    """

    def __init__(
        self, data: memoryview, file: str | None, stated: str | None, is_document: bool = True
    ) -> None:
        self._data, self._file = data, file
        marked = marked_form(data)
        if marked and (marked.bom or stated is None):
            self.form = marked
        elif stated is not None:
            self.form = TextForm(_known(stated) if is_document else stated)
        elif not is_document and _looks_like_ebcdic(bytes(data[:_SAMPLE])):
            self.form = TextForm("cp037")
        else:
            self.form = TextForm("utf-8")
            if not self._is_ascii and not self._decodes():
                self.form = TextForm(_WINDOWS if is_document else _LATIN_1)
                if is_document:
                    self._refuse_garbled()

    def cells(self) -> Cells:
        """The characters as code points: a view of ASCII and Latin-1, else a decoded copy."""
        encoding, raw = self.form.encoding, np.frombuffer(self._data, np.uint8)
        if encoding == _LATIN_1 or (encoding == "utf-8" and self._is_ascii):
            return raw

        def pieces() -> Iterator[Cells]:
            if encoding.startswith("utf"):
                return map(cells_of, self._decoded())
            letters = cells_of(alphabet(encoding))
            return (letters[raw[start : start + _CHUNK]] for start in range(0, len(raw), _CHUNK))

        dtype = "u1" if all(piece.itemsize == 1 for piece in pieces()) else "<u4"
        with storage.Spool() as characters:
            for piece in pieces():
                characters.write(piece.astype(dtype, copy=False).data)
            return np.frombuffer(characters.contents(), dtype)

    def chunks(self, errors: str = "strict") -> Iterator[str]:
        """The text in pieces, without a closing DOS end-of-file byte."""
        held = ""
        for text in self._decoded(errors):
            yield held
            held = text
        yield held.rstrip("\x1a")

    def passages(self, errors: str = "strict") -> Iterator[str]:
        """The text in pieces of whole lines."""
        rest, line = "", 1
        for chunk in self.chunks(errors):
            text = rest + chunk
            # A closing CR may be the first half of a CRLF.
            stop = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
            whole, rest = text[:stop], text[stop:]
            if whole:
                yield whole
                line += whole.count(whole[-1])
            if len(rest) > LONGEST_LINE:
                message = f"the line is longer than the limit of {LONGEST_LINE} characters"
                raise ParseError(message, file=self._file, line=line)
        if rest:
            yield rest

    def lines(self, errors: str = "strict") -> Iterator[str]:
        """Each line with its own line end."""
        return itertools.chain.from_iterable(map(lines_of, self.passages(errors)))

    @functools.cached_property
    def _is_ascii(self) -> bool:
        return bool(np.frombuffer(self._data, np.uint8).max(initial=0) < 128)

    def _decoded(self, errors: str = "strict") -> Iterator[str]:
        encoding, size = self.form.encoding, len(self._data)
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        for start in range(len("\ufeff".encode(encoding)) if self.form.bom else 0, size, _CHUNK):
            stop = min(start + _CHUNK, size)
            try:
                yield decoder.decode(bytes(self._data[start:stop]), stop == size)
            except UnicodeError as error:
                offset = stop - len(getattr(error, "object", b"")) + getattr(error, "start", 0)
                message = f"the text is not valid {encoding}: {getattr(error, 'reason', error)}"
                raise ParseError(message, file=self._file, offset=offset) from None

    def _decodes(self) -> bool:
        try:
            for _ in self._decoded():
                pass
        except ParseError:
            return False
        return True

    def _refuse_garbled(self) -> None:
        for number, line in enumerate(self.lines("replace"), 1):
            if not line.isascii() and (odd := _GARBLED.search(line)):
                sample = line[max(odd.start() - 8, 0) : odd.end() + 8].strip()
                raise ParseError(
                    f"the text is not UTF-8, and as Windows-1252 it reads {shown(sample)}; "
                    "name its code page with --encoding (such as cp1251), or save it as UTF-8",
                    file=self._file,
                    line=number,
                )


def lines_of(text: str) -> io.StringIO:
    """A text as a stream of lines, each with its own line end."""
    return io.StringIO(text, newline="")


def decode_text(
    data: memoryview, stated: str | None = None, file: str | None = None
) -> tuple[Cells, TextForm]:
    """A native text file's characters as code points, and how they were stored."""
    text = EncodedText(data, file, stated, is_document=False)
    return text.cells(), text.form


def marked_form(data: memoryview) -> TextForm | None:
    """The form that a file's first bytes show: by a byte-order mark, or by UTF-16's NULs."""
    head = bytes(data[:_SAMPLE])
    for encoding in ("utf-8", *_WIDE):
        if head.startswith("\ufeff".encode(encoding)):
            return TextForm(encoding, bom=True)
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) * 0.4 and min(even, odd) < len(head) * 0.05:
        return TextForm("utf-16-le" if odd > even else "utf-16-be")
    return None


def plain_text(data: memoryview, file: str | None = None) -> str:
    """A whole text file as a string with `\\n` line ends, whatever form it was saved in."""
    characters, form = decode_text(data, file=file)
    text = string_of(characters).rstrip("\x1a").replace("\r\n", "\n")
    return text.translate(dict.fromkeys(map(ord, form.line_breaks), "\n"))


def string_of(characters: Cells) -> str:
    """Code points as a string."""
    return characters.tobytes().decode("latin-1" if characters.itemsize == 1 else "utf-32-le")


def _looks_like_ebcdic(head: bytes) -> bool:
    # EBCDIC's blanks and digits are rare in other encodings, and theirs are rare in EBCDIC.
    ebcdic = sum(map(head.count, b"\x40\xf0\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8\xf9"))
    others = sum(map(head.count, b" 0123456789"))
    return ebcdic > len(head) / 8 + 4 * others and not head.isascii()


def _known(encoding: str) -> str:
    try:
        b"\0\0\0\0".decode(encoding)
    except (LookupError, ValueError):
        raise RequestError(f"there is no encoding named {shown(encoding)}") from None
    return encoding
