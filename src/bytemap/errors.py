"""The exceptions. The class says where the cause lies: in the schema, the file or the call."""

from __future__ import annotations

import contextlib
import contextvars
import inspect
import itertools
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

TreePath = tuple[str | int, ...]
"""The keys and 0-based indices that lead from the top of a tree to one value."""

_OWN_MODULES = ("bytemap", "contextlib")
_collected = contextvars.ContextVar[list[str] | None]("collected_warnings", default=None)


class Error(Exception):
    """Base of every error that bytemap raises on purpose."""


class BytemapWarning(UserWarning):
    """Something was lost or guessed. Every warning that bytemap gives is of this class."""


class FileError(Error):
    """A file cannot be opened, read or written."""


class FormatError(Error):
    """A file's format is unknown or ambiguous."""


class RequestError(Error):
    """The caller asked for something that the file or schema does not have."""


class MissingExtraError(Error):
    """An optional dependency is not installed."""


@dataclass(frozen=True, order=True)
class SchemaFault:
    """One error in a schema's text. Line and column count from 1."""

    file: str
    line: int
    column: int
    message: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: {self.message}"


class SchemaError(Error):
    """A schema has errors, or cannot be found. `faults` lists all that is wrong with it."""

    def __init__(self, message: str, faults: Sequence[SchemaFault] = ()) -> None:
        super().__init__("\n".join([message, *map(str, faults)]))
        self.faults = tuple(faults)


@dataclass(eq=False, repr=False)
class LocatedError(Error):
    """An error at a place in a file or a tree.

    `offset` counts bytes from 0; `line`, `column` and `record` count from 1. What is not known
    is None. `found` and `expected` are text for people.
    """

    message: str = ""
    _: KW_ONLY
    found: str | None = None
    expected: str | None = None
    file: str | None = None
    path: TreePath = ()
    offset: int | None = None
    line: int | None = None
    column: int | None = None
    last_column: int | None = None

    @property
    def field(self) -> str | None:
        """The name of the innermost field."""
        return next((key for key in reversed(self.path) if isinstance(key, str)), None)

    @property
    def record(self) -> int | None:
        """The number of the innermost record in its list."""
        pairs = itertools.pairwise(self.path)
        indices = [key for key, after in pairs if isinstance(key, int) and isinstance(after, str)]
        indices = indices or [key for key in self.path if isinstance(key, int)]
        return indices[-1] + 1 if indices else None

    def __str__(self) -> str:
        columns = f"column {self.column}"
        if self.last_column not in (None, self.column):
            columns = f"columns {self.column}-{self.last_column}"
        place = [
            self.record and f"record {self.record}",
            path_text(self.path),
            self.line and f"line {self.line}",
            self.column and columns,
            self.offset is not None and f"offset {self.offset}",
        ]
        found = self.found and f"found {self.found}"
        expected = self.expected and f"expected {self.expected}"
        what = _joined("; ", [_joined(", ", [found, expected]), self.message])
        return _joined(": ", [self.file, _joined(", ", place), what])


class ParseError(LocatedError):
    """A file does not hold what its schema says."""


class BuildError(LocatedError):
    """A value given to the builder does not fit its schema."""


def warn(message: str) -> None:
    """Give a `BytemapWarning` that points at the caller's own code."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_MODULES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, BytemapWarning, stacklevel=level)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather what `warn` is given in this thread. Python's own way is not safe among threads."""
    token = _collected.set(messages := list[str]())
    try:
        yield messages
    finally:
        _collected.reset(token)


def explanation(error: Exception) -> str:
    """Any exception as one message for a command's user. With BYTEMAP_DEBUG, a bug is raised."""
    if isinstance(error, Error | OSError | BytemapWarning):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if os.environ.get("BYTEMAP_DEBUG"):
        raise error
    return f"a bug in bytemap: {error!r}; set BYTEMAP_DEBUG=1 to see where"


def path_text(path: TreePath) -> str:
    """Spell a path as in Python: `stars[3].position`."""
    parts = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in path)
    return "".join(parts).removeprefix(".")


def shown(value: object, limit: int = 90) -> str:
    """A value for a message: escaped, and cut if it is long."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge number"
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def amount(count: int, noun: str) -> str:
    """A count with its noun: `1 byte`, `2 bytes`."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def printable(text: str) -> str:
    """Text with every control and formatting character escaped, but for line ends."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def suggestion(word: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest valid one, or else all of them."""
    import difflib

    names = list(valid)
    by_lower_case = {name.lower(): name for name in names}
    if near := difflib.get_close_matches(word.lower()[:80], by_lower_case, n=5, cutoff=0.5):
        # Swapped letters are the commonest slip, and difflib ranks them low.
        nearest = min(near, key=lambda name: sorted(name) != sorted(word.lower()))
        return f"did you mean {by_lower_case[nearest]!r}?"
    listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return f"choose from {listed}" if names else "there are none"


def _joined(separator: str, parts: Iterable[object]) -> str:
    return separator.join(str(part) for part in parts if part)
