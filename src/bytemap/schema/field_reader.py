"""Reads one field's keys into a `Field`, and reports every error that the field alone shows."""

from __future__ import annotations

import dataclasses
import math
import re
from typing import Any

from bytemap.errors import suggestion
from bytemap.fields.types import (
    FREE_MEDIA,
    SELF_DELIMITING,
    SKIP,
    Family,
    Storage,
    family_of,
    size_in,
)
from bytemap.schema import values
from bytemap.schema.expression import Expression, constant, parsed
from bytemap.schema.keys import FIELD_KEYS
from bytemap.schema.model import (
    MAX_DIMENSIONS,
    MEASURED,
    PREFIXED,
    TO_END,
    TO_NUL,
    Case,
    Chain,
    Compression,
    Field,
)
from bytemap.schema.storage_reader import RecordContext, StorageReader
from bytemap.schema.values import Entry

_NEEDS = {
    "signs": ("sign",),
    "name": ("for",),
    "stride": ("count",),
    "first_year": ("packed",),
    "carry": ("packed",),
    "otherwise": ("expect",),
    "alike": ("choose", "count"),
    "next": ("at", "until"),
    "previous": ("next",),
    "last": ("next",),
}
_EXCLUSIVE = (
    ("type", "choose", "value"),
    ("offset", "word", "at"),
    ("count", "max_count", "total_size", "until", "while", "checksum"),
    *(("total_size", key) for key in ("compression", "width", "bits")),
    *(("prefix", key) for key in ("size", "word", "compression", "checksum")),
    ("if", "checksum"),
    ("view", "stride", "compression", "checksum", "width"),
    *((key, "at") for key in ("view", "stride", "checksum")),
    ("stride", "if"),
    ("stride", "bits"),
    ("checksum", "bits"),
    ("compression", "bits"),
    ("compression", "next"),
    ("width", "bits"),
    ("width", "size"),
    ("width", "byte_order"),
    ("checksum", "default"),
    ("checksum", "expect"),
    ("checksum", "codes"),
    ("max_count", "const"),
    ("ends_with", "const"),
)
_CONSTRUCT_KEYS = (
    *("type", "like", "for", "name", "offset", "word", "at", "size", "count", "if", "view"),
    *("compression", "default", "expect", "otherwise", "unit", "doc", "notes"),
)
_PREFIX_TYPE = re.compile(r"u?int(8|16|24|32|40|48|56|64)|varint")

_NOUNS = {
    "integer": "an integer",
    "real": "a real number",
    "complex": "a complex number",
    "truth": "a logical value",
    "text": "text",
    "bytes": "bytes",
    "record": "a record",
    "derived": "a derived field",
    "gap": "skipped columns",
    "binary": "a binary record",
    "line": "a text line",
    "list": "a list-directed record",
    "template": "a template",
    "delimiter": "a delimited record",
}


