"""`check` and `convert` for many files: finding the files, and skipping what is already done.

A target is written whole or not at all, so one that exists is done. `check` keeps a journal.
"""

from __future__ import annotations

import collections
import contextlib
import filecmp
import functools
import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, cast

from bytemap import registry, storage
from bytemap.engine.schema import Schema
from bytemap.errors import Error, FileError, RequestError, amount
from bytemap.files.checking import Diagnostic
from bytemap.files.opening import open_file, open_source
from bytemap.files.recognition import claiming_format, unpacked
from bytemap.files.writing import listed
from bytemap.io.convert import convert, form_named, refuse_form
from bytemap.io.tabular.sheet import path_beside
from bytemap.io.workers import Outcome, Status, Task, Workers, failure
from bytemap.registry import FORMS, TABLE_FORMS

_JOURNAL_MARK = b'{"bytemap journal": 1}'
_ADDED_SUFFIXES = (".json", *(suffix for form in TABLE_FORMS for suffix in FORMS[form].suffixes))


def _conversion(source: Path, target: Path, options: Mapping[str, Any], is_many: bool) -> Task:
    return Task(source, functools.partial(_convert, source, target, options, is_many))


def _convert(source: Path, target: Path, options: Mapping[str, Any], is_many: bool) -> Outcome:
    # A worker that was lost may have finished the target, but not have said so.
    if not options["overwrite"] and not storage.is_standard(target) and target.is_file():
        return Outcome(source, Status.DONE)
    if not is_many:
        lost = _lost(convert(source, target, **options))
        return Outcome(source, Status.DONE, messages=lost + _note_of_copy(source, target, options))
    loaded = unpacked(storage.load(source), options.get("schema"))
    own = claiming_format(source, loaded.data, options.get("schema"))
    if own and own.companions and options.get("record") is None:
        with open_source(loaded, None, False) as product:
            outputs, left_out = cast(Any, product)._outputs(form_named(options["to"]))
        return _convert_objects(loaded, target, options, outputs, left_out)
    storage.make_folder(target.parent)
    return Outcome(source, Status.DONE, messages=_lost(convert(loaded, target, **options)))


def _lost(errors: Iterable[Error]) -> tuple[str, ...]:
    return tuple(f"lost: {each}" for each in errors)


def _note_of_copy(source: Path, target: Path, options: Mapping[str, Any]) -> tuple[str, ...]:
    """Whoever gives a target another extension expects more than a copy."""
    suffix = storage.unpacked_name(target).suffix.lower()
    is_asked = options.get("to") or options.get("byte_order") or registry.form_of_suffix(suffix)
    if is_asked or suffix in ("", storage.unpacked_name(source).suffix.lower()):
        return ()
    if not (source.is_file() and target.is_file() and filecmp.cmp(source, target, shallow=False)):
        return ()
    copied = f"{target} is a copy of {source}, since {suffix} names no form that bytemap writes"
    return (f"note: {copied}; `bytemap convert --help` lists those",)


def _convert_objects(
    label: storage.LoadedSource,
    target: Path,
    options: Mapping[str, Any],
    outputs: Sequence[str | None],
    left_out: Sequence[str],
) -> Outcome:
    """A product's outputs. If there are several, each has its object's name in its own."""
    source, done, failed, messages = Path(label.name), False, False, list[str]()
    if left_out:
        advice = f"{options['to']} holds no array; --to netcdf does"
        messages.append(f"warning: {source}: {listed(list(left_out))} left out: {advice}")
    elif not outputs:
        messages.append(f"warning: {source} describes no table or array")
    for record, path in zip(outputs, _object_targets(target, outputs), strict=True):
        try:
            if path.is_file() and not options["overwrite"]:
                messages += _skipped(source, path).messages
                continue
            storage.make_folder(path.parent)
            messages += _lost(convert(label, path, **{**options, "record": record}))
            done = True
        except Error as error:
            messages.append(f"error: {error}")
            failed = True
    status = Status.FAILED if failed else Status.DONE if done else Status.SKIPPED
    return Outcome(source, status, messages=tuple(messages))


def _object_targets(target: Path, records: Sequence[str | None]) -> Iterator[Path]:
    """Names that every file system takes, and tells apart."""
    taken: collections.Counter[str] = collections.Counter()
    for record in records:
        if record is None or len(records) == 1:
            yield target
            continue
        name = re.sub(r"[^\w.-]+", "_", record, flags=re.ASCII)
        taken[name.lower()] += 1
        number = "" if taken[name.lower()] == 1 else f"~{taken[name.lower()]}"
        yield target.with_name(f"{target.stem}.{name}{number}{target.suffix}")


