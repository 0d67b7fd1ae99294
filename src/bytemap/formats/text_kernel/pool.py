"""The assignments in text kernels, and the pool of variables that they define.

- Only lines between `\\begindata` and `\\begintext` count.
- `NAME = value ...` takes the rest of its line, and `NAME = ( ... )` any number of lines.
- Values are numbers, `@` dates or quoted text, never both text and numbers. `+=` appends.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from bytemap.errors import ParseError, RequestError, shown
from bytemap.formats.text_kernel.dates import parse_moment

Values = tuple[float, ...] | tuple[str, ...]

_TOKEN = re.compile(r"'(?:[^']|'')*+'|\+=|[=()']|(?:[^\s,=()'+]|\+(?!=))++")
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[DEde][+-]?[0-9]++)?")
_MARKERS = {"\\begindata": True, "\\begintext": False}
_PUNCTUATION = ("=", "+=", "(", ")", "'")
# No real constant comes near this, and products of such numbers cannot overflow.
_LARGEST = 1e50


class Assignment(NamedTuple):
    """One statement of a kernel. Dates have become seconds from J2000, with no leap seconds."""

    name: str
    values: Values
    appends: bool
    file: str
    line: int


class _Token(NamedTuple):
    text: str
    file: str
    line: int
    column: int

    def error(self, expected: str | None, message: str = "") -> ParseError:
        text, file, line, column = self
        found = shown(text) if text else "the end of the data"
        return ParseError(
            message, found=found, expected=expected, file=file, line=line, column=column
        )


def assignments(text: str, file: str) -> Iterator[Assignment]:
    """The statements of a kernel whose lines end in `\\n`."""
    tokens = _tokens(text, file)
    name = next(tokens)
    while name.text:
        if name.text in _PUNCTUATION or name.text.startswith("'"):
            raise name.error("the name of a variable")
        operator = next(tokens)
        if operator.text not in ("=", "+="):
            raise operator.error(f"= or += after {shown(name.text)} of line {name.line}")
        given, following = _value_tokens(tokens)
        yield Assignment(name.text, _values(given), operator.text == "+=", file, name.line)
        name = following


def _tokens(text: str, file: str) -> Iterator[_Token]:
    """The tokens of the data lines, and last an empty one."""
    in_data, number = False, 0
    for number, line in enumerate(text.split("\n"), 1):
        if (marker := line.strip()) in _MARKERS:
            in_data = _MARKERS[marker]
        elif in_data:
            for match in _TOKEN.finditer(line):
                yield _Token(match[0], file, number, match.start() + 1)
    yield _Token("", file, number, 0)


def _value_tokens(tokens: Iterator[_Token]) -> tuple[list[_Token], _Token]:
    """The values of one statement, and the token after it."""
    token, given = next(tokens), []
    if is_list := token.text == "(":
        token = next(tokens)
    line = token.line
    while token.text and token.text not in _PUNCTUATION and (is_list or token.line == line):
        given.append(token)
        token = next(tokens)
    if token.text == "'":
        raise token.error("a closing quote on the same line")
    if not given:
        raise token.error("a value")
    if is_list and token.text != ")":
        raise token.error(f"a value, or ) to close the list of line {line}")
    return given, next(tokens) if is_list else token


def _values(given: list[_Token]) -> Values:
    if not given[0].text.startswith("'"):
        return tuple(map(_number, given))
    for token in given:
        if not token.text.startswith("'"):
            raise token.error("quoted text, like the first value")
    return tuple(token.text[1:-1].replace("''", "'").rstrip(" ") for token in given)


def _number(token: _Token) -> float:
    if token.text.startswith("@"):
        try:
            moment = parse_moment(token.text[1:])
        except RequestError as error:
            raise token.error("a date", str(error)) from None
        return moment.midnight + moment.seconds
    text = token.text.upper().replace("D", "E")
    if _NUMBER.fullmatch(token.text) and math.isfinite(number := float(text)):
        return number
    raise token.error("a number or an @date")


class Pool(Mapping[str, Values]):
    """Each variable's values, a tuple of numbers or of text. The later assignment wins."""

    def __init__(self, statements: Iterable[Assignment] = ()) -> None:
        gathered: dict[str, list[Any]] = {}
        self._files: dict[str, str] = {}
        for statement in statements:
            if not statement.appends:
                gathered.pop(statement.name, None)
            values = gathered.setdefault(statement.name, [])
            if values and type(values[0]) is not type(statement.values[0]):
                raise ParseError(
                    f"{statement.name} would hold both text and numbers",
                    file=statement.file,
                    line=statement.line,
                )
            values += statement.values
            self._files[statement.name] = statement.file
        self._values = {name: tuple(values) for name, values in gathered.items()}

    def __getitem__(self, name: str) -> Values:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def numbers(self, name: str, source: str, count: int | None = None) -> tuple[float, ...]:
        """A variable that must be there. `source` names the kind of kernel that would have it."""
        if name not in self._values:
            raise RequestError(f"no loaded kernel gives {name}; load {source} that has it")
        values = self._values[name]
        if isinstance(values[0], str) or count not in (None, len(values)):
            raise self.error(name, "numbers" if count is None else f"{count} number(s)")
        if max(map(abs, values)) > _LARGEST:
            raise self.error(name, f"numbers below {_LARGEST:g}")
        return values

    def texts(self, name: str) -> tuple[str, ...]:
        """A variable of text, or nothing if it is not there."""
        values = self._values.get(name, ())
        if values and not isinstance(values[0], str):
            raise self.error(name, "quoted text")
        return values

    def error(self, name: str, expected: str) -> ParseError:
        """The error for a variable whose values make no sense."""
        return ParseError(
            found=shown(self._values[name]), expected=expected, file=self._files[name], path=(name,)
        )