class FieldReader:
    """Reads one field. If it has errors, `entry.valid` is false and the field is a best guess."""

    def __init__(self, name: str, entry: Entry, context: RecordContext) -> None:
        self._name, self._entry, self._context = name, entry, context
        self._family: Family | None = None
        self._named_size: int | None = None
        self._construct: Any = None

    def read(self) -> Field:
        entry = self._entry
        cases, holds = self._identify()
        self._refuse_misplaced_keys(holds, cases)
        compression = self._compression(holds, cases)
        count, open_ended = self._count(holds)
        offset, span = self._place()
        extents = [constant(each) for each in count]
        is_fixed = not open_ended and all(type(each) is int for each in extents)
        items = math.prod(extents) if is_fixed else None
        ends = self._ends(holds)
        if "width" in entry and entry.valid:
            size: Expression | None = self._word_size(bool(count or open_ended))
        else:
            size = None if ends else self._size(holds, span, items)
        stored = StorageReader(entry, self._context, self._family)
        codes = stored.codes()
        storage = stored.storage(constant(size), codes)
        if self._construct is not None:
            storage = Storage(entry.get("type"))
        if storage is not None and storage.sign_leads and offset:
            offset -= 1
        notes = entry.get("notes", {}).items()
        links = map(entry.get, ("next", "previous", "last"))
        field = Field(
            self._name,
            storage,
            cases,
            entry.get("value"),
            size=size,
            ends=ends,
            prefix=self._prefix() if ends == PREFIXED else None,
            total_size=entry.get("total_size"),
            computed=stored.computed(),
            count=count,
            open_ended=open_ended,
            max_count=entry.get("max_count"),
            until=entry.get("until"),
            as_long_as=entry.get("while"),
            ends_with=self._ends_with(),
            alike=entry.get("alike", False),
            checksum=entry.get("checksum"),
            offset=offset if isinstance(offset, int) else None,
            offset_from=offset if isinstance(offset, Expression) else None,
            view=entry.get("view", False),
            stride=entry.get("stride", 0),
            construct=self._construct,
            compression=compression,
            at=entry.get("at"),
            chain=Chain(*links) if "next" in entry else None,
            condition=entry.get("if"),
            arguments=self._arguments(cases),
            word=entry.get("word", [None])[0],
            default=entry.get("default"),
            expect=entry.get("expect"),
            otherwise=entry.get("otherwise", ""),
            doc=entry.get("doc", "").strip(),
            unit=entry.get("unit", ""),
            codes=codes,
            notes=tuple((name, entry.attempt(values.text, node)) for name, node in notes),
        )
        if field.is_uneven and (len(count) + open_ended > 1 or field.computed or field.stride):
            message = "items that vary in size take one count, and no stride or computed scale"
            entry.report("count", f"{message}; give them a record of their own")
        return field

    def _prefix(self) -> Field | None:
        """The integer that gives each value's size. It has the field's byte order."""
        entry, name = self._entry, self._entry.get("prefix")
        if not (match := _PREFIX_TYPE.fullmatch(name)):
            entry.report(
                "prefix", f"prefix takes an integer type such as uint8 or varint, not {name}"
            )
            return None
        if self._named_size:
            entry.report("prefix", f"{entry.get('type')} has a fixed size; use the type text")
        size, order = int(match[1] or 0) // 8, entry.get("byte_order")
        if size > 1 and not (order or self._context.has_byte_order):
            entry.report("prefix", "the schema needs a byte_order: big or little")
        storage = Storage(name, byte_order=order)
        return Field(self._name, storage, size=parsed(str(size)) if size else None)

    def _identify(self) -> tuple[tuple[Case, ...], str | None]:
        """The records that the field may hold, and what sort of thing it holds, if known."""
        entry = self._entry
        if "type" in entry:
            self._construct = self._context.names.construct(name := entry.get("type"))
            if self._construct is not None:
                return (), "construct"
            if skip := SKIP.fullmatch(name):
                self._named_size = int(skip[1] or skip[2] or 0) or None
                return (), "gap"
            if (found := family_of(name)) and (
                found[0].reserved or not self._context.names.defines(name)
            ):
                self._family, self._named_size = found[0], size_in(found[1])
                return (), self._family.holds
            if record := self._context.names.record(name, entry.nodes["type"]):
                return (Case(record),), "record"
        elif "choose" in entry:
            return self._cases(), "record"
        elif "value" in entry:
            return (), "derived"
        elif entry.valid:
            advice = "for a stored value, add a type such as `type: int32`"
            entry.report(
                None, f"{self._name!r} needs one of type, choose, value and include; {advice}"
            )
        entry.valid = False
        return (), None

    def _cases(self) -> tuple[Case, ...]:
        entry, cases = self._entry, list[Case]()
        for number, (name, node) in enumerate(entry.get("choose").items(), 1):
            record = self._context.names.record(name, node.key)
            always = node.value == "otherwise"
            if always and number < len(entry.get("choose")):
                entry.errors.add(node, "only the last condition can be otherwise")
            condition = None if always else entry.attempt(values.expression, node)
            if record is None:
                entry.valid = False
            else:
                cases.append(Case(record, condition))
        if not entry.get("choose"):
            entry.report("choose", "choose needs at least one record")
        return tuple(cases)

    def _refuse_misplaced_keys(self, holds: str | None, cases: tuple[Case, ...]) -> None:
        entry, medium = self._entry, self._context.medium
        for group in _EXCLUSIVE:
            present = tuple(filter(entry.values.__contains__, group))
            for extra in present[1:]:
                entry.refuse(extra, f"a field cannot have both {present[0]} and {extra}")
        for name in list(entry.values):
            key = FIELD_KEYS[name]
            if key.media and medium not in key.media:
                hint = "; give the record a width with line" if name == "cols" else ""
                entry.refuse(name, f"{name} does not apply in {_NOUNS[medium]}{hint}")
                entry.valid = False
            elif holds == "construct":
                if name not in _CONSTRUCT_KEYS:
                    entry.refuse(name, f"{name} does not apply to a type that is a Construct")
            elif key.holds and holds and holds not in key.holds:
                entry.refuse(name, f"{name} does not apply to {_NOUNS[holds]}")
        for name, needed in _NEEDS.items():
            if name in entry and entry.valid and not all(key in entry for key in needed):
                entry.refuse(name, f"{name} needs {' and '.join(needed)}")
        if "total_size" in entry and any(case.record.is_text for case in cases):
            entry.refuse("total_size", "for text records, use size with count: to_end")
        family = self._family
        is_group = "type" in entry and any(
            case.record.medium == "line" and not case.record.wraps for case in cases
        )
        fits_line = holds in (None, "derived", "gap") or is_group or (family and family.textual)
        for name in ("until", "while", "size") if is_group and medium == "line" else ():
            if name in entry:
                entry.refuse(name, f"{name} does not apply to a group of columns")
        fits_list = holds in (None, "derived") or (family and family.make_token)
        if (medium == "line" and not fits_line) or (medium in FREE_MEDIA and not fits_list):
            entry.report("type", f"this type cannot appear in {_NOUNS[medium]}")
            self._family = None

    def _compression(self, holds: str | None, cases: tuple[Case, ...]) -> Compression | None:
        """`size` is then that of the stored bytes. Text and bytes take all that those expand to."""
        entry = self._entry
        if "compression" not in entry:
            return None
        if any(case.record.is_text for case in cases):
            entry.report("compression", "text records cannot be compressed; read them as text")
        size = entry.values.pop("size", None)
        if str(size) in (TO_END, TO_NUL):
            entry.report("size", "compressed data shows its own end; leave out size")
        if holds in ("text", "bytes") and not self._named_size:
            entry.values["size"] = parsed(TO_END)
        return Compression(entry.get("compression"), size)

    def _count(self, holds: str | None) -> tuple[tuple[Expression, ...], bool]:
        entry, medium = self._entry, self._context.medium
        count = entry.get("count", ())
        if "count" in entry and not count:
            entry.report("count", "count needs a value")
        is_flat = holds in ("record", "construct") or medium in FREE_MEDIA
        if len(count) > (1 if is_flat else MAX_DIMENSIONS):
            entry.report("count", "this field cannot have so many dimensions")
        if holds == "construct" and count and "size" in entry:
            entry.report("count", "items of a Construct with a size need a record of their own")
        to_end = bool(count) and count[0].text == TO_END
        if to_end and medium not in ("binary", "delimiter"):
            entry.report("count", f"to_end does not apply in {_NOUNS[medium]}")
        for extent in count:
            self._require_extent("count", extent)
        if "total_size" in entry:
            self._require_extent("total_size", entry.get("total_size"))
        has_end_mark = any(key in entry for key in ("until", "while", "ends_with", "total_size"))
        return count[1:] if to_end else count, to_end or has_end_mark

    def _ends_with(self) -> str:
        mark: str = self._entry.get("ends_with", "")
        if "ends_with" in self._entry and not (mark.isprintable() and mark.split() == [mark]):
            self._entry.report("ends_with", "ends_with takes visible characters, with no blank")
        return mark

    def _require_extent(self, key: str, expression: Expression) -> None:
        value = constant(expression)
        if not expression.names and not (type(value) is int and 0 <= value < 2**62):
            self._entry.report(key, f"{key} must be a whole number, 0 or more, not {expression}")

    def _place(self) -> tuple[Any, int | None]:
        """The offset, and the bytes or columns that the place spans, if it says that."""
        entry = self._entry
        key, unit = ("cols", 1) if "cols" in entry else ("word", self._context.word_size)
        if key not in entry:
            return entry.get("offset"), None
        first, last = entry.get(key)
        if not 1 <= first <= last:
            entry.report(key, f"{key} counts from 1, and runs from low to high")
            return None, None
        # One word says where a field starts. It is the size only of a field that has no other.
        sizeless = self._family and not (self._named_size or "count" in entry or "size" in entry)
        spans = key == "cols" or last > first or sizeless
        return (first - 1) * unit, (last - first + 1) * unit if spans else None

    def _ends(self, holds: str | None) -> Any:
        """How the value ends, if it has no size."""
        entry = self._entry
        if "prefix" in entry:
            return PREFIXED
        is_terminated = entry.get("terminator", "none") != "none" and not self._named_size
        is_sizeless = not ("size" in entry or "word" in entry)
        if (entry.get("type") in SELF_DELIMITING and self._family) or (
            is_terminated and is_sizeless
        ):
            return MEASURED
        if (word := str(entry.get("size"))) not in (TO_END, TO_NUL):
            return None
        allowed = ("text", "bytes") if word == TO_END else ("text",)
        is_list = word == TO_END and ("count" in entry or "total_size" in entry)
        alone = not (self._named_size or is_list) and self._context.medium == "binary"
        if not alone or (holds not in allowed and (holds, word) != ("construct", TO_END)):
            message = f"{word} is for one field of {' or '.join(allowed)} in a binary record"
            entry.report("size", message)
        return (
            MEASURED if word == TO_NUL and entry.get("encoding", "").startswith("utf-16") else word
        )

    def _word_size(self, repeated: bool) -> Expression:
        """The bytes that hold one value with a `width`, once it is unpacked."""
        entry, width = self._entry, self._entry.get("width")
        size = self._named_size or 8
        if isinstance(width, Expression):
            if not repeated:
                entry.report(
                    "width", "the width of a single value must be a number; give it a count"
                )
        elif type(width) is not int or not 1 <= width <= 8 * size:
            entry.report("width", f"width must be a whole number from 1 to {8 * size}, not {width}")
        elif not self._named_size:
            size = -(-width // 8)
        if TO_END in map(str, entry.get("count", ())):
            entry.report("count", "to_end cannot tell items from padding bits; compute the count")
        return parsed(str(size))

    def _size(self, holds: str | None, span: int | None, items: int | None) -> Expression | None:
        """The size of one item: from the type's name, the key `size`, or the place's span."""
        entry = self._entry
        size: Expression | None = entry.get("size")
        if size is not None:
            self._require_extent("size", size)
        if self._named_size is not None:
            if size is not None and constant(size) != self._named_size:
                entry.report("size", f"{entry.get('type')} has size {self._named_size}")
            size = parsed(str(self._named_size))
        if not entry.valid:
            return size
        if span is not None and items:
            if size is None and holds != "record":
                size = parsed(str(span // items))
            if (each := constant(size)) is not None and each * items != span:
                key, unit = ("cols", "columns") if "cols" in entry else ("word", "bytes")
                entry.report(key, f"{key} spans {span} {unit}, but the field takes {each * items}")
        is_measured = holds in ("record", "derived", "construct")
        needs_size = not is_measured and self._context.medium not in FREE_MEDIA
        if size is None and needs_size:
            entry.report(None, f"{self._name!r} needs a size; add one such as `size: 8`")
        return size

    def _arguments(self, cases: tuple[Case, ...]) -> tuple[tuple[str, Expression], ...]:
        entry = self._entry
        wanted = dict.fromkeys(name for case in cases for name in case.record.params)
        if not wanted and "with" not in entry:
            return ()
        node = entry.get("with") or dataclasses.replace(entry.node, value={})
        prefix = f"{node.value}." if isinstance(node.value, str) else ""
        given = {} if prefix else entry.attempt(values.mapping, node) or {}
        for name in given.keys() - wanted.keys() if entry.valid else ():
            message = f"unknown parameter {name!r}; {suggestion(name, wanted)}"
            entry.errors.add(given[name].key, message)
        nodes = {
            name: given.get(name) or dataclasses.replace(node, value=f"{prefix}`{name}`")
            for name in wanted
        }
        read = ((name, entry.attempt(values.expression, each)) for name, each in nodes.items())
        return tuple((name, expression) for name, expression in read if expression is not None)
