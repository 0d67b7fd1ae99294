"""The file and the schema that are on show. Both are read again when they change on the disk.

Parsing goes on in a thread, so that the bytes can be shown at once. The thread publishes whole
`Snapshot`s, and a request works on the one that was current when it came.
"""

from __future__ import annotations

import contextlib
import dataclasses
import os
import threading
from pathlib import Path
from typing import Any, NamedTuple

from bytemap import storage
from bytemap.engine.checked_lists import read_through
from bytemap.engine.schema import Schema, bundled_schema, load_schema
from bytemap.engine.source import ParseOptions
from bytemap.engine.text_form import marked_form, plain_text
from bytemap.engine.text_source import TextSource
from bytemap.errors import (
    Error,
    FileError,
    FormatError,
    ParseError,
    SchemaError,
    TreePath,
    explanation,
)
from bytemap.files.opening import open_source
from bytemap.files.recognition import unpacked
from bytemap.formats.daf import text_form_of
from bytemap.schema.document import MAX_SIZE
from bytemap.schema.loader import find_schema, user_schemas
from bytemap.viewer.lines import TextLines
from bytemap.viewer.nodes import ByteSpan, TreeBuilder, TreeNode, lists_below
from bytemap.viewer.tracing import OutdatedError, Recorder, stop_if_set

_SCHEMA_SUFFIXES = (".yaml", ".yml")
_DAF_TEXT_SCHEMAS = {"decimal": "daf-decimal", "transfer": "daf-transfer"}
_HEAD = 1 << 12
_LARGEST_GUESSED_TEXT = 64 << 20
_PATIENCE, _PREVIEW = 0.3, 1 << 17
"""After so many seconds of parsing, the fields of so many first bytes are shown."""


class Notice(NamedTuple):
    """An error, a warning or a note, with its bytes and its path, or its line in the schema."""

    level: str
    message: str
    span: ByteSpan | None = None
    path: TreePath = ()
    schema_line: int | None = None


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """All that is known at one moment. `version` grows with each snapshot."""

    data: memoryview
    version: int = 0
    activity: str = "parsing"
    """`parsing`, `checking` the records of the lists, or empty when all is done."""
    schema: Schema | None = None
    schema_text: str = ""
    root: TreeNode | None = None
    lines: TextLines | None = None
    notices: tuple[Notice, ...] = ()
    is_stale: bool = False
    """Whether `root` comes from an earlier schema, because the present one has errors."""
    previewed: int | None = None
    """If `root` covers only the head of the file, the size of that in bytes."""


