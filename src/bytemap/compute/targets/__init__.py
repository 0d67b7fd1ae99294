"""Where the targets of a TOSS catalogue are."""

from bytemap.compute.targets.earth import Orbit
from bytemap.compute.targets.location import Location, locate

__all__ = ["Location", "Orbit", "locate"]
