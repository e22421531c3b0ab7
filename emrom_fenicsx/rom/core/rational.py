"""A model's series as rational functions, which go on where the series diverge.

With one master in complex normal form, a series is a sum of groups zᵃ z̄ᵇ ζᶜ ζ̄ᵈ δᵉ g(|z|²), with a or b zero.
Each g is replaced by a Padé approximant, after Kaszás and Haller (Nature Communications, 2025).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polypow, polyval

from ...arrays import Complexes, Integers
from .data import ModelData
from .pade import Approximants, diagonal_approximants, inverse_poles, is_near_axis, pade, product
from .polynomial import monomial_values
from .truncation import tolerance_of

# Below this order the backbone has too few terms for an approximant.
_LEAST_ORDER = 5

# Rational functions are used up to this multiple of the series' radius in |z|².
_REACH = 40.0

# A pole of the backbone is true if the approximant with one term less has one within this relative distance.
_SAME_POLE = 0.5

# A pole is spurious if it lies nearer than this part of the way to a true one on the positive axis.
_BEFORE_TRUE_POLE = 0.7

# Beyond this part of its radius a series converges slowly. Within it, only a large error shows that some group fails.
_SLOW_CONVERGENCE, _LARGE_ERROR = 0.5, 0.1

# Rational functions take the place of the series if their estimated error is so many times smaller.
_LEAST_GAIN = 2.0


@dataclass(frozen=True)
class Summation:
    """How a model's series are summed as rational functions.

    Attributes
    ----------
    radius
        The |z|² at which the series of the backbone diverges.
    barrier
        The |z|² of a singularity on the positive axis, as where a gap closes. It is infinite if there is none.
    back
        How many steps below its highest approximant each group is taken. More than 0 serves to estimate the error.
    """

    radius: float
    barrier: float
    back: int = 0

    @property
    def reach(self) -> float:
        """The |z|² up to which the approximants may have a meaning."""
        return min(_REACH * self.radius, self.barrier)

    def approximants(self, series: Complexes, harmonic: int) -> Approximants:
        """Return the approximants of some groups with a + b = `harmonic`. All are in powers of |z|² / radius."""
        known_pole = np.array([1.0, 1.0] if self.barrier > self.radius else [1.0])
        # Past the radius no overtone outgrows the fundamental, which its few terms cannot tell.
        damping = polypow(known_pole, max(harmonic - 1, 0) // 2)[None]
        clear = min(_REACH, _BEFORE_TRUE_POLE * self.barrier / self.radius)
        damped = product(series, damping)[:, : series.shape[1]]
        numerators, denominators = diagonal_approximants(damped, clear, known_pole[None], self.back)
        return Approximants(numerators, product(denominators, damping))


class Group(NamedTuple):
    """The exponent of a group's first monomial, and the position of each of its monomials by rising power of |z|²."""

    base: Integers
    members: Integers

    @property
    def harmonic(self) -> int:
        """The degree of the first monomial in z and z̄."""
        return int(self.base[:2].sum())


def groups_of(exponents: Integers) -> list[Group]:
    """Return the groups of some monomials, which come by rising degree and have z and z̄ in their first columns."""
    bases = exponents.copy()
    bases[:, :2] -= exponents[:, :2].min(axis=1, keepdims=True)
    distinct, number = np.unique(bases, axis=0, return_inverse=True)
    return [Group(base, np.flatnonzero(number == k)) for k, base in enumerate(distinct)]


