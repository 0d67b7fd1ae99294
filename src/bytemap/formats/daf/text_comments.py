"""The block of comments that may end a text form. It is kept as it stands, blank lines and all."""

from __future__ import annotations

import bisect

from bytemap.engine.schema import bundled_schema
from bytemap.engine.text_source import TextSource
from bytemap.formats.daf.layout import whole_lines

_PATH = ("comments",)


def read_comments(source: TextSource) -> str:
    """The comments that follow the source's position. Any other text there is warned of."""
    opening, closing = (mark.strip() for mark in _marks())
    rest, comments = range(source.position, source.end), ""
    begin = next((line for line in rest if source.line(line).strip() == opening), None)
    if begin is not None:
        _pass_over(source, begin)
        start = source.end_of(begin)
        # The last end mark counts, since comments may quote one.
        if (offset := source.text(start).rfind(closing)) < 0:
            place = source.place(source.end)
            raise source.error(_PATH, "", place, found="the end of the file", expected=closing)
        end = bisect.bisect(source.starts, start + offset) - 1
        text = source.text(start, source.starts[end])
        text = text.translate(dict.fromkeys(map(ord, source.form.line_breaks[2:]), "\n"))
        if "\0" in text or "\4" in text:
            place = source.place(begin)
            raise source.error(_PATH, "", place, found="a NUL or an EOT", expected="text")
        comments, source.position = whole_lines(text), end + 1
    _pass_over(source, source.end)
    return comments


def comment_block(comments: str) -> str:
    """The comments between their marks, or nothing if there are none."""
    opening, closing = _marks()
    return f"{opening}\n{whole_lines(comments)}{closing}\n" if comments else ""


def _marks() -> tuple[str, str]:
    records = bundled_schema("daf-decimal").model.records
    return records["begin_comments"].words[0], records["end_comments"].words[0]


def _pass_over(source: TextSource, line: int) -> None:
    if source.position < line:
        source.warn((), "the text from this line on is not part of the DAF")
