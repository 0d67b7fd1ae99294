"""The assignments in text kernels, and the pool of variables that they define.

- Only lines between `\\begindata` and `\\begintext` count.
- `NAME = value ...` takes the rest of its line, and `NAME = ( ... )` any number of lines.
- Values are numbers, `@` dates or quoted text, never both text and numbers. `+=` appends.
- A mistake that SPICE tolerates, such as a missing closing quote, is read as SPICE reads it, and
  reported as a warning.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from bytemap.errors import ParseError, RequestError, amount, shown
from bytemap.formats.text_kernel.dates import parse_moment

Values = tuple[float, ...] | tuple[str, ...]
Warn = Callable[[ParseError], None]

_TOKEN = re.compile(r"'(?:[^']|'')*+'?|\+=|[=()]|(?:[^\s,=()'+]|\+(?!=))++")
_NUMBER = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*+)\.?([0-9]*+)(?:[DEde]([+-]?[0-9]{1,9})?)?")
_MARKERS = {"\\begindata": True, "\\begintext": False}
_OPERATORS = ("=", "+=")
_SEPARATORS = " \t,()="
_PUNCTUATION = (*_OPERATORS, "(", ")")
# Its date only labels a clock kernel, and people write it in any style.
_LABEL = "SCLK_KERNEL_ID"
# No real constant comes near this, and products of such numbers cannot overflow.
_LARGEST = 1e50
_SPICE_DIGITS = 16


class Assignment(NamedTuple):
    """One statement of a kernel. Dates have become seconds from J2000, with no leap seconds."""

    name: str
    values: Values
    spellings: tuple[str, ...]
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


def assignments(text: str, file: str, warn: Warn) -> Iterator[Assignment]:
    """The statements of a kernel whose lines end in `\\n`."""
    tokens, ends_in_data = _tokens(text, file)
    while (name := tokens.pop()).text:
        if name.text in _PUNCTUATION or name.text.startswith("'"):
            raise name.error("the name of a variable")
        operator = tokens.pop()
        if operator.text not in _OPERATORS:
            raise operator.error(f"= or += after {shown(name.text)} of line {name.line}")
        given = _value_tokens(tokens, ends_in_data, warn)
        try:
            values = _values(given, warn)
        except ParseError as error:
            if name.text != _LABEL:
                raise
            warn(error)
            continue
        spellings = tuple(token.text for token in given)
        yield Assignment(name.text, values, spellings, operator.text == "+=", file, name.line)


def _tokens(text: str, file: str) -> tuple[list[_Token], bool]:
    """The tokens of the data lines as a stack, above an empty one; and whether data come last."""
    tokens, in_data, number = [], False, 0
    for number, line in enumerate(text.split("\n"), 1):
        if (marker := line.strip()) in _MARKERS:
            in_data = _MARKERS[marker]
        elif in_data:
            tokens += [
                _Token(each[0], file, number, each.start() + 1) for each in _TOKEN.finditer(line)
            ]
    return [_Token("", file, number, 0), *reversed(tokens)], in_data


def _value_tokens(tokens: list[_Token], ends_in_data: bool, warn: Warn) -> list[_Token]:
    """Take the values of one statement off the stack, with their parentheses."""
    if is_list := tokens[-1].text == "(":
        tokens.pop()
    given, line = [], tokens[-1].line
    while (token := tokens[-1]).text and token.text not in _PUNCTUATION:
        if not is_list and token.line != line:
            break
        given.append(tokens.pop())
    if not given:
        raise token.error("a value")
    if token.text == ")" and (is_list or token.line == line):
        tokens.pop()
        _skip_rest_of_line(tokens, token.line, warn)
    elif is_list:
        error = token.error(f"a value, or ) to close the list of line {line}")
        # A file that ends inside a list was probably cut short.
        if token.text or (ends_in_data and not given[-1].text.rstrip().endswith(")")):
            raise error
        warn(error)
    return given


def _skip_rest_of_line(tokens: list[_Token], line: int, warn: Warn) -> None:
    """After a closing parenthesis, only another assignment is read."""
    if tokens[-1].text and tokens[-1].line == line:
        warn(tokens[-1].error("the end of the line", "SPICE ignores what follows a )"))
        if tokens[-2].text not in _OPERATORS:
            while tokens[-1].text and tokens[-1].line == line:
                tokens.pop()


def _values(given: list[_Token], warn: Warn) -> Values:
    if not given[0].text.startswith("'"):
        return tuple(map(_number, given))
    texts = []
    for token in given:
        if not token.text.startswith("'"):
            raise token.error("quoted text, like the first value")
        is_closed = token.text.count("'") % 2 == 0
        if not is_closed:
            warn(
                token.error(
                    "a closing quote", "the text is taken to end with the last word of the line"
                )
            )
        text = token.text[1:-1].rstrip(" ") if is_closed else token.text[1:].rstrip(_SEPARATORS)
        texts.append(text.replace("''", "'"))
    return tuple(texts)


def _number(token: _Token) -> float:
    if token.text.startswith("@"):
        try:
            moment = parse_moment(token.text[1:], carry=True)
        except RequestError as error:
            raise token.error("a date", str(error)) from None
        return moment.midnight + moment.seconds
    if match := _NUMBER.fullmatch(token.text):
        sign, whole, decimals, exponent = match.groups()
        if math.isfinite(number := float(f"{sign}{whole}.{decimals}e{exponent or 0}")):
            return number
    raise token.error("a number or an @date")


def _as_spice_rounds(spelling: str, nearest: float) -> float:
    """The double that SPICE makes of a decimal, which is often not the nearest one.

    The last bit of a clock's epoch is 1e-7 s, and a spinning spacecraft turns measurably in that.
    """
    if (match := _NUMBER.fullmatch(spelling)) is None or not nearest:
        return nearest
    sign, whole, decimals, power = match.groups("0")
    whole, exponent = whole.lstrip("0"), int(power)
    if not whole:
        whole, decimals, exponent = decimals.lstrip("0"), "", exponent - len(decimals)
    number = 0.0
    for digit in whole[:_SPICE_DIGITS]:
        number = number * 10 + int(digit)
    if len(whole) > _SPICE_DIGITS:
        number += 1 if whole[_SPICE_DIGITS] >= "5" else 0
        exponent += len(whole) - _SPICE_DIGITS
    elif decimals := decimals[: _SPICE_DIGITS - 1]:
        number += int(decimals) / 10.0 ** len(decimals)
    while exponent:
        step = min(abs(exponent), 10)
        number = number * 10.0**step if exponent > 0 else number / 10.0**step
        exponent -= step if exponent > 0 else -step
    return -number if sign == "-" else number


class Pool(Mapping[str, Values]):
    """Each variable's values, a tuple of numbers or of text. The later assignment wins."""

    def __init__(self, statements: Iterable[Assignment] = ()) -> None:
        self._statements: dict[str, list[Assignment]] = {}
        for statement in statements:
            if not statement.appends:
                self._statements.pop(statement.name, None)
            earlier = self._statements.setdefault(statement.name, [])
            if earlier and type(earlier[0].values[0]) is not type(statement.values[0]):
                message = f"{statement.name} would hold both text and numbers"
                raise ParseError(message, file=statement.file, line=statement.line)
            earlier.append(statement)

    def __getitem__(self, name: str) -> Values:
        values: tuple[Any, ...] = tuple(v for each in self._statements[name] for v in each.values)
        return values

    def __contains__(self, name: object) -> bool:
        return name in self._statements

    def __iter__(self) -> Iterator[str]:
        return iter(self._statements)

    def __len__(self) -> int:
        return len(self._statements)

    def numbers(self, name: str, source: str, count: int | None = None) -> tuple[float, ...]:
        """A variable that must be there, rounded as SPICE rounds it.

        `source` names the kind of kernel that would have it, for the error.
        """
        values = self._required(name, source)
        if isinstance(values[0], str) or count not in (None, len(values)):
            raise self.error(name, "numbers" if count is None else amount(count, "number"))
        if max(map(abs, values)) > _LARGEST:
            raise self.error(name, f"numbers below {_LARGEST:g}")
        spellings = (text for each in self._statements[name] for text in each.spellings)
        return tuple(map(_as_spice_rounds, spellings, values))

    def number(self, name: str, source: str) -> float:
        """The first number of a variable that must be there."""
        return self.numbers(name, source)[0]

    def texts(self, name: str) -> tuple[str, ...]:
        """A variable of text, or nothing if it is not there."""
        values: tuple[Any, ...] = self.get(name, ())
        if values and not isinstance(values[0], str):
            raise self.error(name, "quoted text")
        return values

    def single(self, name: str, source: str) -> int | str:
        """A variable that must be there, and holds a name or a whole number."""
        value = self._required(name, source)[0]
        return value.strip() if isinstance(value, str) else round(value)

    def file_of(self, name: str) -> str:
        """The kernel that last assigned to a variable."""
        return self._statements[name][-1].file

    def error(self, name: str, expected: str) -> ParseError:
        """The error for a variable whose values make no sense."""
        file = self.file_of(name)
        return ParseError(found=shown(self[name]), expected=expected, file=file, path=(name,))

    def _required(self, name: str, source: str) -> tuple[Any, ...]:
        if name not in self:
            raise RequestError(f"no loaded kernel gives {name}; load {source} that has it")
        return self[name]
