"""The checked form of a schema. The engine sees this, never the YAML.

Everything is immutable. Records refer to each other directly and form no cycle. Objects compare by
identity, which makes them cheap keys for the engine's caches.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from bytemap.errors import shown
from bytemap.fields.binary import ByteOrder
from bytemap.fields.text import alphabet, unassigned_byte
from bytemap.fields.types import Medium, Storage
from bytemap.schema.expression import Expression, ExpressionError, Scope

TO_END = "to_end"
TO_NUL = "to_nul"
MEASURED = "measured"
PREFIXED = "prefixed"
MAX_DIMENSIONS = 8
PLACES = frozenset(["here", "start", "left"])
"""What the expressions of a binary record know of their position, unless a field hides it."""

TREE_KEYS = frozenset(
    (
        *("_raw", "_gaps", "_record", "_before", "_after", "_end", "_length", "_text", "_tail"),
        *("_short", "_start", "_faults", "_lines", "_sections", "_checksums", "_blanks"),
    )
)
"""The keys under which a tree carries what is not a value. No field may have such a name."""


@dataclass(frozen=True, eq=False)
class Case:
    """A record that a field may hold. With no condition it always applies."""

    record: Record
    condition: Expression | None = None


class Chain(NamedTuple):
    """The links of a list of records. Each expression gives a byte offset."""

    next: Expression
    previous: Expression | None
    last: Expression | None


@dataclass(frozen=True, eq=False)
class Section:
    """Text records among bytes. With no size, it ends after its last record's line end."""

    size: Expression | None


class Compression(NamedTuple):
    """How a field is compressed, and its stored size. With none, the data shows its own end."""

    method: str
    size: Expression | None


class Alternative(NamedTuple):
    """One way in which a field may be stored. With no condition it always applies."""

    condition: Expression | None
    field: Field


