"""An undriven model along one of its parameters: its errors, its zero of κ and its capacitances."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf, nan

import numpy as np
from scipy.optimize import brentq

from ...arrays import Reals
from ...errors import NoSolutionError
from ..core.data import ModelData, Parameter
from ..core.substitution import restricted
from ..steady.backbone import af_coefficient
from .parameters import unit_of
from .recentring import recentring
from .validity import TOLERANCES, excess_errors, farthest, roughened

_STEP = 1e-5  # Of μ, for a central difference.
_SEARCH_POINTS = 13


@dataclass(frozen=True, eq=False)
class ParameterLine:
    """An undriven model along one of its parameters."""

    model: ModelData
    parameter: Parameter

    @classmethod
    def of(cls, model: ModelData, parameter: Parameter) -> ParameterLine:
        free = restricted(model, ~model.monomials.exponents[:, model.monomials.coordinates.drive].any(axis=1))
        return cls(free, parameter)

    @cached_property
    def probe(self) -> str | None:
        """The first that moves."""
        moving = [name for name, each in af_coefficient(self.model).items() if each is not None]
        return next(iter(moving or self.model.probes), None)

    @cached_property
    def as_built(self) -> dict[str, float]:
        return self._judged(self.model)

    @property
    def unit(self) -> str:
        return unit_of(self.model, self.parameter)

    def mu(self, value: float) -> Reals:
        own = self.parameter
        return np.array([(value - own.value) / own.scale * (each is own) for each in self.model.parameters])

    def error(self, mu: Reals) -> dict[str, float]:
        """What the last term in μ changes, over the larger of the quantity here and as built."""
        fine, rough = recentred(self.model, mu), recentred(roughened(self.model, mu), mu)
        if fine is None or rough is None:
            return dict.fromkeys(TOLERANCES, inf)
        here, other = self._judged(fine), self._judged(rough)
        sizes = {key: max(abs(here[key]), abs(self.as_built[key])) for key in here}
        sizes["frequency"] = here["frequency"]
        if sizes["af_coefficient"]:
            # A balanced device does not move at all, and the ratio of two round-offs means nothing.
            sizes["static"] = max(sizes["static"], 1e-5 / np.sqrt(sizes["af_coefficient"]))
        errors = {key: float(abs(here[key] - other[key]) / sizes[key]) if sizes[key] else 0.0 for key in here}
        if sizes["af_coefficient"] and mu.any() and self.model.monomials.degree.max() < 4:
            errors["af_coefficient"] = inf  # No term tells how κ changes.
        return errors

    def valid_range(self, values: Reals) -> tuple[float, float]:
        def holds(value: float) -> bool:
            return not excess_errors(self.error(self.mu(value)))

        built = self.parameter.value
        reach = 2 * max(abs(self.parameter.scale), np.abs(values - built).max())
        return farthest(holds, built, built - reach), farthest(holds, built, built + reach)

    def zero_af(self, low: float, high: float) -> float | None:
        def kappa(value: float) -> float:
            model = recentred(self.model, self.mu(value))
            return (model and self._judged(model)["af_coefficient"]) or nan

        samples = [(value, kappa(value)) for value in np.linspace(low, high, _SEARCH_POINTS)]
        zeros = []
        for (left, before), (right, after) in pairwise(samples):
            if before * after < 0:
                root = brentq(lambda value: np.nan_to_num(kappa(value)), left, right, xtol=1e-9 * (high - low))
                # κ also changes sign through a pole, where another master passes twice the frequency.
                zeros += [] if abs(kappa(root)) > 1e-3 * abs(before - after) else [root]
        return min(zeros, key=lambda root: abs(root - self.parameter.value), default=None)

    def held_capacitances(self, value: float) -> Reals | None:
        """The charge on each conductor for a volt on the swept ones, at a fixed shape.

        Charges are linear in the voltages at a fixed shape, so with only two voltages this is their ratio.
        """
        model, shift = self.model, value - self.parameter.value
        swept, others = (
            {model.inputs[name].dc for name in model.charges if (name in self.parameter.inputs) == side}
            for side in (True, False)
        )
        if len(swept) != 1 or len(others) != 1:
            return None
        across = swept.pop() + shift - others.pop()
        if abs(across) <= _STEP * abs(self.parameter.scale):
            return self.charge_slopes(value)
        # A small voltage would magnify the series' error, but nearly all of it is also the charge at none.
        stray = self._charges(value - across) if abs(across) < abs(shift) / 4 else 0
        return (self._charges(value) - stray) / across

    def capacitance_matrix(self, value: float) -> Reals | None:
        """With the capacitances within each of the two groups as built. None where the charges do not tell it."""
        swept = np.isin(list(self.model.charges), self.parameter.inputs)
        column = self.held_capacitances(value)
        if column is None or self.model.capacitance is None or 1 not in (swept.sum(), (~swept).sum()):
            return None
        lone, sign = (swept, 1) if swept.sum() == 1 else (~swept, -1)
        gained = (self.model.capacitance @ lone - sign * column)[~lone]
        incidence = np.eye(len(lone))[~lone] - lone
        return self.model.capacitance + incidence.T @ (gained[:, None] * incidence)

    def _charges(self, value: float) -> Reals:
        model = recentred(self.model, self.mu(value))
        return np.array([model.charges[name].coefficients[0].real if model else nan for name in self.model.charges])

    def charge_slopes(self, value: float) -> Reals:
        step = _STEP * self.parameter.scale
        return (self._charges(value + step) - self._charges(value - step)) / (2 * step)

    def _judged(self, model: ModelData) -> dict[str, float]:
        if self.probe is None:
            return {"frequency": model.frequency, "static": 0.0, "af_coefficient": 0.0}
        kappa = af_coefficient(model)[self.probe] or 0.0
        return {"frequency": model.frequency, "static": static_value(model, self.probe), "af_coefficient": kappa}


def recentred(model: ModelData, mu: Reals) -> ModelData | None:
    try:
        return recentring(model, mu).apply(model)
    except NoSolutionError:
        return None


def static_value(model: ModelData | None, probe: str) -> float:
    return float(model.probes[probe].coefficients[0].real) if model else nan
