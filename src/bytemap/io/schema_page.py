"""A schema as a reference page in Markdown."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Sequence

from bytemap.engine.interpreter.template import template_of
from bytemap.engine.layout import Layout, layout_of
from bytemap.fields.types import Storage
from bytemap.schema.model import TO_END, Field, Model, Record

_SAID_ELSEWHERE = ("type", "medium", "codes", "sign_leads", "signs", "encoding")


def schema_page(model: Model) -> str:
    """The format's description, the layout of each record, and its code tables."""
    parts_of_file = model.file.parts if model.file else ()
    # A record that holds itself is in the model once for each level.
    levels = (
        model.records.get(each.name, each) if _holds_itself(each) else each
        for each in parts_of_file
    )
    records = dict.fromkeys([*levels, *model.records.values()])
    tables: dict[tuple[tuple[object, str], ...], list[str]] = {}
    for field in (field for record in records for field in record.by_name.values() if field.codes):
        tables[field.codes] = list(dict.fromkeys([*tables.get(field.codes, []), f"`{field.name}`"]))
    parts = [
        f"# {model.title or model.name}",
        model.doc,
        "\n".join(f"- {fact}" for fact in _facts(model)),
        *(part for record in records for part in _record_section(record, model)),
        "## Codes" if tables else "",
        *(
            f"### {', '.join(names)}\n\n{markdown_table(['Code', 'Name'], codes)}"
            for codes, names in tables.items()
        ),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table. A column that is empty in every row is left out."""
    cells = [[" ".join(str(cell).split()).replace("|", "\\|") for cell in row] for row in rows]
    used = [index for index in range(len(headings)) if any(row[index] for row in cells)]
    lines = [headings, ["---"] * len(headings), *cells]
    return "\n".join("| " + " | ".join(line[index] for index in used) + " |" for line in lines)


def _holds_itself(record: Record) -> bool:
    return any(part.is_too_deep and part.name == record.name for part in record.parts)


def _facts(model: Model) -> Iterator[str]:
    yield f"Schema name: `{model.name}`"
    yield from (f"Source: {source}" for source in model.sources)
    if model.order_field is not None:
        field = ".".join(model.order_field)
        yield f"Byte order: found from `{field}`; new files are {model.byte_order}-endian"
    elif model.file is not None and not model.file.is_text:
        yield f"Byte order: {model.byte_order}-endian"
    if model.block_size > 1:
        yield f"Padded to a multiple of {model.block_size} bytes"
    if model.samples:
        yield "Samples: " + ", ".join(f"`{sample.path.name}`" for sample in model.samples)


def _record_section(record: Record, model: Model) -> Iterator[str]:
    layout = layout_of(record, {"byte_order": model.byte_order})
    yield "## The file" if record is model.file else f"## Record `{record.name}`"
    yield " ".join(filter(None, [record.doc, *_record_facts(record, layout)]))
    rows = (
        [f"`{each.name}`", _place(each, record, layout), _type(each), each.unit, _meaning(each)]
        for each in record.fields + record.trailer
        if not each.is_gap
    )
    if record.fields:
        place = "Columns" if record.medium == "line" else "Offset"
        yield markdown_table(["Field", place, "Type", "Unit", "Meaning"], rows)


def _record_facts(record: Record, layout: Layout) -> Iterator[str]:
    if record.delimiter:
        yield f"A line of cells, with `{record.delimiter!r}` between them."
    elif record.medium == "template":
        yield f"A{template_of(record).expected[1:]}."
    elif record.medium != "binary":
        yield f"A line of {record.width} columns." if record.medium == "line" else "List-directed."
    elif not record.is_text and (layout.size or record.size):
        yield f"{layout.size or f'`{record.size}`'} bytes."
    if record.wraps:
        yield "Its fields go on in further lines."
    if record.align > 1:
        yield f"Padded to a multiple of {record.align} bytes."
    if record.frame:
        yield "A Fortran unformatted record."
    if record.params:
        yield f"Parameters: {', '.join(f'`{name}`' for name in record.params)}."


def _place(field: Field, record: Record, layout: Layout) -> str:
    slot = layout.slots.get(field.name)
    if field.at is not None:
        return f"at `{field.at}`"
    if field.offset_from is not None:
        return f"`{field.offset_from}`"
    if slot is None or (record.is_text and record.medium != "line"):
        if field in record.trailer:
            return "trailer"
        return "" if field.offset is None else str(field.offset)
    if record.wraps:
        line, first = divmod(slot.offset, record.width)
        return f"line {line + 1}, {first + 1}-{first + slot.size}"
    if record.medium == "line":
        return f"{slot.offset + 1}-{slot.span.stop}" if slot.size > 1 else str(slot.offset + 1)
    return str(slot.offset)


def _type(field: Field) -> str:
    if field.value is not None:
        return "derived"
    if field.alternatives:
        return " or ".join(dict.fromkeys(_type(each) for _, each in field.alternatives))
    cases = " or ".join(f"`{case.record.name}`" for case in field.cases)
    name = field.storage.type if field.storage else cases
    is_sized = name in ("text", "bytes", "A", "I", "L") or field.cases
    size = field.ends or (field.size if is_sized else None)
    extents = list(map(str, field.count))
    if field.open_ended and not (field.until or field.as_long_as or field.total_size):
        extents.insert(0, TO_END)
    if field.max_count:
        extents.append(f"up to {field.max_count}")
    return (f"{name}(`{size}`)" if size else name) + "".join(f" x `{each}`" for each in extents)


def _meaning(field: Field) -> str:
    stated = {
        "value": field.value,
        "if": field.condition,
        "prefix": field.prefix and _type(field.prefix).partition("(")[0],
        "a list of total size": field.total_size,
        "until": field.until,
        "while": field.as_long_as,
        "each followed by": field.ends_with or None,
        "expect": field.expect,
        "default": field.default,
        "checksum": field.checksum,
        "for each of": field.loop,
        "stride": field.stride or None,
        "compression": field.compression and field.compression.method,
    }
    details = [f"{key} `{value}`" for key, value in stated.items() if value is not None]
    details += [
        f"`{case.record.name}` if `{case.condition}`" for case in field.cases if case.condition
    ]
    details += ["a view"] if field.view else []
    details += [f"{_type(each)} if `{test}`" for test, each in field.alternatives if test]
    details += [f"next at `{field.chain.next}`"] if field.chain else []
    details += _storage_details(field.storage) if field.storage else []
    details += [f"{key} {value}" for key, value in field.notes]
    return f"{field.doc} ({'; '.join(details)})" if details else field.doc


def _storage_details(storage: Storage) -> Iterator[str]:
    for key in dataclasses.fields(storage):
        value = getattr(storage, key.name)
        if key.name not in _SAID_ELSEWHERE and value != key.default:
            items = value if isinstance(value, tuple) else (value,)
            yield f"{key.name} `{', '.join('blank' if x is None else str(x) for x in items)}`"
