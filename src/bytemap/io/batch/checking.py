"""`check` for one file or many."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bytemap import storage
from bytemap.engine.schema import Schema
from bytemap.errors import Error, FileError, amount
from bytemap.files.checking import Diagnostic
from bytemap.files.opening import open_file
from bytemap.io.batch.walking import find_files
from bytemap.io.batch.workers import Outcome, Status, Workers, failure


@dataclass(frozen=True)
class _Check:
    path: Path
    schema: Schema | None

    def run(self) -> Outcome:
        diagnostics: list[Diagnostic] = []
        try:
            with open_file(self.path, self.schema) as file:
                file.check(diagnostics.append)
        except Error as error:
            return failure(self.path, error)
        lines = [
            f"{'warning' if each.is_warning else 'error'}: {each.error}" for each in diagnostics
        ]
        faults = sum(not each.is_warning for each in diagnostics)
        verdict = amount(faults, "fault") if faults else "ok"
        lines.append(f"{self.path}: {file.schema.name}, {verdict}")
        return Outcome(self.path, Status.FAILED if faults else Status.DONE, tuple(lines))


def check_many(
    paths: Sequence[Path], schema: Schema | None, workers: Workers, journal_path: Path | None
) -> tuple[int, Iterator[Outcome]]:
    """How many files there are, and their outcomes as they come."""
    files = [each.path for each in find_files(map(workers.locate, paths), left_out=journal_path)]
    if journal_path is None:
        return len(files), workers.outcomes([_Check(path, schema) for path in files])
    return len(files), _resumed(files, schema, workers, Journal(journal_path, schema))


def _resumed(
    files: Sequence[Path], schema: Schema | None, workers: Workers, journal: Journal
) -> Iterator[Outcome]:
    # Taken before the check, so that a file that changes meanwhile is checked again next time.
    entries = {path: journal.entry_for(path) for path in files}
    yield from (Outcome(path, Status.SKIPPED) for path in files if entries[path] in journal)
    tasks = [_Check(path, schema) for path in files if entries[path] not in journal]
    for outcome in workers.outcomes(tasks):
        if outcome.status is Status.DONE:
            journal.add(entries[outcome.path])
        yield outcome


_FIRST_LINE = b'{"bytemap journal": 1}'


class Journal:
    """A journal file. It is made if it is not there; any other file is left alone."""

    def __init__(self, path: Path, schema: Schema | None) -> None:
        self._path = path
        self._schema = schema and schema.model.path and _state(schema.model.path)
        if not os.path.exists(path):
            with storage.writing(path) as stream:
                stream.write(_FIRST_LINE)
        data = storage.read(path)
        if data[: len(_FIRST_LINE)] != _FIRST_LINE:
            raise FileError(f"{path} exists, and is no journal of bytemap's; give another name")
        self._entries = set(bytes(data).splitlines())

    def entry_for(self, path: Path) -> bytes:
        """The line that stands for a file as it is now."""
        return json.dumps({"file": _state(path), "schema": self._schema}).encode()

    def __contains__(self, entry: bytes) -> bool:
        return entry in self._entries

    def add(self, entry: bytes) -> None:
        with storage.updating(self._path) as stream:
            stream.seek(0, os.SEEK_END)
            stream.write(b"\n" + entry)


def _state(path: Path) -> list[object]:
    """A folder stands for its files, since it is one database."""
    try:
        status = path.stat()
        files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else []
    except OSError:
        return []
    return [os.path.realpath(path), status.st_size, status.st_mtime_ns, *map(_state, files)]