def summation_of(model: ModelData) -> Summation | None:
    """Return how a model's series can be summed as rational functions, or None if they cannot or may not be."""
    is_suited = len(model.masters) == 1 and model.style == "complex-normal-form" and model.order >= _LEAST_ORDER
    if not (is_suited and model.rational):
        return None
    exponents = model.monomials.exponents
    is_backbone = (model.monomials.external_degree == 0) & (exponents[:, 0] == exponents[:, 1] + 1)
    backbone = model.dynamics[is_backbone, 0]
    if len(backbone) < (_LEAST_ORDER + 1) // 2 or not backbone[1:].all():
        return None

    guess = float(np.abs(backbone[1] / backbone[-1]) ** (1 / (len(backbone) - 2)))
    scaled = (backbone * guess ** np.arange(len(backbone)))[None]
    lengths = (len(backbone), len(backbone) - 1)
    last, previous = (inverse_poles(pade(scaled[:, :n], (n - 1) // 2).denominators)[0] for n in lengths)
    distances = np.abs(last[:, None] - previous).min(axis=1, initial=np.inf)
    confirmed = last[distances < _SAME_POLE * np.abs(last)]
    barriers = guess / np.abs(confirmed[is_near_axis(confirmed)])
    radius = guess / np.abs(confirmed).max() if len(confirmed) else guess
    return Summation(float(radius), float(barriers.min(initial=np.inf)))


def converges_badly(model: ModelData, summation: Summation, largest_z: float, error: float) -> bool:
    """Return whether a result of the series, with some estimated error, is worth trying with rational functions."""
    is_near_radius = largest_z**2 > _SLOW_CONVERGENCE * summation.radius
    # The comparison is negated so that an error of NaN counts too.
    return not error <= (tolerance_of(model) / 2 if is_near_radius else _LARGE_ERROR)


def is_better(rational_error: float, series_error: float) -> bool:
    """Return whether rational functions are clearly better than the series, given the estimated error of each."""
    return rational_error < 1 and not series_error <= _LEAST_GAIN * rational_error


class Rational:
    """A vector of rational functions of z, z̄, ζ, ζ̄ and δ, made from the terms that `Polynomial` takes.

    With `gradient`, the vector is followed by its derivative in each of those variables.
    """

    def __init__(self, exponents: Integers, coefficients: Complexes, summation: Summation, gradient: bool) -> None:
        self._radius = summation.radius
        self._gradient = gradient
        # Each entry is the part that one group has in one component. Those of one shape are made together.
        by_shape: dict[tuple[int, int], list[tuple[Integers, int, Complexes]]] = {}
        for group in groups_of(exponents):
            series = coefficients[group.members].T * self._radius ** np.arange(len(group.members))
            for component in np.flatnonzero(series.any(axis=1)):
                shape = (group.harmonic, len(group.members))
                by_shape.setdefault(shape, []).append((group.base, int(component), series[component]))
        entries = [entry for alike in by_shape.values() for entry in alike]
        parts = [
            summation.approximants(np.array([series for *_, series in alike]), harmonic)
            for (harmonic, _), alike in by_shape.items()
        ]
        self._bases = np.reshape([base for base, *_ in entries], (-1, exponents.shape[1])).astype(int)
        self._sum = np.eye(coefficients.shape[1])[[component for _, component, _ in entries]]
        self._numerators = _as_columns([part.numerators for part in parts])
        self._denominators = _as_columns([part.denominators for part in parts])

    def __call__(self, points: Complexes) -> Complexes:
        """Return the values, of shape (..., components), at points of shape (..., variables)."""
        x = points.reshape(-1, points.shape[-1]).T
        s = x[0] * x[1] / self._radius
        denominators = polyval(s, self._denominators)
        g = polyval(s, self._numerators) / denominators
        bases = monomial_values(self._bases, x)
        parts = [bases * g]
        if self._gradient:
            slopes = polyval(s, polyder(self._numerators)) - g * polyval(s, polyder(self._denominators))
            through_g = bases * slopes / (denominators * self._radius)
            for variable, step in enumerate(np.eye(len(x), dtype=int)):
                lowered = monomial_values(np.maximum(self._bases - step, 0), x)
                parts.append(self._bases[:, variable, None] * lowered * g)
            parts[1] += through_g * x[1]
            parts[2] += through_g * x[0]
        values = np.hstack([part.T @ self._sum for part in parts])
        return values.reshape(*points.shape[:-1], values.shape[-1])


def _as_columns(polynomials: list[Complexes]) -> Complexes:
    """Return several batches of polynomials as one array, with a row for each power and a column for each of them."""
    width = max((batch.shape[1] for batch in polynomials), default=1)
    padded = [np.pad(batch, ((0, 0), (0, width - batch.shape[1]))) for batch in polynomials]
    return np.vstack([np.empty((0, width)), *padded]).T
