"""One DASTCOM file as users open it."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

from bytemap.errors import FormatError
from bytemap.files.opening import open_file
from bytemap.formats.dastcom.bodies import RecordFile
from bytemap.formats.dastcom.database import Database, database_around
from bytemap.formats.dastcom.record import BodyRecord
from bytemap.formats.dastcom.zones import listed


class DastcomFile(RecordFile):
    """A file whose record numbers and `find` reach the other files of its set."""

    @functools.cached_property
    def database(self) -> Database:
        """The matched set that this file belongs to. Its folder is searched on first use."""
        return database_around(self)

    def find(self, name: str | int, *, regex: bool = False) -> list[BodyRecord]:
        """The same as `database.find`."""
        return self.database.find(name, regex=regex)

    def _record_elsewhere(self, number: int) -> Any:
        try:
            return self.database[number]
        except FormatError as error:
            raise FormatError(
                f"{self.name} holds {listed(self.zones)}, not record {number}; and {error}"
            ) from None

    def close(self) -> None:
        super().close()
        if (database := vars(self).pop("database", None)) is not None:
            database.close()


Opened = DastcomFile | Database
"""What `bytemap.open` gives for DASTCOM."""


def open_bodies(path: Path, schema: str | None = None, lenient: bool = False) -> Opened:
    """As `bytemap.open`, but any other format is an error."""
    file = open_file(path, schema, lenient=lenient)
    if not isinstance(file, Opened):
        raise FormatError(f"{path} is {file.schema.name}, not DASTCOM")
    return file
