"""A model's flow and outputs, as polynomials that are quick to evaluate in the frame of a harmonic balance."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....arrays import Complexes, Mask
from ...core.data import ModelData, Output
from ...core.polynomial import Polynomial
from ...core.rational import Rational, Summation
from .frame import Frame, monomial_rates


@dataclass(frozen=True, eq=False)
class FramePolynomials:
    """The chosen `terms` of a model at μ = 0, as functions of z, z̄, ζ, ζ̄ and δ. Each is built when first used.

    They are polynomials, or with a `summation` rational functions.
    """

    model: ModelData
    frame: Frame
    terms: Mask
    summation: Summation | None
    _built_outputs: dict[tuple[Output, ...], Polynomial | Rational] = field(
        default_factory=dict, init=False, repr=False
    )

    @cached_property
    def flow(self) -> Polynomial | Rational:
        """The right-hand side f of ż = f, with a value for each master."""
        return self._function(self._dynamics)

    @cached_property
    def flow_and_gradient(self) -> Polynomial | Rational:
        """The flow f, followed by its derivative in each of the m + m + 3 coordinates z, z̄, ζ, ζ̄ and δ."""
        return self._function(self._dynamics, gradient=True)

    @cached_property
    def harmonic_of_monomial(self) -> Mask:
        """For a rotating frame, whether each monomial (row) turns at h = 0, 1, … (column) times Ω / period."""
        rates = self.frame.rates[:, 0] * self.frame.locked
        harmonics = np.rint(monomial_rates(self.model, rates) * self.frame.period)
        return harmonics[:, None] == np.arange(harmonics.max() + 1)

    def outputs(self, outputs: tuple[Output, ...]) -> Polynomial | Rational:
        """Return the polynomial that has a value for each of the outputs.

        In a rotating frame each monomial is a pure tone, so there it has a value for each harmonic of each output.
        """
        if outputs not in self._built_outputs:
            monomial_count = len(self.terms)
            coefficients = np.reshape([output.coefficients for output in outputs], (-1, monomial_count)).T
            if self.frame.rotating:
                by_harmonic = coefficients[:, :, None] * self.harmonic_of_monomial[:, None, :]
                coefficients = by_harmonic.reshape(monomial_count, -1)
            self._built_outputs[outputs] = self._function(coefficients)
        return self._built_outputs[outputs]

    @cached_property
    def _dynamics(self) -> Complexes:
        """The coefficients of the flow, less those that average to zero in a rotating frame."""
        if not self.frame.rotating:
            return self.model.dynamics
        # The frame was chosen for the model's own terms. Those beyond them may oscillate in it.
        rates = self.frame.rates[:, 0]
        turns_with_master = np.isclose(monomial_rates(self.model, rates)[:, None], rates)
        return self.model.dynamics * turns_with_master

    def _function(self, coefficients: Complexes, gradient: bool = False) -> Polynomial | Rational:
        """Return the sum of the kept terms with the given coefficients, perhaps followed by its gradient."""
        coordinates = self.model.monomials.coordinates
        kept = self.terms & ~self.model.monomials.exponents[:, coordinates.parameter].any(axis=1)
        exponents = self.model.monomials.exponents[kept, : coordinates.parameter.start]
        if self.summation:
            return Rational(exponents, coefficients[kept], self.summation, gradient)
        if gradient:
            return Polynomial.with_gradient(exponents, coefficients[kept], coordinates.state.stop, exponents.shape[1])
        return Polynomial(exponents, coefficients[kept], coordinates.state.stop)
