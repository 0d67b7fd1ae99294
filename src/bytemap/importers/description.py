"""What any label says, in one form: its tables and arrays, and where their values lie.

Offsets count bytes from 0. The importers of PDS3, PDS4 and CDS make a `Description`, and
`label_schema` writes its objects as a schema.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from bytemap.errors import Error, ParseError
from bytemap.schema.model import TREE_KEYS

TIME_KINDS = ("time", "clock")
TEXT_KINDS = ("text", "integer", "real", "logical", *TIME_KINDS)
"""The kinds of value that are stored as characters. Any other kind is a binary type's name."""

ROW_INDEX = "row_index"

MAX_COLUMNS = 20_000
MAX_AXES = 16

_LONGEST_NAME = 90
_RESERVED_NAMES = (*TREE_KEYS, "byte_order", ROW_INDEX)
_BAND_LINE_SAMPLE = ("band", "line", "sample")


@dataclass(frozen=True)
class LabelColumn:
    """A value, or an array of them, in a row or on its own. `size` is that of one item."""

    name: str
    kind: str
    offset: int = 0
    size: int = 0
    shape: tuple[int, ...] = ()
    stride: int | None = None
    """From one item's start to the next, if other bytes lie between them."""
    byte_order: str = "big"
    bits: tuple[int, int] | None = None
    """The lowest and highest bit; 0 is the least significant."""
    width: int | None = None
    """The bits of each item of a packed array."""
    is_view: bool = False
    """Whether other columns store these bytes."""
    radix: int = 10
    is_unsigned: bool = False
    """Whether whole numbers in text need all of 64 bits."""
    encoding: str | None = None
    is_trimmed: bool = True
    """Whether text loses its leading blanks."""
    ends_at_quote: bool = False
    formula: str = ""
    """For a column that is not stored: an expression of the row's `ROW_INDEX`."""
    style: str = ""
    """How a value is written: a letter and decimals, such as `F.3`, or a time's pattern."""
    scale: float | None = None
    plus: float | None = None
    missing: tuple[str, ...] = ()
    """Stored values as the label spells them. `0x...` is a bit pattern."""
    unit: str = ""
    doc: str = ""
    warnings: tuple[str, ...] = ()
    """What the label says of it that is not applied, or is in doubt."""
    part_of: tuple[str, tuple[int, ...]] | None = None
    """After `flattened`: the name and shape of the column that it is a part of."""

    def with_warning(self, warning: str) -> LabelColumn:
        return replace(self, warnings=(*self.warnings, warning))

    @property
    def has_byte_order(self) -> bool:
        return self.kind in ("int", "uint", "float", "complex", "ibm", "bool") and self.size > 1

    @property
    def end(self) -> int:
        count = math.prod(self.shape)
        if self.width is not None:
            return self.offset + -(-count * self.width // 8)
        return self.offset + ((count - 1) * (self.stride or self.size) + self.size if count else 0)


@dataclass(frozen=True)
class LabelGroup:
    """Columns that are repeated together, such as a table's rows. `size` is one repetition's."""

    name: str
    offset: int
    size: int
    shape: tuple[int, ...]
    members: tuple[Member, ...]
    doc: str = ""

    @property
    def end(self) -> int:
        return self.offset + self.size * math.prod(self.shape)


Member = LabelColumn | LabelGroup


class Disagreement(NamedTuple):
    """Something in which a label differs from its data, or from itself."""

    message: str
    is_error: bool = False
    """Whether `check` fails."""
    affects_values: bool = True
    """Whether reading warns of it too."""


@dataclass(frozen=True)
class DataObject:
    """A table or an array. The offset of its `layout` counts from the start of its file."""

    name: str
    is_table: bool
    layout: Member = LabelColumn("", "bytes")
    path: Path | None = None
    """The file that holds it; None for the label's own."""
    first_line: int | None = None
    """The line in which it starts, from 1, if the label gives that instead of an offset."""
    medium: Literal["bytes", "rows", "lines", "delimited"] = "bytes"
    """`rows` are text of one length, and `lines` of any."""
    is_open_ended: bool = False
    """Whether its rows go on to the end of the file. Its layout may then have no shape."""
    text_size: int | None = None
    """The bytes of all its lines, once they are measured. It saves the engine a search."""
    has_blank_rows: bool = False
    """Whether a blank line is a row of empty cells. If not, it is skipped."""
    record_size: int | None = None
    """The bytes in each record of its file, if the label gives them all one length."""
    delimiter: str = ","
    encoding: str | None = None
    axes: tuple[tuple[str, int], ...] = ()
    """An array's axes, each with its name and length. The last varies fastest in the file."""
    alias: str = ""
    is_listed: bool = True
    """False for a part of another object, such as a qube's suffix plane."""
    error: Error | None = None
    """Why it cannot be read."""
    lacks_file: bool = False
    """Whether the error is only that its data file was not found."""
    disagreements: tuple[Disagreement, ...] = ()

    @property
    def rows(self) -> LabelGroup:
        """The layout of a table."""
        assert isinstance(self.layout, LabelGroup)
        return self.layout

    @property
    def axis_order(self) -> list[int]:
        """The stored axes in the order in which they are given: band, line, sample for an image."""
        names = [name for name, _ in self.axes]
        if sorted(names) == list(_BAND_LINE_SAMPLE):
            return [names.index(name) for name in _BAND_LINE_SAMPLE]
        return list(range(len(names)))

    def noting(
        self, message: str, is_error: bool = False, affects_values: bool = True
    ) -> DataObject:
        """The same object with one more disagreement."""
        noted = Disagreement(message, is_error, affects_values)
        return replace(self, disagreements=(*self.disagreements, noted))

    def with_count_compared(self, noun: str, stated: int | None, described: int) -> DataObject:
        """The same object, with a warning if the label miscounts its own columns or axes."""
        if stated in (None, described):
            return self
        message = f"the label says that it has {stated} {noun}, but describes {described}"
        return self.noting(message, affects_values=False)

    def at(self, offset: int) -> DataObject:
        """The same object at another place in its file."""
        return replace(self, layout=replace(self.layout, offset=offset))

    def without_file(self, error: Error) -> DataObject:
        """The same object, once its data file was not found."""
        return self if self.error else replace(self, error=error, lacks_file=True)

    def with_rows(self, **changes: Any) -> DataObject:
        """The same table with other values in its layout."""
        return replace(self, layout=replace(self.rows, **changes))


class FileFacts(NamedTuple):
    """What a label says about a whole file. `path` is None for the label's own."""

    path: Path | None
    size: int | None = None
    size_source: str = ""
    """The keywords that give the size."""
    is_size_exact: bool = True
    md5: str = ""


@dataclass
class Description:
    """A whole label."""

    format: str
    title: str
    keywords: Callable[[], dict[str, Any]]
    objects: list[DataObject] = field(default_factory=list)
    files: list[FileFacts] = field(default_factory=list)
    warnings: list[ParseError] = field(default_factory=list)
    companions: set[Path] = field(default_factory=set)
    """The other files that were found through it: data, format files and documents."""


def columns_in(member: Member, path: tuple[str, ...] = ()) -> Iterator[tuple[str, LabelColumn]]:
    """Each column in a layout, with its dotted name below `member`."""
    if isinstance(member, LabelColumn):
        yield ".".join(path), member
        return
    for each in member.members:
        yield from columns_in(each, (*path, each.name))


def map_columns(
    member: Member, change: Callable[[str, LabelColumn], LabelColumn], path: tuple[str, ...] = ()
) -> Member:
    """A layout in which each column is replaced by `change(dotted name, column)`."""
    if isinstance(member, LabelColumn):
        return change(".".join(path), member)
    members = (map_columns(each, change, (*path, each.name)) for each in member.members)
    return replace(member, members=tuple(members))


def unique_names(names: Iterable[str], fallback: str) -> list[str]:
    """Names that a schema accepts. The second use of one gets `_2`, the third `_3`."""
    cleaned = [one_line(name).replace("`", "'")[:_LONGEST_NAME].strip() for name in names]
    cleaned = [f"{name}_" if name in _RESERVED_NAMES else name or fallback for name in cleaned]
    taken, uses, unique = set(cleaned), dict[str, int](), []
    for name in cleaned:
        candidate = name
        while name in uses and candidate in taken:
            uses[name] += 1
            candidate = f"{name}_{uses[name]}"
        uses.setdefault(name, 1)
        taken.add(candidate)
        unique.append(candidate)
    return unique


def named_apart(members: Iterable[Member]) -> tuple[Member, ...]:
    """The members of one row or group, each with a name of its own."""
    members = list(members)
    if len(members) > MAX_COLUMNS:
        raise ParseError(f"a row has more than {MAX_COLUMNS} columns, which is the limit")
    names = unique_names((each.name for each in members), "column")
    return tuple(replace(each, name=name) for each, name in zip(members, names, strict=True))


def repeated(group: LabelGroup) -> list[Member]:
    """A group in its simplest form. One that is there once gives its members to the row."""
    if group.shape == (1,):
        return [replace(each, offset=group.offset + each.offset) for each in group.members]
    only = group.members[0] if len(group.members) == 1 else None
    if isinstance(only, LabelColumn) and only.bits is None and only.end <= group.size:
        offset, shape = group.offset + only.offset, group.shape + only.shape
        if only.end - only.offset == group.size and only.stride is None:
            return [replace(only, offset=offset, shape=shape)]
        if len(shape) == 1:
            return [replace(only, offset=offset, shape=shape, stride=group.size)]
    return [replace(group, members=named_apart(group.members))] if group.members else []


def flattened(members: Iterable[Member]) -> tuple[Member, ...]:
    """The columns of a line or a delimited row, where a schema has no groups and no strides.

    Each repetition becomes a column of its own, which knows what it is `part_of`.
    """
    parts = _parts(named_apart(members), "", (), 0)
    return named_apart(itertools.islice(parts, MAX_COLUMNS + 1))


def _parts(
    members: Iterable[Member], prefix: str, outer: tuple[int, ...], start: int
) -> Iterator[LabelColumn]:
    for member in members:
        name, shape, offset = prefix + member.name, outer + member.shape, start + member.offset
        count = math.prod(member.shape)
        if isinstance(member, LabelGroup):
            for index in range(count):
                for each in _parts(member.members, f"{name}.", shape, offset + index * member.size):
                    yield replace(each, name=f"{each.name}_{index + 1}")
        elif member.stride:
            item = replace(member, shape=(), stride=None, part_of=(name, shape))
            for index in range(count):
                own = f"{member.name}_{index + 1}"
                yield replace(item, name=own, offset=offset + index * member.stride)
        else:
            flat = (count,) if member.shape else ()
            whole = None if shape == flat else (name, shape)
            yield replace(member, offset=offset, shape=flat, part_of=whole)


def bit_column(word: LabelColumn, name: str, first: int, count: int, **keys: Any) -> LabelColumn:
    """`count` bits of a column, from bit `first`. Labels count from 1 at the most significant."""
    high = 8 * word.size - first
    if first < 1 or count < 1 or high - count + 1 < 0:
        place = f"bits {first} to {first + count - 1}"
        raise ParseError(f"{name} has {place}, but {word.name} has only {8 * word.size} bits")
    bits = (high - count + 1, high)
    return LabelColumn(
        name, offset=word.offset, size=word.size, byte_order=word.byte_order, bits=bits, **keys
    )


def with_bits(word: LabelColumn, bits: list[LabelColumn]) -> list[Member]:
    """A column and its bit columns. They store its bytes, unless some are too long for that."""
    usable = [each for each in bits if each.bits and each.bits[1] - each.bits[0] < 64]
    if not usable:
        return [word]
    if not word.shape:
        return [replace(word, is_view=True), *usable]
    items = named_apart(replace(each, offset=0) for each in usable)
    return [LabelGroup(word.name, word.offset, word.stride or word.size, word.shape, items)]


def real_style(form: str) -> str:
    """The `style` of a Fortran or C format, such as `F8.3` or `%12.4e`."""
    if match := re.fullmatch(r"%[-+ 0#]*\d*\.(\d{1,2})([feE])", form):
        return f"{'F' if match[2] == 'f' else 'ES'}.{int(match[1])}"
    if match := re.fullmatch(r"\(?(?:1P,?)?([FED])S?\d+\.(\d{1,2})\)?", form.upper()):
        return f"{'F' if match[1] == 'F' else 'ES'}.{int(match[2])}"
    return ""


def one_line(text: str) -> str:
    """Text with single blanks between its words, and only printable characters."""
    text = " ".join(text.split())
    return text if text.isprintable() else "".join(each for each in text if each.isprintable())