class Workbench:
    """A file and its schema. Without `schema` the format is recognised, if it can be.

    `schema` is a name or a path. A YAML file need not exist yet.
    """

    def __init__(self, file: storage.FilePath, schema: str | None = None) -> None:
        self._file, self._lock = file, threading.Lock()
        self.schema_path = None if schema is None else _schema_path(schema)
        self._is_stated = schema is not None
        self._outdated = threading.Event()
        self._stamps = self._file_stamp(), self._schema_stamps()
        self._source, self._notes = self._load()
        self.name = Path(self._source.name).name
        assert self._source.data is not None
        self._snapshot = Snapshot(self._source.data)
        self._start()

    def current(self) -> Snapshot:
        """The latest snapshot. If the file or the schema has changed, a new parse begins."""
        with self._lock:
            stamps = self._file_stamp(), self._schema_stamps()
            if stamps != self._stamps:
                snapshot = self._snapshot
                if stamps[0] != self._stamps[0]:
                    # The old map must not be touched again: the file may have shrunk under it.
                    self._outdated.set()
                    self._reload()
                    snapshot = Snapshot(self._source.data or memoryview(b""), snapshot.version)
                self._stamps = stamps
                version = snapshot.version + 1
                self._snapshot = dataclasses.replace(snapshot, version=version, activity="parsing")
                self._start()
            return self._snapshot

    def close(self) -> None:
        """End any parse that is under way."""
        self._outdated.set()

    def _load(self) -> tuple[storage.LoadedSource, tuple[Notice, ...]]:
        source = storage.load(self._file)
        if source.data is None:
            raise FileError(f"{source.name} is a folder; name one of the files in it")
        schema = None
        if self._is_stated and self.schema_path is not None:
            with contextlib.suppress(SchemaError):
                schema = load_schema(self.schema_path)
        try:
            content = unpacked(source, schema)
        except Error as error:
            return source, (Notice("warning", f"{error}. It is shown as it is stored"),)
        if content.data is None or content.data.obj is source.data.obj:
            return content, ()
        return content, (Notice("note", "The file is compressed. Its unpacked bytes are shown"),)

    def _reload(self) -> None:
        try:
            self._source, self._notes = self._load()
        except Error as error:
            self._source = self._source._replace(data=memoryview(b""))
            self._notes = (Notice("error", str(error)),)

    def _file_stamp(self) -> object:
        return None if storage.is_standard(self._file) else _stamp(storage.name_of(self._file))

    def _schema_stamps(self) -> dict[Path, object]:
        """Those of the schema and of all that it could import."""
        paths = list(user_schemas().values())
        if self._is_stated and self.schema_path is not None:
            paths.append(self.schema_path)
            paths += self.schema_path.parent.glob("*.y*ml")
        return {path: _stamp(path) for path in paths}

    def _start(self) -> None:
        self._outdated.set()
        self._outdated = threading.Event()
        arguments = self._source, self._notes, self._outdated
        threading.Thread(target=self._work, args=arguments, daemon=True).start()

    def _work(
        self, source: storage.LoadedSource, notes: tuple[Notice, ...], outdated: threading.Event
    ) -> None:
        try:
            text = self._schema_text()
            try:
                schema = self._schema(source)
            except Error as error:
                self._publish_without_schema(source, (*notes, *self._about(error)), text, outdated)
            else:
                self._parse(source, schema, notes, outdated)
        except OutdatedError:
            pass
        except Exception as error:
            # Text that is not in its encoding is refused before any field is read.
            offset = error.offset if isinstance(error, ParseError) else None
            span = None if offset is None else ByteSpan(offset, offset + 1)
            notices = (Notice("error", explanation(error), span), *notes)
            with contextlib.suppress(OutdatedError):
                self._publish(
                    outdated, activity="", root=None, lines=None, is_stale=False, notices=notices
                )

    def _schema(self, source: storage.LoadedSource) -> Schema:
        if self._is_stated and self.schema_path is not None:
            schema = load_schema(self.schema_path)
        else:
            schema = _recognised(source)
            self.schema_path = schema.model.path
        if schema.model.file is None:
            raise SchemaError(f"{schema.name} describes records only; add a `file` key to it")
        return schema

    def _schema_text(self) -> str:
        with contextlib.suppress(Error):
            if self.schema_path is not None:
                return plain_text(storage.read(self.schema_path)[:MAX_SIZE])
        return ""

    def _about(self, error: Error) -> list[Notice]:
        """Why there is no schema to parse with."""
        if not self._is_stated or self.schema_path is None:
            return [Notice("note", str(error))]
        if not self.schema_path.exists():
            return [Notice("note", f"{self.schema_path} does not exist yet; save it to see fields")]
        located = error.faults if isinstance(error, SchemaError) else ()
        return [
            Notice(
                "error",
                str(dataclasses.replace(each, file=Path(each.file).name)),
                schema_line=each.line if Path(each.file) == self.schema_path else None,
            )
            for each in located
        ] or [Notice("error", str(error))]

    def _publish_without_schema(
        self,
        source: storage.LoadedSource,
        notices: tuple[Notice, ...],
        text: str,
        outdated: threading.Event,
    ) -> None:
        last = self._snapshot
        self._publish(
            outdated,
            activity="",
            schema_text=text,
            notices=notices,
            is_stale=last.root is not None,
            lines=last.lines or _guessed_lines(source.data),
        )

    def _parse(
        self,
        source: storage.LoadedSource,
        schema: Schema,
        notes: tuple[Notice, ...],
        outdated: threading.Event,
    ) -> None:
        data = source.data
        assert data is not None
        text = self._schema_text() if self.schema_path else schema.to_yaml()
        about = {"schema": schema, "schema_text": text, "is_stale": False}
        preview = threading.Timer(_PATIENCE, self._preview, [data, schema, about, outdated])
        preview.daemon = True
        preview.start()
        try:
            root, builder, lines, recorder = _read(data, schema, outdated)
        finally:
            preview.cancel()
            preview.join()
        warnings = [_located("warning", each, builder, lines) for each in recorder.warnings]
        errors = [] if recorder.error is None else [recorder.error]

        def notices() -> tuple[Notice, ...]:
            located = {str(each): _located("error", each, builder, lines) for each in errors}
            in_order = sorted(located.values(), key=lambda each: each.span or (0, 0))
            return (*in_order, *warnings, *notes)

        self._publish(
            outdated,
            activity="checking",
            root=root,
            lines=lines or _guessed_lines(data),
            notices=notices(),
            previewed=None,
            **about,
        )
        errors += _errors_in_lists(root, outdated)
        self._publish(outdated, activity="", notices=notices())

    def _preview(
        self, data: memoryview, schema: Schema, about: dict[str, Any], outdated: threading.Event
    ) -> None:
        """Show the fields at the start of a file that is slow to parse."""
        # A trailer would be read from the end of the head, and so give wrong values.
        if len(data) <= _PREVIEW or schema.program.file.trailer:
            return
        head = data[:_PREVIEW]
        if schema.program.file.is_text:
            head = head[: bytes(head).rfind(b"\n") + 1]
        with contextlib.suppress(Error, OutdatedError):
            root, _, lines, _ = _read(head, schema, outdated, is_whole=False)
            message = f"These are the fields of the first {len(head):,} bytes. The rest will follow"
            self._publish(
                outdated,
                root=root,
                lines=self._snapshot.lines or lines,
                notices=(Notice("note", message),),
                previewed=len(head),
                **about,
            )

    def _publish(self, outdated: threading.Event, **changes: Any) -> None:
        with self._lock:
            stop_if_set(outdated)
            version = self._snapshot.version + 1
            self._snapshot = dataclasses.replace(self._snapshot, version=version, **changes)


