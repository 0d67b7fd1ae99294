"""Writes a matched set: both files and the index."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError, RequestError, shown
from bytemap.fields.codec import Array
from bytemap.files.building import build_from_tables
from bytemap.formats.dastcom import placing
from bytemap.formats.dastcom.bodies import joined
from bytemap.formats.dastcom.database import Database, open_database
from bytemap.formats.dastcom.file import Opened
from bytemap.formats.dastcom.index import Index, IndexEntry
from bytemap.formats.dastcom.locating import FILE_NAMES, INDEX_NAME
from bytemap.formats.dastcom.record import KINDS, ZONE, current_kind, label_of
from bytemap.formats.dastcom.zones import NAMES, kind_of
from bytemap.tables.intake import as_table
from bytemap.tables.table import Table

NUMBERINGS = {
    "keep": None,
    "compact": placing.FIRST_NUMBERS,
    "legacy": placing.LEGACY_FIRST_NUMBERS,
}

Pieces = Callable[[str, Sequence[str] | None], Iterator[Table]]
"""`pieces(kind, labels)`: NO, ZONE and those of the labels that exist; with None, all."""

_INDEX_ONLY = ("SPKID", "ALIASES")
_NAMING = ("NAME", "ASTNAM", "COMNAM", "DESIG", *_INDEX_ONLY)
_FIRST_ASTEROID_ID = 20_000_000
_PROVISIONAL = re.compile(r"(\d\d)(\d\d) ([A-Y])([A-Z])(\d{0,3})")
_PACKED_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"


def write_database(
    source: Any,
    folder: storage.FilePath,
    *,
    where: str | None = None,
    numbers: str = "keep",
    byte_order: str = "little",
    overwrite: bool = False,
) -> None:
    """Write a table, or the records of an opened database that meet `where`, as DASTCOM5.

    With `numbers="keep"` a vacant record fills each skipped number. `compact` renumbers each zone,
    and `legacy` does so with six digits. No file appears in `folder` until all are complete.
    Example: `write_database(bytemap.open("dastcom5.zip"), "near", where="QR < 1.3")`.
    """
    if numbers not in NUMBERINGS:
        raise RequestError(f"numbers is one of {', '.join(NUMBERINGS)}, not {shown(numbers)}")
    if byte_order not in ("big", "little"):
        raise RequestError(f"byte_order is big or little, not {shown(byte_order)}")
    if isinstance(source, Opened):
        pieces: Pieces = functools.partial(_selected, source, where)
    elif where is None:
        pieces = functools.partial(_given, _with_zones(as_table(source)))
    else:
        raise RequestError("where selects from an opened database; filter a table by its rows")
    _write_set(source, pieces, Path(folder), where, numbers, byte_order, overwrite)


def scratch_database(tables: Callable[[], Iterator[Table]], name: str) -> Database:
    """Build a temporary database called `name` from a table of asteroids and comets."""

    def pieces(kind: str, labels: Sequence[str] | None) -> Iterator[Table]:
        for table in tables():
            # A piece alone cannot tell where the zones begin.
            if not {"NO", ZONE} <= set(map(label_of, table)):
                raise BuildError(f"a table of asteroids and comets needs the columns NO and {ZONE}")
            yield from _given(_with_zones(table), kind, labels)

    with storage.scratch_folder() as folder:
        try:
            _write_set(None, pieces, folder)
        except BuildError as error:
            error.file = name
            raise
        files, lines = open_database(folder, None).parts, storage.read(folder / INDEX_NAME)
    for file in files:
        file.name = Path(file.name).name
    return Database(files, lambda: Index(INDEX_NAME, lambda: lines), name)


def _write_set(
    source: Any,
    pieces: Pieces,
    folder: Path,
    where: str | None = None,
    numbers: str = "keep",
    byte_order: str = "little",
    overwrite: bool = False,
) -> None:
    listing = joined(table[["NO", ZONE]] for kind in KINDS for table in pieces(kind, ()))
    placing.survey([listing], None, {})
    old, new = listing["NO"], _new_numbers(listing, numbers)

    def renumbered(kind: str) -> Iterator[Table]:
        for table in pieces(kind, None):
            columns = {label: column for label, column in table.items() if label not in _INDEX_ONLY}
            yield Table(columns | {"NO": new[np.searchsorted(old, table["NO"])]})

    names = [FILE_NAMES[kind].format(f"{byte_order[0]}e") for kind in KINDS]
    dates = placing.dates_of_now()
    # Only a whole copy keeps its dates. Any other set must not match the files of the old one.
    if isinstance(source, Opened) and where is None and numbers == "keep":
        dates = {name: source.parts[0].header[name] for name in dates}
    context = {"byte_order": byte_order, "header": dates}
    with _writing_all(folder, [*names, INDEX_NAME], overwrite) as (*streams, index):
        for kind, stream in zip(KINDS, streams, strict=True):
            tables = functools.partial(renumbered, kind)
            build_from_tables(tables, stream, bundled_schema("dastcom5"), kind, context)
        for row, entry in _entries(source, pieces, old):
            index.write(f"{entry._replace(number=new[row])}\n".encode())


@contextlib.contextmanager
def _writing_all(folder: Path, names: list[str], overwrite: bool) -> Iterator[list[BinaryIO]]:
    is_new = not folder.exists()
    storage.make_folder(folder)
    try:
        with contextlib.ExitStack() as stack:
            streams = [stack.enter_context(storage.writing(folder / n, overwrite)) for n in names]
            yield streams
            # A full disk must show before the first file takes its place.
            for stream in streams:
                storage.sync(stream)
    except BaseException as error:
        if isinstance(error, BuildError):
            error.file = error.file or str(folder)
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise


def _selected(
    source: Opened, where: str | None, kind: str, labels: Sequence[str] | None
) -> Iterator[Table]:
    held = {each.name: each for file in source.parts for each in file.kinds}
    if kind not in held:
        return
    if labels is None:
        stored = (field.name for field in current_kind(kind).fields if field.value is None)
        labels = [*(label for label in stored if label not in ("ASTNAM", "COMNAM")), "NAME"]
    columns = ["NO", ZONE, *(label for label in labels if label in held[kind].by_name)]
    # Select by zone, so that the condition may name fields of the other record type.
    for zone in NAMES:
        if kind_of(zone) == kind:
            yield from source.chunks(columns=columns, where=where, zone=zone)


def _given(table: Table, kind: str, labels: Sequence[str] | None) -> Iterator[Table]:
    if labels is not None:
        table = table[["NO", ZONE, *(label for label in labels if label in table)]]
    yield table[np.isin(table[ZONE], [zone for zone in NAMES if kind_of(zone) == kind])]


def _with_zones(table: Table) -> Table:
    """A table in order of number, with both NO and ZONE."""
    origin, labels = table.origin, list(map(label_of, table))
    kind = origin.record if origin and origin.record in KINDS else None
    if "COMNAM" in labels and not {"ASTNAM", ZONE} & set(labels):
        kind = "comet"
    if "NO" not in labels and ZONE in labels:
        (table,) = placing.numbered([table], None)
        table = Table({**table, "NO": _counted(table[ZONE], placing.FIRST_NUMBERS)})
    for each in placing.numbered([table], kind):
        older = origin.context.get("header") or {} if origin else {}
        zones = placing.zones_for(each["NO"], placing.stated_zones(each), kind, older)
        return Table({**each, ZONE: zones})
    return Table({"NO": np.zeros(0, int), ZONE: np.zeros(0, int)})


def _new_numbers(listing: Table, numbers: str) -> Array:
    if (firsts := NUMBERINGS[numbers]) is None:
        return listing["NO"]
    new = _counted(listing[ZONE], firsts)
    if (np.diff(new) <= 0).any():
        raise RequestError(f"there are too many asteroids for {numbers} numbers; select fewer")
    return new


def _counted(zones: Array, firsts: dict[int, int]) -> Array:
    numbers = np.zeros(len(zones), np.int64)
    for zone, first in firsts.items():
        numbers[zones == zone] = first + np.arange(np.count_nonzero(zones == zone))
    return numbers


def _entries(source: Any, pieces: Pieces, numbers: Array) -> Iterator[tuple[int, IndexEntry]]:
    """Each number's position and index entry. The source's own entry is used if it has one."""
    unlisted = np.ones(len(numbers), bool)
    if isinstance(source, Opened) and len(numbers) and (index := source.database.index):
        source.database.require_matching_index()
        for entry in index.entries():
            row = min(int(numbers.searchsorted(entry.number)), len(numbers) - 1)
            if numbers[row] == entry.number:
                unlisted[row] = False
                yield row, entry
    for kind in KINDS if unlisted.any() else ():
        for table in pieces(kind, _NAMING):
            rows = np.searchsorted(numbers, table["NO"])
            columns = {label: each[unlisted[rows]].tolist() for label, each in table.items()}
            for row, *values in zip(rows[unlisted[rows]].tolist(), *columns.values(), strict=True):
                yield row, _new_entry(dict(zip(columns, values, strict=True)))


def _new_entry(row: dict[str, Any]) -> IndexEntry:
    designation = _plain(row.get("DESIG"))
    name = _plain(row.get("ASTNAM") or row.get("COMNAM") or row.get("NAME")) or designation
    spk_id = _plain(row.get("SPKID")).removesuffix(".0")
    if not spk_id and row[ZONE] == 1:
        spk_id = str(_FIRST_ASTEROID_ID + row["NO"])
    aliases = str(row["ALIASES"]).split(",") if _plain(row.get("ALIASES")) else []
    others = [*map(_plain, aliases), _packed(designation)]
    return IndexEntry(row["NO"], (name, spk_id, designation, *dict.fromkeys(filter(None, others))))


def _plain(value: Any) -> str:
    """A value as one name, with no comma or line end in it."""
    return "" if value is None or value != value else " ".join(str(value).replace(",", " ").split())


def _packed(designation: str) -> str:
    """An asteroid's provisional designation as the Minor Planet Center packs it."""
    if (parts := _PROVISIONAL.fullmatch(designation)) is None:
        return ""
    century, year, half_month, letter, cycles = parts.groups()
    tens, units = divmod(int(cycles or 0), 10)
    if max(tens, int(century)) >= len(_PACKED_DIGITS):
        return ""
    return f"{_PACKED_DIGITS[int(century)]}{year}{half_month}{_PACKED_DIGITS[tens]}{units}{letter}"