@dataclass(frozen=True, eq=False)
class Field:
    """One field. It has a `storage` (a stored value), `cases` (a record) or a `value` (derived)."""

    name: str
    storage: Storage | None = None
    cases: tuple[Case, ...] = ()
    value: Expression | None = None

    size: Expression | None = None
    """Of one item, in bytes or columns, not counting a sign column."""
    ends: Literal["to_end", "to_nul", "measured", "prefixed"] | None = None
    """How a value with no size ends. `fields.sizes.measure` finds `to_nul` and `measured` ends."""
    prefix: Field | None = None
    """The integer before each value that gives its size."""
    total_size: Expression | None = None
    """The bytes that an `open_ended` list fills."""
    computed: tuple[tuple[str, Expression], ...] = ()
    """The keys of `storage` that depend on other values. See `storage_in`."""
    count: tuple[Expression, ...] = ()
    """The extent of each dimension. If `open_ended`, the first is left out."""
    open_ended: bool = False
    max_count: Expression | None = None
    until: Expression | None = None
    as_long_as: Expression | None = None
    """The schema's `while`."""
    ends_with: str = ""
    alike: bool = False
    offset: int | None = None
    """From the start of the record, in bytes or columns, counting from 0."""
    offset_from: Expression | None = None
    """The offset, if it depends on other values."""
    word: int | None = None
    """The same place as the schema gave it, if that was as a word."""
    shares_word: bool = False
    """A bit field in the same word as the field before it."""
    at: Expression | None = None
    chain: Chain | None = None
    section: Section | None = None
    view: bool = False
    stride: int = 0
    """Bytes from one item to the next, if they lie apart."""
    places: frozenset[str] = frozenset()
    """Those of `PLACES` that its expressions use."""
    construct: Any = None
    """The `construct.Construct` that decodes it, if its type is one."""
    compression: Compression | None = None
    alternatives: tuple[Alternative, ...] = ()
    """If there are any, `storage` and `size` only say what they have in common."""
    loop: Expression | None = None
    """The schema's `for`, until `expansion` has carried it out."""
    name_parts: tuple[str | Expression, ...] = ()
    condition: Expression | None = None
    arguments: tuple[tuple[str, Expression], ...] = ()

    default: Expression | None = None
    checksum: Expression | None = None
    expect: Expression | None = None
    otherwise: str = ""
    doc: str = ""
    unit: str = ""
    codes: tuple[tuple[Any, str], ...] = ()
    notes: tuple[tuple[str, str], ...] = ()

    @property
    def repeated(self) -> bool:
        return bool(self.count) or self.open_ended

    @property
    def is_uneven(self) -> bool:
        """Whether its values have a prefix, or are a list in which each shows its own end."""
        return self.prefix is not None or (self.repeated and self.ends in (TO_NUL, MEASURED))

    @property
    def has_offset(self) -> bool:
        return self.offset is not None or self.offset_from is not None

    @property
    def needs_interpreter(self) -> bool:
        """Whether it has no slot, and can only be measured and decoded one record at a time."""
        return self.construct is not None or bool(
            self.compression or self.alternatives or self.loop
        )

    @property
    def is_gap(self) -> bool:
        """Fortran's X: columns or bytes that are named, but hold no value."""
        return self.storage is None and not self.cases and self.value is None

    @functools.cached_property
    def code_names(self) -> Mapping[Any, str]:
        return dict(self.codes)

    def storage_in(self, scope: Scope) -> Storage | None:
        """`storage`, with the values that its `computed` keys have in a record."""
        if self.storage is None or not self.computed:
            return self.storage
        stated = {}
        for key, expression in self.computed:
            value = stated[key] = expression(scope)
            is_whole = isinstance(value, int | float) and value == int(value)
            if (
                not isinstance(value, int | float)
                or (key == "scale" and not value)
                or (key == "width" and not is_whole)
            ):
                raise ExpressionError(f"{expression} is {shown(value)}, which cannot be a {key}")
            if key == "width":
                stated[key] = int(value)
        return dataclasses.replace(self.storage, **stated)

    def warning_for(self, value: Any) -> str | None:
        """What `check` says about a decoded value that is valid, but suspect."""
        is_coded = self.codes and not (self.repeated or self.max_count)
        if is_coded and value not in (None, "") and value not in self.code_names:
            return f"code {shown(value)} is not in the table"
        if self.storage is None or not self.may_lack_characters:
            return None
        if (byte := unassigned_byte(_all_text(value))) is None:
            return None
        encoding = self.storage.encoding
        return f"byte 0x{byte:02X} is no character in {encoding}; correct it, or the encoding"

    @functools.cached_property
    def may_lack_characters(self) -> bool:
        """Whether it is text in an encoding, such as ASCII, that leaves some bytes unassigned."""
        storage = self.storage
        if storage is None or storage.holds != "text" or storage.encoding.startswith("utf"):
            return False
        return unassigned_byte(alphabet(storage.encoding)) is not None

    def placing_expressions(self) -> Iterator[Expression]:
        """The expressions that decide whether the field is there, where, and its encoding."""
        ending = (self.max_count, self.total_size, self.until, self.as_long_as)
        single = (
            self.size,
            self.section and self.section.size,
            self.compression and self.compression.size,
            self.offset_from,
            self.loop,
            *ending,
            self.at,
            self.condition,
            *(self.chain or ()),
        )
        yield from filter(None, (*single, *self.count, *(case.condition for case in self.cases)))
        yield from self.naming()
        for condition, field in self.alternatives:
            yield from filter(None, (condition, *field.placing_expressions()))
        yield from (expression for _, expression in (*self.arguments, *self.computed))

    def naming(self) -> Iterator[Expression]:
        return (part for part in self.name_parts if isinstance(part, Expression))

    def mapped(self, change: Callable[[Expression], Expression]) -> Field:
        """The same field, with each of its expressions changed."""

        def changed(value: Any) -> Any:
            if isinstance(value, Expression):
                return change(value)
            if isinstance(value, Field):
                return value.mapped(change)
            if isinstance(value, Case):
                return Case(value.record, changed(value.condition))
            if isinstance(value, Section):
                return Section(changed(value.size))
            if isinstance(value, tuple):
                return getattr(value, "_make", tuple)(map(changed, value))
            return value

        names = (each.name for each in dataclasses.fields(self) if each.name != "construct")
        return dataclasses.replace(self, **{name: changed(getattr(self, name)) for name in names})

    def expressions(self) -> Iterator[Expression]:
        yield from self.placing_expressions()
        yield from filter(None, (self.value, self.default, self.expect))


def _all_text(value: Any) -> str:
    return "".join(map(_all_text, value)) if isinstance(value, list) else value or ""