def _read(
    data: memoryview, schema: Schema, outdated: threading.Event, is_whole: bool = True
) -> tuple[TreeNode, TreeBuilder, TextLines | None, Recorder]:
    """Parse a file. In just its head, an error may come from the cut, so none is marked."""
    source = schema.program.source(data, ParseOptions(), schema.program.file)
    lines = TextLines(source) if isinstance(source, TextSource) else None
    recorder = Recorder(outdated)
    recorder.read_file(schema.model, data)
    if not is_whole:
        recorder.error = None
    builder, root = TreeBuilder(data, lines), TreeNode((), None)
    root.record = schema.program.file
    builder.fill(root, recorder)
    for node in lists_below(root):
        node.blocks(outdated)
    return root, builder, lines, recorder


def _recognised(source: storage.LoadedSource) -> Schema:
    """The schema of the file's own bytes. `open` may give that of bytes that it makes from them."""
    assert source.data is not None
    if name := _DAF_TEXT_SCHEMAS.get(text_form_of(source.data) or ""):
        return bundled_schema(name)
    opened = open_source(source, None, lenient=False)
    if opened.data.obj is not source.data.obj:
        raise FormatError(
            f"{source.name} leads bytemap to data that lies elsewhere; to see fields in its own "
            "bytes, name a schema with --schema"
        )
    return opened.schema


def _errors_in_lists(root: TreeNode, outdated: threading.Event) -> list[ParseError]:
    """The first error of each list. Parsing only measures most records."""
    errors = []
    for node in lists_below(root):
        try:
            for block in node.records.blocks():
                stop_if_set(outdated)
                read_through(block)
        except ParseError as error:
            errors.append(error)
    return errors


def _located(
    level: str, error: ParseError, builder: TreeBuilder, lines: TextLines | None
) -> Notice:
    if (start := builder.byte_of(error)) is None:
        return Notice(level, str(error), None, error.path)
    stop = start + 1
    if lines is not None and error.line and error.last_column:
        stop = max(stop, lines.byte_at(error.line, error.last_column + 1))
    return Notice(level, str(error), ByteSpan(start, stop), error.path)


def _guessed_lines(data: memoryview | None) -> TextLines | None:
    """The lines of a file that looks like text, though no schema says that it is."""
    if data is not None and 0 < len(data) <= _LARGEST_GUESSED_TEXT:
        head = bytes(data[:_HEAD])
        if marked_form(data) or (b"\0" not in head and b"\n" in head):
            with contextlib.suppress(ParseError):
                return TextLines(TextSource(data, ParseOptions(), None))
    return None


def _schema_path(name: str) -> Path:
    is_to_come = Path(name).suffix.lower() in _SCHEMA_SUFFIXES and not os.path.lexists(name)
    return Path(name) if is_to_come else find_schema(name)


def _stamp(path: storage.FilePath) -> object:
    """What changes when a regular file is saved; None for anything else."""
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            status = os.stat(path)
            return status.st_mtime_ns, status.st_size, status.st_ino
    return None
