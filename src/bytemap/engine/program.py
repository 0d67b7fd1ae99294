"""A whole file: its byte order, its text form, and the bytes that lie outside every block.

Besides its fields, a tree's top may hold `byte_order`, if the file decides that, and these:

- `_gaps`: bytes between blocks, by offset. `_tail`: bytes after the last block.
- `_short`: how many bytes the last block of a padded file lacks.
- `_text`: a text file's code, byte-order mark and line end. `_after`: its closing blank lines.
"""

from __future__ import annotations

import bisect
import collections
import contextlib
import functools
from collections.abc import Mapping
from typing import Any, BinaryIO

from bytemap.engine.build_context import BuildContext
from bytemap.engine.interpreter.binary import BinaryNode, TooDeepNode
from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.interpreter.delimited import DelimitedNode
from bytemap.engine.interpreter.framed import FramedNode
from bytemap.engine.interpreter.gaps import keep_gap, kept_gaps
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.line import LineNode, WrappedNode
from bytemap.engine.interpreter.list_directed import ListNode
from bytemap.engine.interpreter.nested import RecordArray
from bytemap.engine.interpreter.node import Node, Step
from bytemap.engine.interpreter.peek import Peek
from bytemap.engine.interpreter.section import BYTE_TEXT, line_rules
from bytemap.engine.interpreter.templated import TemplateNode
from bytemap.engine.layout import Constants
from bytemap.engine.list_field import ListField
from bytemap.engine.sink import Sink, TextSink
from bytemap.engine.source import LimitError, ParseOptions, Source
from bytemap.engine.text_form import TextForm
from bytemap.engine.text_source import TextSource
from bytemap.errors import BuildError, RequestError, shown
from bytemap.fields.binary import ORDER_MARKS, ByteOrder
from bytemap.fields.codec import CodecError, as_bytes
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Model, Record

_TEXT_HEAD = 1 << 16
_NODES = {
    "binary": BinaryNode,
    "line": LineNode,
    "list": ListNode,
    "template": TemplateNode,
    "delimiter": DelimitedNode,
}


class Program:
    """A model's parser and builder. Records are compiled when they are first met."""

    def __init__(self, model: Model, by_columns: bool = True) -> None:
        """Without `by_columns` the interpreter does everything, which tests compare against."""
        self.model, self._by_columns = model, by_columns
        self._passive: dict[Record, frozenset[str]] = {}
        self._compiled = functools.lru_cache(512)(self._compile)

    def node(self, record: Record, constants: Constants) -> Node:
        """A record compiled for its parameters and `byte_order`."""
        if not record.params or not (passive := self.passive_params(record)):
            return self._compiled(record, tuple(constants.items()))
        # A value that differs from parent to parent must not compile the record each time.
        deciding = tuple(each for each in constants.items() if each[0] not in passive)
        return self._compiled(record, deciding).bound(constants)

    def passive_params(self, record: Record) -> frozenset[str]:
        """The parameters that only a record's values depend on, and not its layout."""
        if record not in self._passive:
            self._passive[record] = frozenset(record.params) - self._deciding_names
        return self._passive[record]

    @functools.cached_property
    def _deciding_names(self) -> set[str]:
        """What any size, place or choice depends on, directly or through derived fields."""
        roots = filter(None, [*self.model.records.values(), self.model.file])
        records = {part for root in roots for part in root.parts}
        fields = [field for record in records for field in record.fields + record.trailer]
        waiting = [record.size for record in records if record.size]
        names: set[str] = set()
        for field in fields:
            arguments = [each for _, each in field.arguments]
            placing = list(field.placing_expressions())
            waiting += placing[: len(placing) - len(arguments)]
        while waiting:
            found = {name for each in waiting for path in each.references for name in path} - names
            names |= found
            waiting = [each.value for each in fields if each.value and each.name in found]
            waiting += [each for f in fields for name, each in f.arguments if name in found]
        passed_on = (each for r in records for f in r.fields for _, each in f.arguments if r.params)
        return names.union(*(each.names for each in passed_on))

    def _compile(self, record: Record, constants: tuple[tuple[str, Any], ...]) -> Node:
        kind: type[Node] = FramedNode if record.frame else _NODES[record.medium]
        if record.wraps or record.is_too_deep:
            kind = WrappedNode if record.wraps else TooDeepNode
        return kind(self, record, dict(constants))

    def list_step(self, array: RecordArray) -> Step:
        return ListField(array) if self._by_columns else array

    @property
    def file(self) -> Record:
        if self.model.file is None:
            raise RequestError(
                f"schema {self.model.name} describes records only, not a file; "
                "add a `file` key that lists the file's fields"
            )
        return self.model.file

    def source(self, data: memoryview, options: ParseOptions, record: Record) -> Source:
        """A source of the kind that a record is read from."""
        if not record.is_text:
            return Source(data, options, self._block_size(record))
        widths = {part.width for part in record.parts if part.medium != "binary"}
        width = widths.pop() if len(widths) == 1 else None
        return TextSource(data, options, self.model.encoding, width, line_rules(self.model))

    def parse(self, data: memoryview, options: ParseOptions) -> Values:
        """The tree of a whole file."""
        source = self.source(data, options, self.file)
        order = self.byte_order(source)
        tree = self.read(self.node(self.file, {"byte_order": order}), source)
        return tree if self.model.order_field is None else {"byte_order": order} | tree

    def read(self, node: Node, source: Source) -> Values:
        """Read a record that is the whole of a source."""
        try:
            tree = node.read(source, ())
        except LimitError as exhausted:
            raise exhausted.error from None
        if isinstance(source, TextSource):
            tree |= source.read_rest(())
        else:
            _read_unclaimed(source, tree, self._block_size(node.record))
        return tree

    def byte_order(self, source: Source) -> ByteOrder:
        """The order in which the deciding field is valid."""
        first = self.model.byte_order
        if self.model.order_field is None:
            return first
        path = self.model.order_field[bool(self.file.fields[0].cases) :]
        for order in dict.fromkeys((first, *ORDER_MARKS)):
            if any(_is_valid(ahead, path) for ahead in self.first_records(source, order)):
                return order
        # The parse that follows meets the same field, and says what is wrong with it.
        return first

    def first_records(self, source: Source, order: ByteOrder) -> list[Peek]:
        """A look ahead at each record that a binary file could start with."""
        root = self.node(self.file, {"byte_order": order})
        if not (field := self.file.fields[0]).cases:
            return [Peek(root.layout, source, 0)]
        with contextlib.suppress(ExpressionError):
            choice = Choice(root, field, With(root.constants, index=0))
            start = (field.offset or 0) + (int(field.at(root.constants)) if field.at else 0)
            if field.section is not None:
                head = source.data[start : start + _TEXT_HEAD]
                source, start = (
                    TextSource(head, source.options, BYTE_TEXT, None, line_rules(self.model)),
                    0,
                )
            return [Peek(node.layout, source, start) for _, node in choice.cases]
        return []

    def build(self, tree: Any, stream: BinaryIO) -> None:
        """Write the file that a tree describes to an empty, seekable stream."""
        if not isinstance(tree, Mapping):
            raise BuildError(found=shown(tree), expected="a mapping of the file's fields")
        order = tree.get("byte_order", self.model.byte_order)
        if order not in (
            tuple(ORDER_MARKS) if self.model.order_field else (self.model.byte_order,)
        ):
            expected = (
                "big or little"
                if self.model.order_field
                else f"{self.model.byte_order}, the format's only order"
            )
            raise BuildError(path=("byte_order",), found=shown(order), expected=expected)
        fields = {key: value for key, value in tree.items() if key != "byte_order"}
        self.write(self.node(self.file, {"byte_order": order}), fields, stream)

    def write(self, node: Node, given: Any, stream: BinaryIO) -> None:
        """Write a record that is the whole of a stream."""
        stated = given.get("_text", {}) if isinstance(given, Mapping) else {}
        sink = (
            TextSink(
                stream, TextForm.from_tree(stated, self.model.encoding), line_rules(self.model)
            )
            if node.record.is_text
            else Sink(stream)
        )
        try:
            node.write(context := node.build_context(given, sink, ()))
            sink.finish()
        except ExpressionError as error:
            raise BuildError(str(error)) from None
        except MemoryError:
            raise sink.error((), "a size or offset asks for more memory than there is") from None
        finally:
            sink.close()
        if isinstance(sink, TextSink):
            sink.write_text(sink.blank_text(context, "_after", ()), ())
        else:
            _write_unclaimed(context, self._block_size(node.record))

    def _block_size(self, record: Record) -> int:
        return self.model.block_size if record is self.model.file else 1


