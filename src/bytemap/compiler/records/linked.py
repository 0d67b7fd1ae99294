"""A field that holds a linked list of records."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

from bytemap.compiler.draft import Draft, solve
from bytemap.compiler.records.choice import Choice, With
from bytemap.compiler.records.leaves import Values
from bytemap.compiler.records.members import place, visiting
from bytemap.compiler.records.nested import Many
from bytemap.compiler.records.rows import Listed
from bytemap.compiler.source import Source
from bytemap.errors import BuildError, ParseError, TreePath
from bytemap.schema.expression import Scope


class Linked(Many):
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
            source.fault(error)
        values[field.name] = items if source.reading.lazy else list(items)

    def write(self, draft: Draft) -> None:
        path = (*draft.path, self.field.name)
        values = list(self.items(draft))
        if not values:
            raise draft.sink.error(
                path, found="no records", expected="at least one, to start the list"
            )
        draft[self.field.name] = values
        self._write_from(0, draft, self.choices(draft), None)

    def _write_from(
        self, index: int, draft: Draft, choices: Iterator[Choice], previous: int | None
    ) -> None:
        """Place one record. Placing the next is queued behind the blocks that this one holds."""
        field, sink, values = self.field, draft.sink, draft[self.field.name]
        chain, path = field.chain, (*draft.path, field.name, index)
        assert chain is not None and field.at is not None

        def write() -> None:
            start = sink.position
            item = values[index] = self.write_item(next(choices), values[index], sink, path)
            if chain.previous is not None and previous is not None:
                solve(chain.previous, With(draft, item=item, index=index), previous)
            sink.unsettled.append(functools.partial(self._check_end, draft, index))
            if index + 1 < len(values):
                sink.unplaced.append(
                    functools.partial(self._write_from, index + 1, draft, choices, start)
                )
            elif chain.last is not None:
                solve(chain.last, draft, start)

        if index == 0:
            place(sink, field.at, draft, path, write)
        else:
            place(
                sink, chain.next, With(draft, item=values[index - 1], index=index - 1), path, write
            )

    def _check_end(self, draft: Draft, index: int) -> None:
        values: Sequence[Draft] = draft[self.field.name]
        if self.is_last(draft, values[index], index) != (index == len(values) - 1):
            message = f"the last record of the list, and no other, must meet {self.field.until}"
            raise BuildError(message, path=(*draft.path, self.field.name, index))