def means_many(sources: Sequence[Path], target: str, to: str | None) -> bool:
    """Whether the target is a folder for a file from each source, rather than one result."""
    if len(sources) > 1:
        return True
    source = Path(storage.name_of(sources[0]))
    if storage.is_standard(target) or storage.is_standard(sources[0]):
        return False
    if to is None:
        return os.path.isdir(source) and not claiming_format(source)
    if is_archive(source):
        return True
    if os.path.isdir(source) and (form := form_named(to)) and FORMS[form].may_write_folder:
        return False
    # A pattern such as *.dat may match only one file.
    return os.path.isdir(target) or target.endswith(("/", os.sep))


def convert_one(source: Path, target: Path, workers: Workers, **options: Any) -> Iterator[Outcome]:
    """The outcome of one file whose target is named. A target that exists is not skipped."""
    storage.require_writable(target, options["overwrite"])
    source, target = workers.locate(source), workers.locate(target)
    return workers.outcomes([_conversion(source, target, options, is_many=False)])


def convert_many(
    sources: Sequence[Path], folder: Path, to: str, workers: Workers, **options: Any
) -> tuple[int, Iterator[Outcome]]:
    """How many files there are, and their outcomes as they come. `options` are `convert`'s."""
    suffixes = FORMS[form_named(to) or refuse_form(to)].suffixes
    if (named := f".{to.lower().removeprefix('.')}") in suffixes:
        suffixes = (named,)
    if storage.is_standard(folder):
        raise RequestError("standard output takes one file; give a folder as the target")
    folder, options = workers.locate(folder), {"to": to, **options}
    found = find_files(map(workers.locate, sources), left_out=folder)
    storage.make_folder(folder)
    settled, tasks = [], []
    owners: dict[Path, Path] = {}
    for source, target in _pairs(found, folder, suffixes):
        if target in owners:
            settled.append(failure(source, f"{source} and {owners[target]} would both be {target}"))
        elif os.path.isfile(target) and not options["overwrite"]:
            settled.append(_skipped(source, target))
        else:
            tasks.append(_conversion(source, target, options, is_many=True))
        owners.setdefault(target, source)
    return len(settled) + len(tasks), itertools.chain(settled, workers.outcomes(tasks))


def _pairs(
    found: Sequence[FoundFile], folder: Path, suffixes: Sequence[str]
) -> list[tuple[Path, Path]]:
    """Each source once, with its target. What an earlier run wrote beside them is not a source."""
    pairs = {
        os.path.abspath(each.path): (each.path, folder / _target_name(each.name, suffixes))
        for each in found
    }
    targets = {key: os.path.abspath(target) for key, (_, target) in pairs.items()}
    written = {target for key, target in targets.items() if target != key}
    return [pair for key, pair in pairs.items() if key not in written]


def _target_name(name: Path, suffixes: Sequence[str]) -> Path:
    """A native file keeps its own extension, which may be all that tells it from the next."""
    name = storage.unpacked_name(name)
    if name.suffix.lower() == ".zip" and not suffixes:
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
    return Outcome(source, Status.SKIPPED, messages=(warning,) if is_stale else ())


class FoundFile(NamedTuple):
    """A file, and its name below the folder that it was found in."""

    path: Path
    name: Path


def find_files(paths: Iterable[Path], left_out: Path | None) -> list[FoundFile]:
    """Each file, and all in each folder and below it, in order of name.

    Hidden names, links to folders, `left_out` and the origin beside a table are skipped. So are
    the files in a folder that belong to a label there.
    """
    found = []
    for path in paths:
        if not is_archive(path):
            found.append(FoundFile(path, Path(Path(os.path.abspath(path)).name)))
            continue
        if not (files := list(_walk(path, left_out))):
            raise RequestError(f"{path} is a folder with no files in it")
        parts = {os.path.abspath(part) for each in files for part in _companions(each)}
        separate = (each for each in files if os.path.abspath(each) not in parts)
        found += [FoundFile(each, each.relative_to(path)) for each in separate]
    beside_tables = {path_beside(each.path) for each in found if each.path.name}
    return [each for each in found if each.path not in beside_tables]