@dataclass(frozen=True, eq=False)
class Record:
    """Fields in the order they are stored. The file itself is a record named `file`."""

    name: str
    medium: Medium
    """`binary` is also used for a record that only groups text records."""
    fields: tuple[Field, ...]
    trailer: tuple[Field, ...] = ()
    params: tuple[str, ...] = ()
    size: Expression | None = None
    width: int = 0
    """Of a line, in columns."""
    slash: bool = False
    per_line: int | None = None
    blank_separated: bool = False
    indent: int = 0
    words: tuple[str, ...] = ()
    """Of a template: the words before each stored field, and after the last."""
    delimiter: str = ""
    keeps_gaps: bool = False
    fill: int = 0
    frame: int = 0
    """The size of the length marks around a Fortran unformatted record."""
    zero_if_omitted: bool = False
    doc: str = ""
    align: int = 1
    wraps: bool = False
    """Whether the fields of a line go on in further lines."""
    template: Record | None = None
    """The record that this one was expanded from."""
    is_too_deep: bool = False
    """Whether it lies one level past its `max_depth`. It can be peeked at, but is an error."""

    @property
    def origin(self) -> Record:
        """The record as the schema has it."""
        return self.template or self

    @functools.cached_property
    def expands(self) -> bool:
        """Whether parameters may decide its fields, or those of a record inside it."""
        own = any(each.loop or each.alternatives or each.offset_from for each in self.fields)
        return own or any(each.expands for each in self.inner)

    @functools.cached_property
    def uses_places(self) -> bool:
        return any(field.places for field in self.fields)

    @functools.cached_property
    def by_name(self) -> Mapping[str, Field]:
        """The fields that have a value, the trailer's included."""
        fields = self.fields + self.trailer
        return {field.name: field for field in fields if not (field.is_gap or field.checksum)}

    @functools.cached_property
    def derived(self) -> tuple[Field, ...]:
        return tuple(field for field in self.fields if field.value is not None)

    @functools.cached_property
    def expecting(self) -> tuple[Field, ...]:
        return tuple(field for field in self.by_name.values() if field.expect is not None)

    @functools.cached_property
    def warning_fields(self) -> tuple[Field, ...]:
        """The fields for which `warning_for` may have something to say."""
        return tuple(
            each for each in self.by_name.values() if each.codes or each.may_lack_characters
        )

    def split(self, path: str) -> tuple[str, str]:
        """A column's dotted name as a field's name and the rest. A name may have dots too."""
        name, rest = path, ""
        while name not in self.by_name or (rest and not self.by_name[name].cases):
            if "." not in name:
                return name, rest
            name = name.rpartition(".")[0]
            rest = path[len(name) + 1 :]
        return name, rest

    @functools.cached_property
    def checksums(self) -> tuple[Field, ...]:
        return tuple(field for field in self.fields if field.checksum is not None)

    @functools.cached_property
    def spelled(self) -> tuple[Field, ...]:
        """The fields whose values may be given as text: code names, and hexadecimal bytes."""
        stored = ((field, field.storage) for field in self.by_name.values() if field.storage)
        return tuple(field for field, storage in stored if field.codes or storage.type == "bytes")

    @property
    def inner(self) -> list[Record]:
        """The records that its fields hold directly, with repeats."""
        return [case.record for field in self.fields + self.trailer for case in field.cases]

    @functools.cached_property
    def total_fields(self) -> int:
        return len(self.fields) + sum(each.total_fields for each in self.inner)

    @functools.cached_property
    def depth(self) -> int:
        return 1 + max((each.depth for each in self.inner), default=0)

    @functools.cached_property
    def parts(self) -> tuple[Record, ...]:
        """This record, then each that it holds at any depth, once."""
        return tuple(dict.fromkeys([self, *(part for each in self.inner for part in each.parts)]))

    @functools.cached_property
    def takes_tabs(self) -> bool:
        """A tab is harmless in a line that is all one field, where no column has to be counted."""
        stored = [field for field in self.fields if field.value is None]
        is_whole = len(stored) == 1 and not (stored[0].offset or stored[0].cases or stored[0].loop)
        return self.medium == "line" and is_whole

    @functools.cached_property
    def is_text(self) -> bool:
        """Whether it is text records and nothing else."""
        held = (case.record for field in self.fields if not field.section for case in field.cases)
        return self.medium != "binary" or any(each.is_text for each in held)


@dataclass(frozen=True, eq=False)
class Sample:
    """A small file of the format, and conditions that hold for its tree."""

    path: Path
    holds: tuple[Expression, ...]


@dataclass(frozen=True, eq=False)
class Model:
    """A whole schema."""

    name: str
    path: Path | None
    records: Mapping[str, Record]
    code_tables: Mapping[str, Mapping[str, str]]
    file: Record | None
    """None in a schema that only has records for others to import."""
    title: str = ""
    doc: str = ""
    sources: tuple[str, ...] = ()
    samples: tuple[Sample, ...] = ()
    byte_order: ByteOrder = "big"
    """The order of every file, or of new files if `order_field` decides it."""
    order_field: tuple[str, ...] | None = None
    encoding: str | None = None
    comments: tuple[str, ...] = ()
    counts_blank_lines: bool = False
    block_size: int = 1
    recognise: Expression | None = None

    @functools.cached_property
    def inferable(self) -> frozenset[str]:
        """The names that sizes, counts and places depend on: a build may have to compute them."""
        names: set[str] = set()
        roots = (*self.records.values(), *filter(None, [self.file]))
        for record in {part for root in roots for part in root.parts}:
            expressions = [record.size]
            for field in record.fields + record.trailer:
                expressions += [field.value, *field.placing_expressions()]
            for expression in filter(None, expressions):
                names.update(*expression.references)
        return frozenset(names)
