"""An opened McIDAS area."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap import storage
from bytemap.engine import lists
from bytemap.engine.records import Records
from bytemap.errors import ParseError, RequestError, shown
from bytemap.fields.codec import Array, Mask
from bytemap.files.checking import Report
from bytemap.files.file import File
from bytemap.formats.area import bands as band_maps
from bytemap.formats.area.byte_order import with_text_kept
from bytemap.formats.area.grid import Axis, Window, as_slice, is_whole
from bytemap.tables.table import Table

MAX_BANDS = 1 << 16
WIDENED_NODATA = {2: (1 << 16) - 1, 4: (1 << 31) - 1}
"""By element size: the no-data value of a remap that doubled that size to find a free value."""
_NODATA_CARD = re.compile(r"bytemap remap nodata=(-?\d{1,10})")
_MAX_DEFLATE_RATIO = 1032
_STREAM_PATH = ("data", "stream")

# Lenient reading may leave these as None.
_ESSENTIAL_WORDS = ("line_count", "elements", "bands", "element_size", "level_map_size")


class Area(File):
    """A satellite image. Lines and elements count from 0, and bands go by their numbers."""

    @property
    def directory(self) -> dict[str, Any]:
        """The directory's words, by the schema's names."""
        directory: dict[str, Any] | None = self.tree.get("directory")
        if directory is None or any(directory.get(name) is None for name in _ESSENTIAL_WORDS):
            raise ParseError("the directory is damaged, so no pixel can be read", file=self.name)
        return directory

    @property
    def sensor(self) -> str:
        """The instrument's name. An unknown number gives a name such as "sensor 999"."""
        number = self.directory["sensor"]
        names = self.schema.model.records["directory"].by_name["sensor"].code_names
        return names.get(number, f"sensor {number}")

    @property
    def time(self) -> np.datetime64:
        """The nominal UTC of the image, or NaT if the directory has no valid date and time."""
        date, time = self.directory["date"], self.directory["time"]
        return np.datetime64(f"{date}T{time}" if date and time else "NaT", "s")

    @property
    def comments(self) -> list[str]:
        return list(self._data_block.get("comments") or ())

    @functools.cached_property
    def nodata(self) -> int | None:
        """The stored value of pixels with no data, which a remap names in a comment card."""
        cards = (_NODATA_CARD.fullmatch(card or "") for card in reversed(self.comments))
        return next((int(card[1]) for card in cards if card), None)

    @property
    def value_size(self) -> int:
        """The bytes that a value had before any remap widened it."""
        size: int = self.directory["element_size"]
        return size // 2 if self.nodata and self.nodata == WIDENED_NODATA.get(size) else size

    @property
    def validity_code(self) -> int:
        """What the prefix of a valid line starts with, or 0 if the area has no such code."""
        code: int = self.directory["validity_code"] or 0
        return 0 if code % (1 << 32) == band_maps.MISSING_WORD else code

    @property
    def is_compressed(self) -> bool:
        return "stream" in self._data_block

    @functools.cached_property
    def axes(self) -> tuple[Axis, Axis]:
        """The line axis and the element axis. Raises if the directory gives an impossible size."""
        words = self.directory
        if self.is_compressed:
            self._unpacked_size()
        lines = words["line_count"] if self.is_compressed else len(self.lines)
        if lines < 1 or words["elements"] < 1:
            raise RequestError(f"{self.name} holds no pixels")
        if not 1 <= words["bands"] <= MAX_BANDS:
            raise ParseError(
                found=f"{words['bands']} in word 14 (W14)",
                expected=f"1 to {MAX_BANDS} bands",
                file=self.name,
                path=("directory", "bands"),
            )
        return (
            Axis("lines", lines, words["first_line"], words["line_resolution"]),
            Axis(
                "elements", words["elements"], words["first_element"], words["element_resolution"]
            ),
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        """(bands, lines, elements): the shape of `pixels`."""
        lines, elements = self.axes
        return self.directory["bands"], lines.size, elements.size

    @functools.cached_property
    def lines(self) -> Records:
        """The line records. Those of a compressed area are unpacked into memory on first use."""
        block, words = self._data_block, self.directory
        if self.is_compressed or (self._has_phantom_code and block.get("lines")):
            params = {name: words[name] for name in self.schema.model.records["plain_data"].params}
            params["comment_count"] = 0
            if self._has_phantom_code:
                params["validity_code"] = 0
            if self.is_compressed:
                data = self._unpacked()
            else:
                params["line_count"] = len(block["lines"])
                data = self.data[words["data_offset"] :][: len(block["lines"]) * self._line_size]
            block = self.schema.read_record("plain_data", data, self.tree["byte_order"], **params)
        if not isinstance(lines := block.get("lines"), Records):
            raise RequestError(f"{self.name} holds no pixels")
        return lines

    @property
    def pixels(self) -> Array:
        """(band, line, element) as stored: a read-only view of the file, in its byte order."""
        places, lines, elements = self.shape
        return self.lines.view("pixels").reshape(lines, elements, places).transpose(2, 0, 1)

    @functools.cached_property
    def bands(self) -> tuple[int, ...]:
        """The band numbers."""
        places = self.shape[0]
        if not self.has_level_map:
            return tuple(self._default_order.tolist())
        named = set(band_maps.bands_in_word(self.directory["band_map"]))
        if len(named) < places:
            named |= set(np.unique(self.levels()).tolist()) - {0}
        return tuple(sorted(named) or self._default_order.tolist())

    @functools.cached_property
    def has_level_map(self) -> bool:
        """Whether each line names its bands. A single band's map may be all zeros, and unused."""
        if self.directory["level_map_size"] < 1 or not self.prefix_has("level_map"):
            return False
        maps = self.lines.view("level_map")
        return self.shape[0] > 1 or bool(maps[:1].any() or maps.any())

    def prefix_has(self, name: str) -> bool:
        """Whether the record type of this area's lines has a field of this name."""
        return name in self.lines.choice.layouts[0][1].slots

    def prefixes(self, lines: Window = None, columns: Sequence[str] | None = None) -> Table:
        """The prefixes of some lines, with a column for each field."""
        stored = self.lines.choice.layouts[0][1].slots
        names = [name for name, slot in stored.items() if name != "pixels" and slot.size]
        return lists.read_list(self.lines[self._rows(lines)], None, columns or names)

    def valid_lines(self, lines: Window = None) -> Mask:
        """Whether each line carries the validity code. All do if the area has none."""
        rows, code = self.lines[self._rows(lines)], self.validity_code
        if not code or not self.prefix_has("validity"):
            return np.ones(len(rows), bool)
        return np.asarray(rows.view("validity") == code)

    def levels(self, lines: Window = None) -> Array:
        """(line, place): the band in each place of a line's elements, or 0 if there is none."""
        rows, places = self.lines[self._rows(lines)], self.shape[0]
        if not self.has_level_map:
            return np.broadcast_to(self._default_order, (len(rows), places))
        named = rows.view("level_map")[:, :places]
        if {self.directory["source_type"], self.directory["original_source_type"]} & {"VAS", "AAA"}:
            named = band_maps.band_of_vas_channel(named)
        levels = np.pad(named, ((0, 0), (0, places - named.shape[1])))
        return np.where(self.valid_lines(lines)[:, None], levels, 0)

    def band_number(self, band: int | None) -> int:
        """Check that the area has this band, and return it. None means its only band."""
        if band is None and len(self.bands) == 1:
            return self.bands[0]
        if band is not None and is_whole(band) and (band := int(band)) in self._band_set:
            return band
        listed = ", ".join(map(str, self.bands[:64])) + (", ..." if len(self.bands) > 64 else "")
        problem = "has several bands" if band is None else f"has no band {shown(band)}"
        raise RequestError(f"{self.name} {problem}; choose from {listed}")

    def band(
        self, band: int | None = None, lines: Window = None, elements: Window = None
    ) -> np.ma.MaskedArray[Any, Any]:
        """(line, element): a copy of one band's stored values. Only the window is read.

        A line is masked if it is invalid or lacks the band, and a pixel if it is `nodata`.
        """
        held = self.levels(lines) == self.band_number(band)
        window = self.pixels[:, self._rows(lines), as_slice(self.axes[1].indices(elements))]
        values = window[held.argmax(axis=1), np.arange(len(held))]
        absent = ~(held.any(axis=1) & self.valid_lines(lines))
        mask = absent[:, None].repeat(values.shape[1], axis=1)
        if self.nodata is not None:
            mask |= values == self.nodata
        return np.ma.MaskedArray(values.astype(values.dtype.newbyteorder("="), copy=False), mask)

    def calibration_as(self, record: str) -> dict[str, Any] | None:
        """The calibration block read as a record type of the schema, or None if that does not fit.

        `area["calibration"]` has most blocks as plain words.
        """
        if self.tree.get("calibration") is None:
            return None
        start, size = self.directory["calibration_offset"], self.directory["calibration_size"]
        data = self.data[start : start + size - size % 4]
        try:
            return self.schema.read_record(record, data, self.tree["byte_order"], size=len(data))
        except ParseError:
            return None

    def save(
        self, path: storage.FilePath, *, byte_order: str | None = None, overwrite: bool = False
    ) -> None:
        """Write the area whole or not at all, in its own byte order or in `big` or `little`."""
        tree = self._lossless_tree(byte_order)
        with storage.writing(path, overwrite) as stream:
            self.schema.program.build(tree, stream)

    def _lossless_tree(self, byte_order: str | None) -> dict[str, Any]:
        """A PNG stream that holds multi-byte numbers is unpacked to change their byte order."""
        tree, words = super()._lossless_tree(byte_order), self.directory
        if {tree["byte_order"], self.tree["byte_order"]} != {"big", "little"}:
            return tree
        if self._has_phantom_code:
            tree["directory"] = tree["directory"] | {"validity_code": 0}
        holds_numbers = words["element_size"] != 1 or words["prefix_size"]
        if self._has_phantom_code or (self.is_compressed and holds_numbers):
            tree["data"] = self._plain_data
        return with_text_kept(tree, self.tree["byte_order"], self.schema)

    @property
    def _tables_tree(self) -> dict[str, Any]:
        """A compressed area has the same table as its uncompressed form."""
        if not self.is_compressed:
            return self.tree
        code = {"validity_code": 0} if self._has_phantom_code else {}
        return self.tree | {"directory": self.directory | code, "data": self._plain_data}

    @property
    def _has_phantom_code(self) -> bool:
        """Whether the schema reads a validity code where the lines have none.

        It takes the missing value in word 36 for a code, as the JSON dumps that users keep do.
        """
        words = self.directory
        parts = ("documentation_size", "line_calibration_size", "level_map_size")
        has_no_room = 0 < words["prefix_size"] <= sum(words[name] or 0 for name in parts)
        is_missing = bool(words["validity_code"]) and not self.validity_code
        return is_missing and has_no_room and words["element_size"] != 4

    @property
    def _plain_data(self) -> dict[str, Any]:
        return {"lines": self.lines, "comments": self.comments}

    def _validate(self, report: Report) -> None:
        if self.is_compressed:
            self._unpacked()

    def close(self) -> None:
        vars(self).pop("lines", None)
        super().close()

    @functools.cached_property
    def _default_order(self) -> Array:
        return np.array(band_maps.bands_in_order(self.directory))

    @property
    def _line_size(self) -> int:
        words = self.directory
        return int(
            words["prefix_size"] + words["elements"] * words["bands"] * words["element_size"]
        )

    def _unpacked_size(self) -> int:
        """The size in bytes of a compressed area's lines, checked against the expansion limits."""
        packed = len(self._data_block["stream"])
        size: int = self.directory["line_count"] * self._line_size
        limit = max(storage.FREE_EXPANSION, storage.MAX_EXPANSION * packed)
        if size > (limit := min(limit, _MAX_DEFLATE_RATIO * packed)):
            message = f"{packed} bytes of PNG would expand to {size}, past the limit of {limit}"
            raise ParseError(message, file=self.name, path=_STREAM_PATH)
        return size

    def _unpacked(self) -> memoryview:
        from bytemap.formats.area.png import grey_rows

        block, rows = self._data_block, self.directory["line_count"]
        width = self._unpacked_size() // max(rows, 1)
        try:
            return grey_rows(bytes(block["signature"]) + bytes(block["stream"]), width, rows)
        except ParseError as error:
            error.file, error.path = self.name, _STREAM_PATH
            raise

    @functools.cached_property
    def _band_set(self) -> frozenset[int]:
        return frozenset(self.bands)

    @property
    def _data_block(self) -> dict[str, Any]:
        # Lenient reading leaves out what it cannot read.
        return self.tree.get("data") or {}

    def _rows(self, lines: Window) -> slice:
        return as_slice(self.axes[0].indices(lines))


def as_area(file: object) -> Area:
    """Check that an argument is an opened area, and return it."""
    if isinstance(file, Area):
        return file
    if isinstance(file, File):
        raise RequestError(f"{file.name} was read as {file.schema.name}, not as a McIDAS area")
    raise RequestError(f"found {shown(file)}, expected an area from bytemap.open")
