"""`convert` for many files. A target is written whole or not at all, so one that exists is done."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bytemap import storage
from bytemap.errors import Error
from bytemap.io.batch.walking import FoundFile, find_files, is_archive, is_claimed
from bytemap.io.batch.workers import Outcome, Status, Workers, failure
from bytemap.io.convert import convert, form_named, refuse_form
from bytemap.registry import FORMS, TABLE_FORMS

_ADDED_SUFFIXES = (".json", *(suffix for form in TABLE_FORMS for suffix in FORMS[form].suffixes))


@dataclass(frozen=True)
class _Conversion:
    path: Path
    target: Path
    options: Mapping[str, Any]
    makes_folder: bool = False

    def run(self) -> Outcome:
        # A worker that was lost may have finished the target, but not have said so.
        if not self.options["overwrite"] and self.target.is_file():
            return Outcome(self.path, Status.DONE)
        try:
            if self.makes_folder:
                storage.make_folder(self.target.parent)
            lost = convert(self.path, self.target, **self.options)
        except Error as error:
            return failure(self.path, error)
        return Outcome(self.path, Status.DONE, messages=tuple(f"lost: {each}" for each in lost))


def means_many(sources: Sequence[Path], target: str, to: str | None) -> bool:
    """Whether the target is a folder for a file from each source, rather than one result."""
    if len(sources) > 1:
        return True
    source = sources[0]
    if to is None:
        return os.path.isdir(source) and not is_claimed(source)
    if is_archive(source):
        return True
    if os.path.isdir(source) and (form := form_named(to)) and FORMS[form].may_write_folder:
        return False
    # A pattern such as *.dat may match only one file.
    return os.path.isdir(target) or target.endswith(("/", os.sep))


def convert_one(source: Path, target: Path, workers: Workers, **options: Any) -> Iterator[Outcome]:
    """The outcome of one file whose target is named. A target that exists is not skipped."""
    storage.require_writable(target, options["overwrite"])
    return workers.outcomes([_Conversion(workers.locate(source), workers.locate(target), options)])


def convert_many(
    sources: Sequence[Path],
    folder: Path,
    to: str,
    workers: Workers,
    overwrite: bool,
    **options: Any,
) -> tuple[int, Iterator[Outcome]]:
    """How many files there are, and their outcomes as they come. `options` are `convert`'s."""
    suffixes = FORMS[form_named(to) or refuse_form(to)].suffixes
    if (named := f".{to.lower().removeprefix('.')}") in suffixes:
        suffixes = (named,)
    folder, options = workers.locate(folder), {"to": to, "overwrite": overwrite, **options}
    found = find_files(map(workers.locate, sources), left_out=folder)
    storage.make_folder(folder)
    settled, tasks = [], []
    owners: dict[Path, Path] = {}
    for source, target in _pairs(found, folder, suffixes):
        if target in owners:
            settled.append(failure(source, f"{source} and {owners[target]} would both be {target}"))
        elif os.path.isfile(target) and not overwrite:
            settled.append(_skipped(source, target))
        else:
            tasks.append(_Conversion(source, target, options, makes_folder=True))
        owners.setdefault(target, source)

    def outcomes() -> Iterator[Outcome]:
        yield from settled
        yield from workers.outcomes(tasks)

    return len(settled) + len(tasks), outcomes()


def _pairs(
    found: Sequence[FoundFile], folder: Path, suffixes: Sequence[str]
) -> list[tuple[Path, Path]]:
    """Each source once, with its target. What an earlier run wrote beside them is no source."""
    pairs = {
        os.path.abspath(each.path): (each.path, folder / _target_name(each.name, suffixes))
        for each in found
    }
    targets = {key: os.path.abspath(target) for key, (_, target) in pairs.items()}
    written = {target for key, target in targets.items() if target != key}
    return [pair for key, pair in pairs.items() if key not in written]


def _target_name(name: Path, suffixes: Sequence[str]) -> Path:
    """A native file keeps its own extension, which may be all that tells it from the next."""
    if name.suffix.lower() == ".gz":
        name = name.with_suffix("")
    if name.suffix.lower() in _ADDED_SUFFIXES:
        name = name.with_suffix("")
    if not suffixes or name.suffix.lower() in suffixes:
        return name
    return name.with_name(name.name + suffixes[0])


def _skipped(source: Path, target: Path) -> Outcome:
    try:
        is_stale = source.stat().st_mtime_ns > target.stat().st_mtime_ns
    except OSError as error:
        return failure(source, f"{source}: cannot read: {str(error.strerror).lower()}")
    warning = f"warning: {source} is newer than {target}; --force converts it again"
    return Outcome(source, Status.SKIPPED, messages=(warning,) * is_stale)
