"""Neighbouring binary fields of fixed size, fused into one `struct.Struct`."""

from __future__ import annotations

import contextlib
import functools
import math
import operator
import struct
from collections.abc import Sequence

from bytemap.engine.build_context import BuildContext
from bytemap.engine.interpreter.items import ArrayLeaf, make_leaves
from bytemap.engine.interpreter.leaves import Leaf, Scalar, Values, keep_raw
from bytemap.engine.interpreter.node import Node, build_error, parse_error
from bytemap.engine.layout import Slot
from bytemap.engine.source import Source
from bytemap.errors import TreePath
from bytemap.fields.binary import ORDER_MARKS
from bytemap.fields.codec import CodecError
from bytemap.schema.expression import Scope

_NUMBERS_PER_EMPTY_ITEM = 128
_STRUCT_CODES = {
    "i1": "b",
    "i2": "h",
    "i4": "i",
    "i8": "q",
    "u1": "B",
    "u2": "H",
    "u4": "I",
    "u8": "Q",
    "f2": "e",
    "f4": "f",
    "f8": "d",
}


class FusedFields:
    """Slots that follow each other with no gap. Their offsets count from the first one's start."""

    def __init__(self, node: Node, slots: Sequence[Slot]) -> None:
        self._node = node
        self.size = slots[-1].span.stop
        self._fields = [slot.field for slot in slots]
        self._leaves = make_leaves(slots)
        self._names = [slot.field.name for slot in slots]
        self._empty_items = sum(map(_empty_items, slots))

        order = ORDER_MARKS[node.constants["byte_order"]]
        codes = [_struct_code(leaf, order) for leaf in self._leaves]
        self._unpack = struct.Struct(order + "".join(codes)).unpack_from
        plain = [code in _STRUCT_CODES.values() for code in codes]
        sizes = [f"{leaf.slot.size}s" for leaf in self._leaves]
        self._pack = struct.Struct(
            order + "".join(c if p else s for c, p, s in zip(codes, plain, sizes, strict=True))
        ).pack
        self._encoded_apart = [
            (index, leaf) for index, leaf in enumerate(self._leaves) if not plain[index]
        ]
        by_code = list(zip(self._leaves, codes, strict=True))
        scalars = [
            leaf for leaf, code in by_code if isinstance(leaf, Scalar) and code.endswith("s")
        ]
        self._decoders = [(leaf.name, leaf.decode) for leaf in scalars]
        self._exact_decoders = [(leaf.name, leaf.decode_exactly) for leaf in scalars]
        self._others = [leaf for leaf in self._leaves if not isinstance(leaf, Scalar)]
        floats = [self._names.index(leaf.name) for leaf, code in by_code if code in "efd"]
        self._floats = operator.itemgetter(*floats, *floats[:1]) if floats else lambda _: ()

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        start, options = source.position, source.options
        if self._empty_items:
            source.allow_empty(self._empty_items, path)
        if start + self.size > source.limit or options.trace or not self.read_fused(source, values):
            self._read_singly(source, values, path)
        source.position = start + self.size

    def read_fused(self, source: Source, values: Values) -> bool:
        """The fast way. It gives up on anything unusual: an error, or a NaN to be kept."""
        data, start, options = source.data, source.position, source.options
        items = self._unpack(data, start)
        values.update(zip(self._names, items))  # noqa: B905 - equal by construction, and hot
        try:
            if options.lossless:
                if math.isnan(sum(self._floats(items))):
                    return False
                for name, decode_exactly in self._exact_decoders:
                    values[name], exact = decode_exactly(raw := values[name])
                    if not exact:
                        keep_raw(values, name, raw)
            else:
                for name, decode in self._decoders:
                    values[name] = decode(values[name])
            for leaf in self._others:
                span = leaf.slot.span
                leaf.read(data[start + span.start : start + span.stop], values, options)
        except CodecError:
            return False
        return True

    def _read_singly(self, source: Source, values: Values, path: TreePath) -> None:
        start, trace = source.position, source.options.trace
        for leaf in self._leaves:
            source.position = start + leaf.slot.offset
            source.require(leaf.slot.size, (*path, leaf.name))
            raw = source.data[source.position : source.position + leaf.slot.size]
            try:
                leaf.read(raw, values, source.options)
            except CodecError as error:
                source.report(parse_error(leaf, error, raw, source, start, path))
                values.update((slot.field.name, None) for slot in leaf.slots)
            if trace is not None:
                place = source.place(source.position)
                for field in (slot.field for slot in leaf.slots):
                    trace.value((*path, field.name), field, values[field.name], raw, place)

    def write(self, context: BuildContext) -> None:
        sink = context.sink
        if self._node.must_wait(context, self._fields):
            sink.value_fixups.append(functools.partial(self._fill, context, sink.position))
            sink.write(bytes(self.size), context.path)
        elif len(self._leaves) == 1 and isinstance(leaf := self._leaves[0], ArrayLeaf):
            self._write_in_chunks(leaf, context)
        else:
            sink.write(self._encoded(context), context.path)

    def _write_in_chunks(self, leaf: ArrayLeaf, context: BuildContext) -> None:
        start = context.sink.position
        try:
            for chunk in leaf.chunks(context):
                context.sink.write(chunk, (*context.path, leaf.name))
        except CodecError as error:
            context.sink.position = start
            raise build_error(leaf, error, context) from None

    def _fill(self, context: BuildContext, start: int) -> None:
        context.sink.position = start
        context.sink.patch(start, self._encoded(context))

    def _encoded(self, context: BuildContext) -> bytes:
        with contextlib.suppress(CodecError, struct.error, OverflowError, TypeError):
            items = [context.get(leaf.name) for leaf in self._leaves]
            # A NaN may have kept bytes, and anything that `struct` refuses needs a fuller look.
            if not any(item != item for item in items if isinstance(item, float)):
                for index, leaf in self._encoded_apart:
                    items[index] = leaf.write(context)
                return self._pack(*items)
        parts = []
        for leaf in self._leaves:
            try:
                parts.append(leaf.write(context))
            except CodecError as error:
                raise build_error(leaf, error, context) from None
        return b"".join(parts)


def _empty_items(slot: Slot) -> int:
    """What an array that takes no room counts towards the limit on such items."""
    if slot.size or not slot.shape:
        return 0
    count = math.prod(filter(None, slot.shape))
    # Numbers of no bits are how packed formats store a whole grid of one value, and cost little.
    is_grid = slot.codec is not None and slot.codec.bit_width == 0 and all(slot.shape)
    return -(-count // _NUMBERS_PER_EMPTY_ITEM) if is_grid else count


def _struct_code(leaf: Leaf, order: str) -> str:
    """`struct` decodes plain numbers, hands over other scalars' bytes, and skips the rest."""
    if not isinstance(leaf, Scalar):
        return "0s" * len(leaf.slots) + f"{leaf.slot.size}x"
    stored = leaf.codec.stored_dtype
    plain = stored is not None and stored.str[0] in (order, "|")
    return _STRUCT_CODES[stored.str[1:]] if stored is not None and plain else f"{leaf.slot.size}s"