def _companions(path: Path) -> set[Path]:
    """The files that are read as part of this one, such as a label's data."""
    for own in registry.FORMATS.values():
        if own.companions is not None:
            # A file that cannot be read is reported when its turn comes.
            with contextlib.suppress(Error):
                data = storage.load(path).data
                if registry.load(str(own.claims))(path, data):
                    return set(registry.load(own.companions)(path, data))
    return set()


def is_archive(path: Path) -> bool:
    """Whether a path is a folder of separate files, rather than a file or one database."""
    if not os.path.isdir(path):
        return False
    if not claiming_format(path):
        return True
    try:
        with open_file(path, lenient=True) as database:
            own = {Path(each.name) for each in getattr(database, "parts", ())}
    except Error:
        return True
    return any(_is_separate(each) for each in _walk(path, None) if each not in own)


def _is_separate(path: Path) -> bool:
    """Whether a file beside a database is readable, but not part of the database."""
    try:
        with open_file(path) as file:
            return not hasattr(file, "parts") or not claiming_format(path, storage.read(path))
    except Error:
        return False


def _walk(folder: Path, left_out: Path | None) -> Iterator[Path]:
    unwanted = None if left_out is None else Path(os.path.realpath(left_out))
    for parent, folders, files in os.walk(folder, onerror=_refuse):
        real = Path(os.path.realpath(parent))
        wanted = {name for name in folders + files if name[0] != "." and real / name != unwanted}
        folders[:] = sorted(wanted.intersection(folders))
        for path in (Path(parent, name) for name in sorted(wanted.intersection(files))):
            # Reading a pipe or a device would block. A broken link is kept, to be reported.
            if os.path.isfile(path) or not os.path.exists(path):
                yield path.absolute() if storage.is_standard(path) else path


def _refuse(error: OSError) -> NoReturn:
    raise FileError(f"{error.filename}: cannot list the folder: {str(error.strerror).lower()}")


def check_many(
    paths: Sequence[Path], schema: Schema | None, workers: Workers, journal: Path | None
) -> tuple[int, Iterator[Outcome]]:
    """How many files there are, and their outcomes as they come."""
    files = [each.path for each in find_files(map(workers.locate, paths), left_out=journal)]
    tasks = [Task(path, functools.partial(_check, path, schema)) for path in files]
    if journal is None:
        return len(tasks), workers.outcomes(tasks)
    return len(tasks), _with_journal(tasks, schema, workers, journal)


def _check(path: Path, schema: Schema | None) -> Outcome:
    found: list[Diagnostic] = []
    with open_file(path, schema) as file:
        file.check(found.append)
        name = file._identity()["format"]
    lines = [f"{'warning' if each.is_warning else 'error'}: {each.error}" for each in found]
    errors = sum(not each.is_warning for each in found)
    verdict = amount(errors, "error") if errors else "ok"
    lines.append(f"{storage.name_of(path)}: {name}, {verdict}")
    return Outcome(path, Status.FAILED if errors else Status.DONE, tuple(lines))


def _with_journal(
    tasks: Sequence[Task], schema: Schema | None, workers: Workers, journal: Path
) -> Iterator[Outcome]:
    """Skip the files that the journal lists as they are now, and list each that passes."""
    if not os.path.exists(journal):
        with storage.writing(journal) as stream:
            stream.write(_JOURNAL_MARK)
    if (data := storage.read(journal))[: len(_JOURNAL_MARK)] != _JOURNAL_MARK:
        raise FileError(f"{journal} exists, and is not a bytemap journal; give another name")
    passed = set(bytes(data).splitlines())
    schema_state = schema and schema.model.path and _state(schema.model.path)
    # Taken before the check, so that a file that changes meanwhile is checked again next time.
    lines = {
        path: json.dumps({"file": _state(path), "schema": schema_state}).encode()
        for path, _ in tasks
    }
    yield from (Outcome(path, Status.SKIPPED) for path, _ in tasks if lines[path] in passed)
    for outcome in workers.outcomes([task for task in tasks if lines[task.path] not in passed]):
        if outcome.status is Status.DONE and not storage.is_standard(outcome.path):
            with storage.updating(journal) as stream:
                stream.seek(0, os.SEEK_END)
                stream.write(b"\n" + lines[outcome.path])
        yield outcome


def _state(path: Path) -> list[object]:
    """The size and time of a file, or of each file in the folder of a database."""
    try:
        status = path.stat()
        files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else []
    except OSError:
        return []
    return [os.path.realpath(path), status.st_size, status.st_mtime_ns, *map(_state, files)]
