"""An opened text kernel."""

from __future__ import annotations

import functools
import os
import re
from pathlib import Path

from bytemap.engine.schema import bundled_schema
from bytemap.engine.text_form import plain_text
from bytemap.errors import FileError
from bytemap.files.checking import Diagnostic, Report
from bytemap.files.file import File
from bytemap.formats.text_kernel.pool import Assignment, Pool, Warn, assignments

_TO_LOAD, _SYMBOLS, _FOLDERS = "KERNELS_TO_LOAD", "PATH_SYMBOLS", "PATH_VALUES"
_LONGEST_PATH = 1024
# The first variable that begins like one of these decides.
_KINDS = {_TO_LOAD: "MK", "DELTET/": "LSK", "SCLK": "SCLK", "FRAME": "FK", "BODY": "PCK"}


class TextKernel(File):
    """Leap seconds, planetary constants, a spacecraft clock, or a list of other kernels."""

    @functools.cached_property
    def assignments(self) -> tuple[Assignment, ...]:
        return self._parse(warn=lambda warning: None)

    def _parse(self, warn: Warn) -> tuple[Assignment, ...]:
        return tuple(assignments(plain_text(self.data, self.name), self.name, warn))

    @functools.cached_property
    def variables(self) -> Pool:
        """Each variable's values, as a tuple of numbers or of text."""
        return Pool(self.assignments)

    @property
    def kind(self) -> str | None:
        """LSK, PCK, SCLK, MK or FK, to judge by the variables."""
        for prefix, kind in _KINDS.items():
            if any(name.startswith(prefix) for name in self.variables):
                return kind
        return None

    def listed_names(self) -> list[str]:
        """The files that a meta-kernel lists, with its path symbols filled in."""
        symbols, folders = self._joined(_SYMBOLS), self._joined(_FOLDERS)
        if len(symbols) != len(folders):
            given = _SYMBOLS if symbols else _FOLDERS
            raise self.variables.error(given, f"as many {_SYMBOLS} as {_FOLDERS}")
        names = self._joined(_TO_LOAD)
        if not symbols:
            return names
        meanings = dict(zip(symbols, folders, strict=True))
        longest_first = sorted(symbols, key=len, reverse=True)
        symbol = re.compile(rf"\$({'|'.join(map(re.escape, longest_first))})")
        filled = (symbol.sub(lambda match: meanings[match[1]], name) for name in names)
        return [self._checked(path, _TO_LOAD) for path in filled]

    def listed_paths(self) -> list[Path]:
        """Where those files are: from the working folder, as in SPICE, or else from this file's."""
        return [self._located(name) for name in self.listed_names()]

    def _located(self, name: str) -> Path:
        for path in (name, os.path.join(os.path.dirname(self.name), name)):
            if os.path.isfile(path):
                return Path(path)
        raise FileError(
            f"{self.name} lists {name}, which is not a file; looked in the working "
            "folder and in the meta-kernel's own"
        )

    def _joined(self, name: str) -> list[str]:
        """The texts of a variable. One that ends in + continues in the next."""
        lines = "\n".join(self.variables.texts(name))
        joined = lines.replace("+\n", "").split("\n") if name in self.variables else []
        return [self._checked(path, name) for path in joined]

    def _checked(self, path: str, name: str) -> str:
        if len(path) > _LONGEST_PATH:
            raise self.variables.error(name, f"paths of at most {_LONGEST_PATH} characters")
        return path

    def _validate(self, report: Report) -> None:
        self._parse(lambda warning: report(Diagnostic(warning, is_warning=True)))
        self.listed_names()


def open_text_kernel(path: Path, data: memoryview, lenient: bool) -> TextKernel:
    return TextKernel(data, bundled_schema("text-kernel"), str(path), lenient)
