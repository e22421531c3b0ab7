"""The direct parametrisation of invariant manifolds, for any first-order differential-algebraic system."""

from .accuracy import judging_truncations
from .monomials import Coordinates, Monomials, Truncation
from .parametrise import Parametrisation, System, extend, linear_part, parametrise
from .styles import STYLES, Style

__all__ = [
    "STYLES",
    "Coordinates",
    "Monomials",
    "Parametrisation",
    "Style",
    "System",
    "Truncation",
    "extend",
    "judging_truncations",
    "linear_part",
    "parametrise",
]
