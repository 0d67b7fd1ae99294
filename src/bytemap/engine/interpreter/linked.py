"""A field that holds a linked list of records."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

from bytemap.engine.build_context import BuildContext, solve
from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.members import place, visiting
from bytemap.engine.interpreter.nested import RecordArray
from bytemap.engine.records import Listed
from bytemap.engine.source import Source
from bytemap.errors import BuildError, ParseError, TreePath
from bytemap.schema.expression import Scope


class Linked(RecordArray):
    """Records that each give the offset of the next."""

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        field, path = self.field, (*path, self.field.name)
        assert field.chain is not None and field.at is not None
        items = Listed(field)
        at, link, seen = field.at, scope, set()
        try:
            for index, choice in enumerate(self.choices(scope)):
                with visiting(source, at, link, (*path, index)):
                    if source.position in seen:
                        raise source.error(
                            (*path, index), f"{at} leads back to an earlier record of the list"
                        )
                    seen.add(source.position)
                    node = choice.pick(source, (*path, index))
                    items.append(choice.read_as(node, source, (*path, index), self.size(scope)))
                items.kinds.append(node.record)
                if self.is_last(scope, items[-1], index):
                    break
                at, link = field.chain.next, With(scope, item=items[-1], index=index)
        except ParseError as error:
            source.report(error)
        values[field.name] = items if source.options.lazy else list(items)

    def write(self, context: BuildContext) -> None:
        path = (*context.path, self.field.name)
        values = list(self.items(context))
        if not values:
            raise context.sink.error(
                path, found="no records", expected="at least one, to start the list"
            )
        context[self.field.name] = values
        self._write_from(0, context, self.choices(context), None)

    def _write_from(
        self, index: int, context: BuildContext, choices: Iterator[Choice], previous: int | None
    ) -> None:
        """Place one record. Placing the next is queued behind the blocks that this one holds."""
        field, sink, values = self.field, context.sink, context[self.field.name]
        chain, path = field.chain, (*context.path, field.name, index)
        assert chain is not None and field.at is not None

        def write() -> None:
            start = sink.position
            item = values[index] = self.write_item(next(choices), values[index], sink, path)
            if chain.previous is not None and previous is not None:
                solve(chain.previous, With(context, item=item, index=index), previous)
            sink.size_fixups.append(functools.partial(self._check_end, context, index))
            if index + 1 < len(values):
                sink.block_fixups.append(
                    functools.partial(self._write_from, index + 1, context, choices, start)
                )
            elif chain.last is not None:
                solve(chain.last, context, start)

        if index == 0:
            place(sink, field.at, context, path, write)
        else:
            place(
                sink,
                chain.next,
                With(context, item=values[index - 1], index=index - 1),
                path,
                write,
            )

    def _check_end(self, context: BuildContext, index: int) -> None:
        values: Sequence[BuildContext] = context[self.field.name]
        if self.is_last(context, values[index], index) != (index == len(values) - 1):
            message = f"the last record of the list, and no other, must meet {self.field.until}"
            raise BuildError(message, path=(*context.path, self.field.name, index))
