"""An undriven model along one of its parameters: its errors, its zero of κ and its capacitances."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf, nan

import numpy as np
from scipy.optimize import brentq

from ...arrays import Mask, Reals
from ..core.data import ModelData, Parameter, residual_capacitance_of
from ..steady.backbone import af_coefficient
from ..steady.electrical import motional_capacitances
from .parameters import unit_of, without_drive
from .recentring import recentred
from .validity import TOLERANCES, describe_excess, farthest_valid, frequency_error, roughened
from .veering import veering_towards

# The step in μ of a central difference.
_DIFFERENCE_STEP = 1e-5
# A static value counts as zero below this share of 1/√κ, the amplitude at which the nonlinearity dominates.
_NEGLIGIBLE_STATIC = 1e-5
# κ comes from the terms of degree 3, so its change with a parameter comes from those of this degree.
_DEGREE_OF_KAPPA_SLOPE = 4
# The valid range is searched to this multiple of the farthest value's distance, or of the parameter's scale.
_SEARCH_REACH = 2

# A zero of κ is bracketed between this many samples, and located to this share of their span.
_ZERO_SAMPLES = 13
_ZERO_TOLERANCE = 1e-9
# Where κ changes sign but stays above this share of its change over the bracket, it has a pole and not a zero.
_POLE_THRESHOLD = 1e-3

# A voltage between the two groups of conductors counts as small below this share of the parameter's shift.
_SMALL_VOLTAGE = 0.25


@dataclass(frozen=True, eq=False)
class ParameterLine:
    """An undriven model along one of its parameters, with the others as built."""

    model: ModelData
    parameter: Parameter

    @classmethod
    def of(cls, model: ModelData, parameter: Parameter) -> ParameterLine:
        """Return the line of a model that may have a drive, whose terms are left out."""
        return cls(without_drive(model), parameter)

    @cached_property
    def probe(self) -> str | None:
        """The probe at which errors are judged: the first that moves, or else the first, or None if there is none."""
        moving = [name for name, kappa in af_coefficient(self.model).items() if kappa is not None]
        return next(iter(moving or self.model.probes), None)

    @property
    def unit(self) -> str:
        """The unit of the parameter."""
        return unit_of(self.model, self.parameter)

    @property
    def swept_conductors(self) -> Mask:
        """Whether the parameter moves each conductor's voltage, in the order of the model's charges."""
        return np.isin(list(self.model.charges), self.parameter.inputs)

    def mu(self, value: float) -> Reals:
        """Return the coordinates μ of all parameters when this one has the given value."""
        is_this_one = np.array([each is self.parameter for each in self.model.parameters])
        return (value - self.parameter.value) / self.parameter.scale * is_this_one

    def model_at(self, value: float) -> ModelData | None:
        """Return the model about its equilibrium at a value of the parameter, or None if there is none."""
        return recentred(self.model, self.mu(value))

    def errors(self, mu: Reals) -> dict[str, float]:
        """Return the estimated relative error at μ of each quantity in `TOLERANCES`.

        It is the change that the last term in μ makes. It is infinite where there is no equilibrium, and past a
        veering with a mode that is not a master.
        """
        full_model = recentred(self.model, mu)
        rough_model = recentred(roughened(self.model, mu), mu, like=self.model)
        if full_model is None or rough_model is None or veering_towards(self.model, mu):
            return dict.fromkeys(TOLERANCES, inf)
        full = self._quantities(full_model)
        rough = self._quantities(rough_model)

        sizes = self._reference_sizes(full)
        errors = {"frequency": frequency_error(full_model.eigenvalues, rough_model.eigenvalues)}
        errors |= {key: float(abs(full[key] - rough[key]) / size) if size else 0.0 for key, size in sizes.items()}
        lacks_kappa_slope = self.model.monomials.degree.max() < _DEGREE_OF_KAPPA_SLOPE
        if sizes["af_coefficient"] and mu.any() and lacks_kappa_slope:
            errors["af_coefficient"] = inf
        return errors

    def valid_range(self, values: Reals) -> tuple[float, float]:
        """Return the two values between which all errors are within tolerance. `values` sets how far to search."""

        def is_valid(value: float) -> bool:
            return not describe_excess(self.errors(self.mu(value)))

        built = self.parameter.value
        reach = _SEARCH_REACH * max(abs(self.parameter.scale), np.abs(values - built).max())
        return farthest_valid(is_valid, built, built - reach), farthest_valid(is_valid, built, built + reach)

    def zero_af(self, low: float, high: float) -> float | None:
        """Return the zero of κ between two values that is nearest to where the model was built, or None."""

        def kappa_or_zero(value: float) -> float:
            return np.nan_to_num(self._kappa(value))

        samples = [(value, self._kappa(value)) for value in np.linspace(low, high, _ZERO_SAMPLES)]
        zeros = []
        for (left, kappa_left), (right, kappa_right) in pairwise(samples):
            if kappa_left * kappa_right < 0:
                root = brentq(kappa_or_zero, left, right, xtol=_ZERO_TOLERANCE * (high - low))
                # κ also changes sign through a pole, where another master passes twice the frequency.
                is_pole = abs(self._kappa(root)) > _POLE_THRESHOLD * abs(kappa_left - kappa_right)
                if not is_pole:
                    zeros.append(root)
        return min(zeros, key=lambda zero: abs(zero - self.parameter.value), default=None)

    def held_capacitances(self, value: float) -> Reals | None:
        """Return the charge on each conductor for a volt on the swept ones, with the solid held still.

        Charges are linear in the voltages at a fixed shape, so with only two voltages this is each charge over their
        difference. It is None unless the swept conductors share one voltage and the others share another.

        A piezoelectric or a floating charge adds charges of its own. Then the capacitance as built is taken to change
        as the charges' slopes do, less the masters' part in those.
        """
        if self.model.capacitance is not None and self._has_other_charges:
            changes = self._slopes_with_masters_held(value) - self._slopes_with_masters_held(self.parameter.value)
            return self.model.capacitance @ self.swept_conductors + changes
        levels = {name: self.model.inputs[name].dc for name in self.model.charges}
        swept_levels = {level for name, level in levels.items() if name in self.parameter.inputs}
        other_levels = {level for name, level in levels.items() if name not in self.parameter.inputs}
        if len(swept_levels) != 1 or len(other_levels) != 1:
            return None

        shift = value - self.parameter.value
        voltage = swept_levels.pop() + shift - other_levels.pop()
        if abs(voltage) <= _DIFFERENCE_STEP * abs(self.parameter.scale):
            return self.charge_slopes(value)
        charges = self._charges(value)
        if abs(voltage) < _SMALL_VOLTAGE * abs(shift):
            # Dividing by a small voltage would magnify the series' error. Nearly all of that error is also in
            # the charges at zero voltage, which should vanish, so they are taken off.
            charges = charges - self._charges(value - voltage)
        return charges / voltage

    def capacitance_matrix(self, value: float) -> Reals | None:
        """Return Maxwell's capacitance matrix at a value of the parameter, or None if the charges do not tell it.

        They tell it if the swept conductors, or the others, are a single one. The capacitances within the remaining
        group stay as built.
        """
        swept = self.swept_conductors
        swept_column = self.held_capacitances(value)
        as_built = self.model.capacitance
        if swept_column is None or as_built is None:
            return None
        if swept.sum() == 1:
            lone = swept
            lone_column = swept_column
        elif (~swept).sum() == 1:
            lone = ~swept
            lone_column = -swept_column  # Each row of the matrix adds up to zero.
        else:
            return None

        # The change is a capacitor from the lone conductor to each other one, which lowers their mutual entry.
        added = (as_built @ lone - lone_column)[~lone]
        incidence = np.eye(len(lone))[~lone] - lone
        return as_built + incidence.T @ (added[:, None] * incidence)

    def charge_slopes(self, value: float) -> Reals:
        """Return the derivative of each conductor's charge in the parameter, with the solid free to follow."""
        step = _DIFFERENCE_STEP * self.parameter.scale
        return (self._charges(value + step) - self._charges(value - step)) / (2 * step)

    @property
    def _has_other_charges(self) -> bool:
        """Whether the charges are more than the capacitance matrix times the voltages."""
        model = self.model
        if not model.mode_coordinates or not self.swept_conductors.any():
            return False
        has_given_charge = any(each.unit == "C" and each.dc for each in model.inputs.values())
        return has_given_charge or residual_capacitance_of(model) is not None

    def _slopes_with_masters_held(self, value: float) -> Reals:
        model = self.model_at(value)
        of_masters = nan if model is None else motional_capacitances(model) @ self.swept_conductors
        return self.charge_slopes(value) - of_masters

    def _charges(self, value: float) -> Reals:
        """Return each conductor's charge at rest, or NaN where there is no equilibrium."""
        model = self.model_at(value)
        if model is None:
            return np.full(len(self.model.charges), nan)
        return np.array([charge.coefficients[0].real for charge in model.charges.values()])

    def _kappa(self, value: float) -> float:
        """Return κ at the judged probe, or NaN where there is no equilibrium or no κ."""
        model = self.model_at(value)
        if model is None:
            return nan
        return self._quantities(model)["af_coefficient"] or nan

    def _quantities(self, model: ModelData) -> dict[str, float]:
        """Return the quantities that are judged at the probe, with zero for those that the model does not have."""
        if self.probe is None:
            return {"static": 0.0, "af_coefficient": 0.0}
        kappa = af_coefficient(model)[self.probe] or 0.0
        return {"static": static_value(model, self.probe), "af_coefficient": kappa}

    @cached_property
    def _quantities_as_built(self) -> dict[str, float]:
        """The judged quantities at the value that the model was built at."""
        return self._quantities(self.model)

    def _reference_sizes(self, quantities: dict[str, float]) -> dict[str, float]:
        """Return the size that each quantity's error is relative to.

        The static value and κ may pass through zero, so theirs is the larger of the quantity here and as built.
        """
        as_built = self._quantities_as_built
        static = max(abs(quantities["static"]), abs(as_built["static"]))
        kappa = max(abs(quantities["af_coefficient"]), abs(as_built["af_coefficient"]))
        if kappa:
            # A balanced device does not move at all, and the ratio of two round-offs means nothing.
            static = max(static, _NEGLIGIBLE_STATIC / np.sqrt(kappa))
        return {"static": static, "af_coefficient": kappa}


def static_value(model: ModelData | None, probe: str) -> float:
    """Return a probe's value at rest, or NaN if there is no model."""
    if model is None:
        return nan
    return float(model.probes[probe].coefficients[0].real)
