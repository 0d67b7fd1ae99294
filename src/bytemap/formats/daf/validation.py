"""The rules of a DAF that its schema cannot say."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bytemap.errors import ParseError, RequestError, TreePath
from bytemap.files.checking import Diagnostic
from bytemap.formats.daf.segments import PointingSegment, Segment

if TYPE_CHECKING:
    from bytemap.formats.daf.file import DafFile


def diagnostics(file: DafFile) -> Iterator[Diagnostic]:
    """Every fault and warning of a file that parses."""
    yield from (Diagnostic(warning, is_warning=True) for warning in file.text_warnings)
    yield from _of_links(file)
    if file.kind in ("SPK", "CK"):
        for segment in file.segments if file.kind == "SPK" else file.pointing_segments:
            yield from _of_segment(segment)


def _of_links(file: DafFile) -> Iterator[Diagnostic]:
    """A search backwards must meet the same records as one forwards."""

    def diagnostic(path: TreePath, found: float, expected: str, is_warning: bool) -> Diagnostic:
        error = ParseError(found=f"{found:.15g}", expected=expected, file=file.name, path=path)
        return Diagnostic(error, is_warning)

    header, records = file.header, file.tree["summary_records"]
    numbers = [0, header["first_summary"], *(int(record["next"]) for record in records[:-1])]
    for index, record in enumerate(records):
        if record["previous"] != numbers[index]:
            path = ("summary_records", index, "previous")
            yield diagnostic(path, record["previous"], str(numbers[index]), False)
    if (last := header["last_summary"]) != numbers[-1]:
        # A killed append can leave an empty record unlisted, which hides nothing.
        is_harmless = last == numbers[-2] != 0 and not records[-1]["count"]
        yield diagnostic(("file_record", "last_summary"), last, str(numbers[-1]), is_harmless)
    used = max((array.end for array in file.arrays), default=0)
    if (free := header["free_address"]) <= used:
        yield diagnostic(("file_record", "free_address"), free, f"an address past {used}", True)


def _of_segment(segment: Segment | PointingSegment) -> Iterator[Diagnostic]:
    if not segment.start <= segment.stop:
        found = f"an interval from {segment.start} to {segment.stop}"
        yield Diagnostic(ParseError(found=found, expected="its start first", file=segment.place))
    try:
        # A type whose layout is not known is no fault.
        with contextlib.suppress(RequestError):
            segment.fields()
    except ParseError as error:
        yield Diagnostic(error)
