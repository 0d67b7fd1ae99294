"""A text kernel: its assignments, the variables that they define, and the files that it lists.

- Only lines between `\\begindata` and `\\begintext` count.
- `NAME = value ...` takes the rest of its line, and `NAME = ( ... )` any number of lines.
- Values are numbers, `@` dates or quoted text, never both text and numbers. `+=` appends.
"""

from __future__ import annotations

import functools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.engine.text_form import plain_text
from bytemap.errors import FileError, ParseError, RequestError, shown
from bytemap.files.checking import Report
from bytemap.files.file import File
from bytemap.formats.text_kernel.dates import parse_moment

Values = tuple[float, ...] | tuple[str, ...]

_TOKEN = re.compile(r"'(?:[^']|'')*+'|\+=|[=()']|(?:[^\s,=()'+]|\+(?!=))++")
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[DEde][+-]?[0-9]++)?")
_MARKERS = {"\\begindata": True, "\\begintext": False}
_PUNCTUATION = ("=", "+=", "(", ")", "'")
# No real constant comes near this, and products of such numbers cannot overflow.
_LARGEST = 1e50
_TO_LOAD, _SYMBOLS, _FOLDERS = "KERNELS_TO_LOAD", "PATH_SYMBOLS", "PATH_VALUES"
_LONGEST_PATH = 1024
# The first variable that begins like one of these decides.
_KINDS = {_TO_LOAD: "MK", "DELTET/": "LSK", "SCLK": "SCLK", "FRAME": "FK", "BODY": "PCK"}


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


class TextKernel(File):
    """Leap seconds, planetary constants, a spacecraft clock, or a list of other kernels."""

    @functools.cached_property
    def assignments(self) -> tuple[Assignment, ...]:
        return tuple(assignments(plain_text(self.data, self.name), self.name))

    @functools.cached_property
    def variables(self) -> Pool:
        """Each variable's values, as a tuple of numbers or of text."""
        return Pool(self.assignments)

    @property
    def kind(self) -> str | None:
        """LSK, PCK, SCLK, MK or FK, to judge by the variables."""
        for prefix, kind in _KINDS.items():
            if any(name.startswith(prefix) for name in self.variables):
                return kind
        return None

    def listed_names(self) -> list[str]:
        """The files that a meta-kernel lists, with its path symbols filled in."""
        symbols, folders = self._joined(_SYMBOLS), self._joined(_FOLDERS)
        if len(symbols) != len(folders):
            given = _SYMBOLS if symbols else _FOLDERS
            raise self.variables.error(given, f"as many {_SYMBOLS} as {_FOLDERS}")
        names = self._joined(_TO_LOAD)
        if not symbols:
            return names
        meanings = dict(zip(symbols, folders, strict=True))
        longest_first = sorted(symbols, key=len, reverse=True)
        symbol = re.compile(rf"\$({'|'.join(map(re.escape, longest_first))})")
        filled = (symbol.sub(lambda match: meanings[match[1]], name) for name in names)
        return [self._checked(path, _TO_LOAD) for path in filled]

    def listed_paths(self) -> list[Path]:
        """Where those files are: from the working folder, as in SPICE, or else from this file's."""
        return [self._located(name) for name in self.listed_names()]

    def _located(self, name: str) -> Path:
        for path in (name, os.path.join(os.path.dirname(self.name), name)):
            if os.path.isfile(path):
                return Path(path)
        raise FileError(
            f"{self.name} lists {name}, which is not a file; looked in the working "
            "folder and in the meta-kernel's own"
        )

    def _joined(self, name: str) -> list[str]:
        """The texts of a variable. One that ends in + continues in the next."""
        lines = "\n".join(self.variables.texts(name))
        joined = lines.replace("+\n", "").split("\n") if name in self.variables else []
        return [self._checked(path, name) for path in joined]

    def _checked(self, path: str, name: str) -> str:
        if len(path) > _LONGEST_PATH:
            raise self.variables.error(name, f"paths of at most {_LONGEST_PATH} characters")
        return path

    def _validate(self, report: Report) -> None:
        self.listed_names()


def is_das(path: storage.FilePath) -> bool:
    """Whether a listed file is a shape or events kernel, whose container bytemap does not read."""
    return bool(re.match(rb"DAS/|NAIF/DAS", storage.read(path)))


def open_text_kernel(path: Path, data: memoryview, lenient: bool) -> TextKernel:
    return TextKernel(data, bundled_schema("text-kernel"), str(path), lenient)
