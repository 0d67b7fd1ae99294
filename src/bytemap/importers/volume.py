"""Finds the files that a label names. It is untrusted, so they must be in its folder or volume.

Names match in any letter case, since archives were copied from media that had only capitals. A
file may be compressed. A symbolic link counts as the file that it leads to.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

from bytemap import storage
from bytemap.errors import FileError, shown

_VOLUME_MARKS = ("voldesc.cat", "voldesc.sfd")
_MOST_LEVELS = 8
_OLD_FOLDERS = re.compile(r"\[([^\]]*)\](.+)")


class Volume:
    """The files around a label. `label` is None if the label is not on the disk."""

    def __init__(self, label: Path | None) -> None:
        self._label = label
        self._listings: dict[Path, dict[str, str]] = {}
        self.found: set[Path] = set()

    def data_file(self, name: str) -> Path:
        """A file by its path from the label's folder or volume, or as `[FOLDER.INNER]NAME`."""
        folder = self._folder(name)
        if old := _OLD_FOLDERS.fullmatch(name):
            path = "/".join([*filter(None, old[1].split(".")), old[2]])
            return self._first([self._top() or folder, folder], path, "in its volume")
        is_from_top = re.match(r"\w+[/\\]", name) and not self._below(folder, name)
        return self._first([(is_from_top and self._top()) or folder], name, "beside the label")

    def format_file(self, name: str) -> Path:
        """A file that is beside the label, or in the LABEL folder of its volume."""
        folder = self._folder(name)
        if _OLD_FOLDERS.fullmatch(name) or self._below(folder, name):
            return self.data_file(name)
        shared = [above / own for above in self._ancestors() if (own := self._name(above, "label"))]
        return self._first(shared[:1], name, "beside the label or in its volume's LABEL folder")

    def _folder(self, name: str) -> Path:
        if self._label is None:
            raise FileError(f"the label names {shown(name)}; open the label by its path to find it")
        if re.match(r"[/\\]|\w+:", name) or "\0" in name:
            raise _outside(name)
        return self._label.parent

    def _ancestors(self) -> list[Path]:
        """The label's folder and those above it, up to the top of its volume."""
        assert self._label is not None
        found = []
        for folder in Path(os.path.abspath(self._label)).parents[:_MOST_LEVELS]:
            found.append(folder)
            if self._is_top(folder):
                break
        return found

    def _is_top(self, folder: Path) -> bool:
        return any(self._name(folder, mark) for mark in _VOLUME_MARKS)

    def _top(self) -> Path | None:
        return next(filter(self._is_top, self._ancestors()[-1:]), None)

    def _first(self, folders: list[Path], name: str, where: str) -> Path:
        for folder in folders:
            path = self._below(folder, name)
            if not self._is_inside(path or folder / name.replace("\\", "/"), folder):
                raise _outside(name)
            if path is not None:
                self.found.add(path)
                return path
        raise FileError(f"the label names {shown(name)}, but there is no such file {where}")

    def _is_inside(self, path: Path, folder: Path) -> bool:
        assert self._label is not None
        real = Path(os.path.realpath(path))
        # A LABEL folder that is itself a link must not lead out of the volume.
        allowed = Path(os.path.realpath(folder.parent), folder.name)
        if real.is_relative_to(
            os.path.realpath(folder) if folder == self._label.parent else allowed
        ):
            return True
        return (top := self._top()) is not None and real.is_relative_to(os.path.realpath(top))

    def _below(self, folder: Path, name: str) -> Path | None:
        *inner, last = re.split(r"[/\\]", name)
        for part in inner:
            folder /= self._name(folder, part) or part
        if last in ("", ".", ".."):
            return None
        for wanted in (Path(last), *storage.compressed_names(Path(last))):
            own = self._name(folder, wanted.name)
            if own and os.path.isfile(folder / own):
                return folder / own
        return None

    def _name(self, folder: Path, name: str) -> str | None:
        """A name as a folder spells it. Copies of CD-ROMs may have `;1` after it."""
        if name and os.path.lexists(folder / name):
            return name
        if folder not in self._listings:
            try:
                names = sorted(os.listdir(folder))
            except OSError:
                names = []
            self._listings[folder] = {each.lower().removesuffix(";1"): each for each in names}
        return self._listings[folder].get(name.lower())


def _outside(name: str) -> FileError:
    return FileError(
        f"the label names {shown(name)}, which is outside its folder and volume, and is not read"
    )
