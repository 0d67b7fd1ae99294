"""The types of segment that give states.

A new type is a record `type_N` in the schema `spk`, and an `Evaluator` in this table. To be written
as well as read, it has a static `fields_for`, which turns a caller's data into the record's fields.
"""

from __future__ import annotations

from bytemap.compute.ephemeris.evaluators.base import Evaluator
from bytemap.compute.ephemeris.evaluators.polynomials import Chebyshev, Differences
from bytemap.compute.ephemeris.evaluators.states import EqualSteps, TwoBody, UnequalSteps

EVALUATORS: dict[int, type[Evaluator]] = {
    1: Differences,
    2: Chebyshev,
    3: Chebyshev,
    5: TwoBody,
    8: EqualSteps,
    9: UnequalSteps,
    12: EqualSteps,
    13: UnequalSteps,
    21: Differences,
}
