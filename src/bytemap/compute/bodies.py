"""NAIF's numbers for bodies, and their names."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bytemap.errors import RequestError, shown, suggestion

Body = int | str
"""A body's NAIF number, or its name."""

BARYCENTRE = 0
"""The number of the solar system's barycentre."""


@functools.cache
def built_in_names() -> tuple[tuple[str, int], ...]:
    """Each name that needs no kernel, with its number. A number's last name is the one shown."""
    lines = Path(__file__).with_name("body_names.txt").read_text("ascii").splitlines()
    rows = (line.split(", ") for line in lines if not line.startswith("#"))
    return tuple((name, int(code)) for code, *names in rows for name in reversed(names))


class Bodies:
    """The built-in names, and extra pairs of a name and a number. The later pair wins.

    As in SPICE, case and repeated blanks do not matter. A name that is not known may also be
    spelled with `_`, `-` or a blank in place of another, if only one body then fits.
    """

    def __init__(self, extra: Iterable[tuple[str, int]] = ()) -> None:
        pairs = [(name, name, code) for name, code in built_in_names()]
        pairs += [(_normal(name), name, code) for name, code in extra]
        self._codes = {key: code for key, _, code in pairs}
        self._names = {code: name for key, name, code in pairs if self._codes[key] == code}

    def code(self, body: Body) -> int:
        """The number of a body. Any number passes; a name must be known."""
        if isinstance(body, int | np.integer):
            return int(body)
        text = str(body)
        for key in (text, _normal(text)):
            if key in self._codes:
                return self._codes[key]
        with contextlib.suppress(ValueError):
            return int(text)
        if len(codes := self._codes_by_loose_name.get(_loose(text), set())) == 1:
            return next(iter(codes))
        raise RequestError(
            f"there is no body named {shown(body)}; give its NAIF number, or "
            + suggestion(text, self._codes)
        )

    @functools.cached_property
    def _codes_by_loose_name(self) -> dict[str, set[int]]:
        codes: dict[str, set[int]] = {}
        for name, code in self._codes.items():
            codes.setdefault(_loose(name), set()).add(code)
        return codes

    def name(self, code: int) -> str | None:
        return self._names.get(code)

    def names(self, code: int) -> list[str]:
        """All the names of a body in capitals, the latest first."""
        return [name for name, each in reversed(self._codes.items()) if each == code]

    def label(self, code: int) -> str:
        """A body for people: `MOON (301)`, or its number alone."""
        return f"{self._names[code]} ({code})" if code in self._names else str(code)


def _normal(name: str) -> str:
    return " ".join(name.upper().split())


def _loose(name: str) -> str:
    return _normal(name.replace("_", " ").replace("-", " ")).replace("BARYCENTRE", "BARYCENTER")
