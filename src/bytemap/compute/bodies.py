"""NAIF's numbers for bodies, and their names."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable

import numpy as np

from bytemap.errors import RequestError, shown, suggestion

Body = int | str
"""A body's NAIF number, or its name."""

BARYCENTRE = 0
"""The number of the solar system's barycentre."""

# Each planet, then its satellites in the order of their numbers.
_SYSTEMS = (
    "MERCURY",
    "VENUS",
    "EARTH MOON",
    "MARS PHOBOS DEIMOS",
    "JUPITER IO EUROPA GANYMEDE CALLISTO AMALTHEA HIMALIA ELARA PASIPHAE SINOPE LYSITHEA CARME "
    "ANANKE LEDA THEBE ADRASTEA METIS",
    "SATURN MIMAS ENCELADUS TETHYS DIONE RHEA TITAN HYPERION IAPETUS PHOEBE JANUS EPIMETHEUS "
    "HELENE TELESTO CALYPSO ATLAS PROMETHEUS PANDORA PAN",
    "URANUS ARIEL UMBRIEL TITANIA OBERON MIRANDA CORDELIA OPHELIA BIANCA CRESSIDA DESDEMONA "
    "JULIET PORTIA ROSALIND BELINDA PUCK",
    "NEPTUNE TRITON NEREID NAIAD THALASSA DESPINA GALATEA LARISSA PROTEUS",
    "PLUTO CHARON NIX HYDRA KERBEROS STYX",
)

# A number's last name is the one that is shown.
_OTHERS = {
    0: ("SSB", "SOLAR SYSTEM BARYCENTER"),
    3: ("EMB", "EARTH MOON BARYCENTER", "EARTH BARYCENTER"),
    10: ("SUN",),
    -12: ("PIONEER 12", "LADEE"),
    -18: ("LCROSS", "MGN", "MAGELLAN"),
    -23: ("PIONEER-10",),
    -24: ("PIONEER-11",),
    -27: ("VIKING 1 ORBITER",),
    -30: ("DS-1", "VIKING 2 ORBITER"),
    -31: ("VG1", "VOYAGER 1"),
    -32: ("VG2", "VOYAGER 2"),
    -40: ("CLEMENTINE",),
    -41: ("MEX", "MARS EXPRESS"),
    -48: ("HST", "HUBBLE SPACE TELESCOPE"),
    -53: ("MARS ODYSSEY",),
    -61: ("JUNO",),
    -64: ("OSIRIS-REX",),
    -74: ("MRO", "MARS RECON ORBITER"),
    -76: ("MSL", "MARS SCIENCE LABORATORY"),
    -77: ("GLL", "GALILEO", "GALILEO ORBITER"),
    -79: ("SPITZER",),
    -82: ("CASSINI",),
    -85: ("LRO", "LUNAR RECONNAISSANCE ORBITER"),
    -94: ("MARS OBSERVER", "MGS", "MARS GLOBAL SURVEYOR"),
    -98: ("NEW HORIZONS",),
    -143: ("TGO", "TRACE GAS ORBITER"),
    -155: ("KPLO",),
    -168: ("M2020", "PERSEVERANCE"),
    -170: ("JWST", "JAMES WEBB SPACE TELESCOPE"),
    -189: ("INSIGHT",),
    -202: ("MAVEN",),
    -203: ("DAWN",),
    -226: ("ROSETTA",),
    -236: ("MESSENGER",),
    1000012: ("CHURYUMOV-GERASIMENKO",),
    1000036: ("HALLEY",),
    2000001: ("CERES",),
    2000002: ("PALLAS",),
    2000004: ("VESTA",),
    2000021: ("LUTETIA",),
    2000433: ("EROS",),
    2025143: ("ITOKAWA",),
    2101955: ("BENNU",),
    2162173: ("RYUGU",),
    2431010: ("IDA",),
    9511010: ("GASPRA",),
}


def built_in_names() -> Iterable[tuple[str, int]]:
    """Each name that needs no kernel, with its number."""
    for system, members in enumerate(_SYSTEMS, 1):
        planet, *satellites = members.split()
        yield f"{planet} BARYCENTER", system
        yield planet, 100 * system + 99
        yield from ((name, 100 * system + number) for number, name in enumerate(satellites, 1))
    yield from ((name, code) for code, names in _OTHERS.items() for name in names)


class Bodies:
    """The built-in names, and extra pairs of a name and a number. The later pair wins."""

    def __init__(self, extra: Iterable[tuple[str, int]] = ()) -> None:
        pairs = [*built_in_names(), *extra]
        self._codes = {_plain(name): code for name, code in pairs}
        self._names = {code: name for name, code in pairs if self._codes[_plain(name)] == code}

    def code(self, body: Body) -> int:
        """The number of a body. Any number passes; a name must be known."""
        if isinstance(body, int | np.integer):
            return int(body)
        text = str(body)
        if (code := self._codes.get(text, self._codes.get(_plain(text)))) is not None:
            return code
        with contextlib.suppress(ValueError):
            return int(text)
        raise RequestError(
            f"there is no body named {shown(body)}; give its NAIF number, or "
            + suggestion(text, self._codes)
        )

    def name(self, code: int) -> str | None:
        return self._names.get(code)

    def label(self, code: int) -> str:
        """A body for people: `MOON (301)`, or its number alone."""
        return f"{self._names[code]} ({code})" if code in self._names else str(code)


def _plain(name: str) -> str:
    words = name.upper().replace("_", " ").replace("-", " ").split()
    return " ".join(words).replace("BARYCENTRE", "BARYCENTER")
