"""A text file of any size as a stream of strings, in whichever code it was saved."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator

from bytemap.engine.text_form import marked_form
from bytemap.errors import ParseError, RequestError, shown

LONGEST_LINE = 1 << 24

_CHUNK = 1 << 20
_WINDOWS = "cp1252"
# What other codes look like when they are read as Windows-1252.
_GARBLED = re.compile(
    r"[\xa1-\xff]{3}|[\xc2\xc3][^\0-\x7f]|\ufffd"
    r"|[\u201a\u0192\u201e\u2020\u2021\u02c6\u2030\u02dc\xa3\xa4\xa5\xb3\xb9\xbe][^\W\d_]"
    r"|[a-z][\u0152\u0160\u017d\u0178\u201a\u201e\u02c6\u02dc\xb9]"
)


class SavedText:
    """A byte-order mark decides the code; then `encoding`; then UTF-8, and last Windows-1252."""

    def __init__(self, data: memoryview, name: str, encoding: str | None = None) -> None:
        self._data, self._name = data, name
        if (form := marked_form(data)) is not None:
            self._encoding = form.encoding
        elif encoding is not None:
            self._encoding = _known(encoding)
        elif self._is_utf8():
            self._encoding = "utf-8"
        else:
            self._encoding = _WINDOWS
            self._refuse_garbled()

    def chunks(self, errors: str = "strict") -> Iterator[str]:
        """The text in pieces, without a byte-order mark or a closing DOS end-of-file byte."""
        decoder = codecs.getincrementaldecoder(self._encoding)(errors)
        is_first = True
        for start in range(0, len(self._data), _CHUNK):
            is_last = start + _CHUNK >= len(self._data)
            try:
                text = decoder.decode(bytes(self._data[start : start + _CHUNK]), is_last)
            except UnicodeError as error:
                raise ParseError(
                    f"the text is not valid {self._encoding}: {getattr(error, 'reason', error)}",
                    file=self._name,
                    offset=start + getattr(error, "start", 0),
                ) from None
            if text and is_first:
                text, is_first = text.removeprefix("\ufeff"), False
            yield text.rstrip("\x1a") if is_last else text

    def lines(self, errors: str = "strict") -> Iterator[str]:
        """Each line with its own line end."""
        rest, count = "", 0
        for chunk in self.chunks(errors):
            *whole, rest = io.StringIO(rest + chunk, newline="").readlines() or [""]
            yield from whole
            count += len(whole)
            if len(rest) > LONGEST_LINE:
                raise ParseError(
                    f"the line is longer than the limit of {LONGEST_LINE} characters",
                    file=self._name,
                    line=count + 1,
                )
        if rest:
            yield rest

    def _is_utf8(self) -> bool:
        self._encoding = "utf-8"
        try:
            for _ in self.chunks():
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
                    file=self._name,
                    line=number,
                )


def _known(encoding: str) -> str:
    try:
        b"\0\0\0\0".decode(encoding)
    except (LookupError, ValueError):
        raise RequestError(f"there is no encoding named {shown(encoding)}") from None
    return encoding
