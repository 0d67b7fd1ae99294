"""Bytes or columns that no field claims. A record keeps them in `_gaps`, by offset from 0."""

from __future__ import annotations

import bisect
from operator import itemgetter
from typing import Any

from bytemap.engine.build_context import BuildContext
from bytemap.engine.source import Source
from bytemap.errors import TreePath, shown
from bytemap.fields.codec import CodecError, Raw, as_bytes

START = "_start"
"""Where a binary record began, kept among its values while it is read or built."""


def keep_gap(values: dict[str, Any], offset: int, raw: Raw, fill: Raw) -> None:
    """Keep what a gap holds, less the fill at either end."""
    if kept := raw.strip(fill):
        values.setdefault("_gaps", {})[str(offset + len(raw) - len(raw.lstrip(fill)))] = kept


def gap_content(context: BuildContext, start: int, stop: int, fill: Raw) -> Raw:
    """What to write from `start` to `stop`: fill, and whatever was kept for that stretch."""
    content = fill * (stop - start)
    if "_gaps" not in context:
        return content
    if context.gaps is None:
        context.gaps = sorted(kept_gaps(context, isinstance(fill, str)), key=itemgetter(0))
    # A wide row has thousands of gaps, and this is called for each of them.
    first = max(bisect.bisect_right(context.gaps, start, key=itemgetter(0)) - 1, 0)
    last = bisect.bisect_left(context.gaps, stop, key=itemgetter(0))
    for offset, kept in context.gaps[first:last]:
        low, high = max(offset, start), min(offset + len(kept), stop)
        if low < high:
            content = (
                content[: low - start]
                + kept[low - offset : high - offset]
                + content[high - start :]
            )
    return content


def kept_gaps(context: BuildContext, textual: bool) -> list[tuple[int, Raw]]:
    """The offset and content of each kept gap."""
    gaps = []
    for key, kept in context.hints("_gaps").items():
        try:
            if textual and not isinstance(kept, str):
                raise CodecError("text")
            gaps.append((int(key), kept if textual else as_bytes(kept)))
        except (CodecError, ValueError, TypeError):
            expected = f"an offset and {'text' if textual else 'bytes'}"
            raise context.sink.error(
                (*context.path, "_gaps"), found=shown((key, kept)), expected=expected
            ) from None
    return gaps


def skip_to(offset: int, fill: int, source: Source, values: dict[str, Any], path: TreePath) -> None:
    """Read on to an offset in a binary record, keeping what lies between."""
    position, stop, options = source.position, values[START] + offset, source.options
    if stop == position:
        return
    if stop < position:
        raise source.error(path, f"the fields before it run past its offset, {offset}")
    # The padding of a file's last block may be cut.
    if not (source.limit == source.end and stop <= source.padded_end):
        source.require(stop - position, path)
    skipped = source.data[position:stop]
    if options.lossless:
        keep_gap(values, position - values[START], bytes(skipped), bytes([fill]))
    if options.trace is not None:
        options.trace.value(path, None, None, skipped, source.place(position))
    source.position = stop


def fill_to(offset: int, context: BuildContext, path: TreePath) -> None:
    """Write on to an offset in a binary record."""
    used = context.sink.position - context[START]
    if used > offset:
        raise context.sink.error(path, f"the fields before it run past its offset, {offset}")
    content = gap_content(context, used, offset, bytes([context.record.fill]))
    context.sink.write(content, context.path, padding=True)
