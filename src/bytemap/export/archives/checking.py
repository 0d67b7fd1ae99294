"""`check` for one file or many."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bytemap.compiler.schema import Schema
from bytemap.errors import Error, amount
from bytemap.export.archives.journal import Journal
from bytemap.export.archives.outcome import Outcome, Status, failure
from bytemap.export.archives.walking import find_files
from bytemap.export.archives.workers import Workers
from bytemap.formats.checking import Finding
from bytemap.formats.opening import open_file


@dataclass(frozen=True)
class _Check:
    path: Path
    schema: Schema | None

    def run(self) -> Outcome:
        findings: list[Finding] = []
        try:
            with open_file(self.path, self.schema) as file:
                file.check(findings.append)
        except Error as error:
            return failure(self.path, error)
        lines = [f"{'warning' if each.is_warning else 'error'}: {each.error}" for each in findings]
        faults = sum(not each.is_warning for each in findings)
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