def _is_valid(ahead: Any, path: tuple[str, ...]) -> bool:
    with contextlib.suppress(ExpressionError):
        for name in path[:-1]:
            ahead = ahead[name]
        field = ahead.layout.record.by_name.get(path[-1]) if isinstance(ahead, Peek) else None
        if field is not None and ahead[field.name] is not None:
            return field.expect is None or field.expect.holds(ahead)
    return False


def _read_unclaimed(source: Source, tree: Values, block_size: int) -> None:
    data, options, end = source.data, source.options, 0
    for (start, stop, name), count in collections.Counter(source.claims).items():
        if count > 1 and start < stop:
            message = (
                f"{count} blocks of {name} claim the same bytes; `at` counts from the file's start"
            )
            source.warn((), message, source.place(start))
    for start, stop, _ in sorted([(0, min(source.position, source.end), ""), *source.claims]):
        if end < start < stop:
            if options.lossless:
                keep_gap(tree, end, bytes(data[end:start]), b"\0")
            if options.trace is not None:
                options.trace.value((), None, None, data[end:start], source.place(end))
        end = max(end, stop) if start < stop else end
    if options.trace is not None and end < len(data):
        options.trace.value((), None, None, data[end:], source.place(end))
    is_padding = len(data) <= end + -end % block_size
    if not is_padding:
        source.warn(
            (), f"{len(data) - end} leftover bytes follow the last field", source.place(end)
        )
    if short := -len(data) % block_size:
        source.warn(
            (),
            f"the last record has {block_size - short} of its {block_size} bytes",
            source.place(len(data)),
        )
    if options.lossless:
        if tail := bytes(data[end:]).rstrip(b"\0" * is_padding):
            tree["_tail"] = tail
        if short:
            tree["_short"] = short


def _write_unclaimed(context: BuildContext, block_size: int) -> None:
    sink, short = context.sink, context.get("_short", 0)
    holes = list(sink.holes())
    for offset, kept in kept_gaps(context, textual=False):
        for start, stop in holes[
            max(bisect.bisect(holes, (offset,)) - 1, 0) : bisect.bisect(
                holes, (offset + len(kept),)
            )
        ]:
            if (low := max(start, offset)) < stop:
                sink.patch(low, kept[low - offset : stop - offset])
    sink.position = sink.end
    try:
        sink.write(as_bytes(context.get("_tail", b"")), ("_tail",))
    except CodecError as error:
        raise sink.error(
            ("_tail",), found=shown(context["_tail"]), expected=error.expected
        ) from None
    if not isinstance(short, int) or not 0 <= short < block_size:
        raise sink.error(("_short",), found=shown(short), expected=f"less than {block_size}")
    sink.write(bytes(-sink.end % block_size), (), padding=True)
    sink.stream.truncate(max(sink.values_end, sink.end - short))
