"""A Fortran unformatted sequential record: its length comes before and after it."""

from __future__ import annotations

from bytemap.engine.build_context import BuildContext
from bytemap.engine.interpreter.binary import BinaryNode
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.source import Source
from bytemap.errors import TreePath, amount


class FramedNode(BinaryNode):
    """The lengths are in no tree: they are checked on reading, and computed on build."""

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        start = source.position
        length = self._read_length(source, path)
        if length >= 1 << 8 * self.record.frame - 1:
            raise source.error(
                path,
                "a negative length marks a Fortran record that is split into subrecords, which "
                "bytemap cannot read; if the file has none, check byte_order",
                source.place(start),
            )
        values = super().read(source, path, length)
        place = source.place(source.position)
        if (again := self._read_length(source, path)) != length:
            found, expected = f"a closing length of {again}", f"{length}, as it opened"
            raise source.error(path, "", place, found=found, expected=expected)
        taken = source.position - start
        stated = self._size(source, values, self.scope(values), path) if self.record.size else None
        for wanted in (size, self.layout.size, None if stated is None else stated + taken - length):
            if wanted not in (None, taken):
                found = f"a record of {amount(taken, 'byte')} with its lengths"
                raise source.error(path, "", source.place(start), found=found, expected=str(wanted))
        return values

    def takes_slack(self, is_given: bool) -> bool:
        return self.layout.size is not None and super().takes_slack(is_given=False)

    def _read_length(self, source: Source, path: TreePath) -> int:
        source.require(self.record.frame, path)
        start, source.position = source.position, source.position + self.record.frame
        return int.from_bytes(source.data[start : source.position], self.constants["byte_order"])

    def write(self, context: BuildContext, size: int | None = None) -> None:
        sink, frame, start = context.sink, self.record.frame, context.sink.position
        sink.write(bytes(frame), context.path)
        super().write(context)
        length = sink.position - start - frame
        if length >= 1 << 8 * frame - 1:
            raise sink.error(
                context.path, found=f"a record of {length} bytes", expected="under 2 GiB"
            )
        mark = length.to_bytes(frame, self.constants["byte_order"])
        sink.patch(start, mark)
        sink.write(mark, context.path)
