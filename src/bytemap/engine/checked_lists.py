"""Lists of records as `check` sees them: only what the column path cannot vouch for is parsed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bytemap.engine import records as limits
from bytemap.engine.interpreter.choice import Choice
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.records import Records
from bytemap.engine.sink import Sink, TextSink
from bytemap.engine.text_source import TextSource
from bytemap.errors import TreePath
from bytemap.fields.columns import stretches_in


class CheckedRecords(Records):
    """A list as `check` rebuilds it: suspect records are parsed and built, the others copied."""

    def __iter__(self) -> Iterator[Values]:
        return map(for_checking, super().__iter__())

    def suspect_records(self) -> Iterator[Values]:
        for part, is_sound in self._stretches():
            yield from () if is_sound else part

    def write(self, choice: Choice, sink: Sink, path: TreePath) -> int:
        for part, is_sound in self._stretches():
            if is_sound:
                part._copy(sink, path)
                continue
            for number, values in zip(part.places.numbers, part, strict=False):
                choice.write(values, sink, (*path, int(number)))
        return len(self)

    def _stretches(self) -> Iterator[tuple[CheckedRecords, bool]]:
        for block in self.blocks():
            unusual = (
                block.suspect() if len(self) >= limits.FEWEST_ROWS else np.ones(len(block), bool)
            )
            for stretch in stretches_in(unusual):
                yield block[stretch], not unusual[stretch.start]
            block.release()

    def _copy(self, sink: Sink, path: TreePath) -> None:
        source, start, stop = self.source, int(self.places.starts[0]), int(self.places.stops[-1])
        if isinstance(source, TextSource) and isinstance(sink, TextSink):
            text = source.text(source.starts[start], source.stops[stop - 1])
            sink.write_record(lambda: text, source.framing(start, stop - 1), path, wait=False)
        else:
            sink.write(source.data[start:stop], path)


def for_checking(tree: Any) -> Any:
    """A lazily read tree, with each list of records as `CheckedRecords`."""
    if isinstance(tree, Records):
        return tree.recast(CheckedRecords)
    if isinstance(tree, dict):
        return {name: for_checking(value) for name, value in tree.items()}
    return tree


def read_through(tree: Any) -> None:
    """Parse all that a lazily read tree has put off, and that might have an error."""
    if isinstance(tree, Mapping):
        for value in tree.values():
            read_through(value)
    elif isinstance(tree, Records):
        for values in tree.recast(CheckedRecords).suspect_records():
            read_through(values)
