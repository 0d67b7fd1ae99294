"""The mathematics of each type of SPK and binary PCK segment.

A new type is a record `type_N` in the schema `spk` or `pck`, and an `Evaluator` in a table here.
"""

from __future__ import annotations

from bytemap.compute.ephemeris.evaluators import elements, polynomials, states
from bytemap.compute.ephemeris.evaluators.base import Evaluator

EVALUATORS: dict[int, type[Evaluator]] = {
    1: polynomials.Differences,
    2: polynomials.Chebyshev,
    3: polynomials.Chebyshev,
    5: states.TwoBody,
    8: states.EqualSteps,
    9: states.UnequalSteps,
    10: elements.TwoLineElements,
    12: states.EqualSteps,
    13: states.UnequalSteps,
    14: polynomials.UnequalChebyshev,
    15: elements.PrecessingConic,
    17: elements.Equinoctial,
    18: states.Esoc,
    19: states.EsocPieces,
    20: polynomials.ChebyshevRates,
    21: polynomials.Differences,
}

PCK_EVALUATORS: dict[int, type[Evaluator]] = {
    2: polynomials.Chebyshev,
    3: polynomials.UnequalChebyshev,
    20: polynomials.ChebyshevRates,
}
"""Their states are three angles, and then their rates or in type 3 an angular velocity."""
