"""What one model with a parameter says about every value of it: bias, prestress, modulus."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import inf, isfinite, nan
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array, Reals
from ..errors import InputError, NoSolutionError, warn
from .model import Parameter, ReducedModel
from .recentring import farthest, recentring, roughened
from .substitution import restricted
from .table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOLERANCES = {"frequency": 1e-3, "static": 0.01, "af_coefficient": 0.05}
_QUANTITIES = {"frequency": "the frequency", "static": "the static value", "af_coefficient": "κ"}
_REMEDY = "Raise tuning.order and rom.order, or build the model nearer to that value."
_STEP = 1e-5  # Of μ, for a central difference.
_SEARCH_POINTS = 13


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """A model's small-signal quantities at each of `values` of a parameter. NaN where it has no equilibrium."""

    parameter: str
    values: Reals
    frequency: Reals
    """The first master's, in Hz."""
    static: Mapping[str, Reals]
    """Each probe at rest."""
    af_coefficient: Mapping[str, Reals]
    """κ in f = f₀(1 + κA²) for each probe; NaN at a node."""
    capacitance: Reals | None
    """From the swept conductors to the others, with the solid held still. None unless each group has one voltage."""
    differential_capacitance: Reals | None
    """dQ/dV of the swept conductors, with the solid free to follow. None if the parameter is not a voltage."""
    error: Mapping[str, Reals]
    """Estimated and relative: of "frequency", and of "static" and "af_coefficient" at the first probe that moves."""
    zero_af: float | None
    """Where κ changes sign among the values; of several such places, the nearest to where the model was built."""
    valid_range: tuple[float, float]
    """Where those errors stay below 0.1%, 1% and 5%."""
    warnings: tuple[str, ...]
    _line: _Line

    def __repr__(self) -> str:
        low, high = self.valid_range
        zero = "" if self.zero_af is None else f", κ = 0 at {self.zero_af:.5g}"
        return f"Tuning({self.parameter!r} at {len(self.values)} values, valid from {low:.4g} to {high:.4g}{zero})"

    def table(self) -> dict[str, Array]:
        probes = self._line.model.probes
        columns = {heading("value of", self.parameter, self._line.unit): self.values, "frequency (Hz)": self.frequency}
        for name, probe in probes.items():
            columns[heading("static", name, probe.unit)] = self.static[name]
            columns[heading("af coefficient", name, probe.unit and f"1/{probe.unit}^2")] = self.af_coefficient[name]
        capacitances = {"capacitance (F)": self.capacitance, "dQ/dV (F)": self.differential_capacitance}
        columns |= {key: each for key, each in capacitances.items() if each is not None}
        return columns | {f"error of {key.replace('_', ' ')}": each for key, each in self.error.items()}

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(self, probe: str | None = None) -> Figure:
        """Each quantity over the span of the values, shaded where the model is not valid."""
        from .tuning_plot import plot_tuning

        return plot_tuning(self, probe)


def at(model: ReducedModel, values: Mapping[str, float]) -> ReducedModel:
    """The model without parameters. Those that are not named keep the value that it was built at."""
    for name, value in values.items():
        _parameter(model, name)
        if not isfinite(value):
            raise InputError(f'The value of "{name}" must be a finite number, not {value}.')
    if not model.parameters:
        return model
    settings = {each.name: float(values.get(each.name, each.value)) for each in model.parameters}
    mu = np.array([(settings[each.name] - each.value) / each.scale for each in model.parameters])
    moved = [each for each, value in zip(model.parameters, mu, strict=True) if value]
    place = " and ".join(_named(model, each, settings[each.name]) for each in moved)
    try:
        change = recentring(model, mu)
    except NoSolutionError as cause:
        raise NoSolutionError(f"At {place} {cause}: it is past pull-in or far out of range. {_REMEDY}") from None
    line = _Line.of(model, (moved or model.parameters)[0])
    if excess := _excess(line.error(mu)):
        warn(f"The model is not to be trusted at {place}, where {excess}. {_REMEDY}")

    inputs = dict(model.inputs)
    for each in moved:
        shift = settings[each.name] - each.value
        inputs |= {name: replace(inputs[name], dc=inputs[name].dc + shift) for name in each.inputs}
    tuned = dict(zip(model.masters, np.abs(change.eigenvalues) / (2 * np.pi), strict=True))
    # The curves of other parameters would be needed to tell the capacitance when several move.
    matrix = line.capacitance_matrix(settings[moved[0].name]) if len(moved) == 1 else None
    result = replace(
        change.apply(model),
        inputs=inputs,
        capacitance=matrix if moved else model.capacitance,
        mode_frequencies=tuple(float(tuned.get(k, each)) for k, each in enumerate(model.mode_frequencies, 1)),
        provenance={**model.provenance, "at": settings},
    )
    rough = change.apply(roughened(model, mu))
    return replace(result, _rougher=replace(result, dynamics=rough.dynamics, probes=rough.probes, manifold=None))


def tuning(model: ReducedModel, values: Sequence[float], parameter: str | None = None) -> Tuning:
    line = _Line.of(model, _parameter(model, parameter))
    points = np.array(values, dtype=float)
    if points.ndim != 1 or not points.size or not np.isfinite(points).all():
        raise InputError(f'Give a list of one or more finite values of "{line.parameter.name}", not {values}.')
    result = line.curves(points, line.zero_af(points.min(), points.max()), line.valid_range(points))
    result = replace(result, warnings=tuple(_doubts(result)))
    for text in result.warnings:
        warn(text)
    return result


@dataclass(frozen=True, eq=False)
class _Line:
    """An undriven model along one of its parameters."""

    model: ReducedModel
    parameter: Parameter

    @classmethod
    def of(cls, model: ReducedModel, parameter: Parameter) -> _Line:
        free = restricted(model, ~model.monomials.exponents[:, model.monomials.coordinates.drive].any(axis=1))
        return cls(free, parameter)

    @cached_property
    def probe(self) -> str | None:
        """The first that moves."""
        moving = [name for name, each in self.model.af_coefficient().items() if each is not None]
        return next(iter(moving or self.model.probes), None)

    @cached_property
    def as_built(self) -> dict[str, float]:
        return self._judged(self.model)

    @property
    def unit(self) -> str:
        return _unit(self.model, self.parameter)

    def mu(self, value: float) -> Reals:
        own = self.parameter
        return np.array([(value - own.value) / own.scale * (each is own) for each in self.model.parameters])

    def curves(self, values: Reals, zero_af: float | None, valid_range: tuple[float, float]) -> Tuning:
        models = [_recentred(self.model, self.mu(value)) for value in values]
        kappas = [each.af_coefficient() if each else {} for each in models]
        errors = [self.error(self.mu(value)) for value in values]
        swept = np.isin(list(self.model.charges), self.parameter.inputs)
        held = [self.held_capacitances(value) for value in values]
        return Tuning(
            parameter=self.parameter.name,
            values=values,
            frequency=np.array([each.frequency if each else nan for each in models]),
            static={name: np.array([_static(each, name) for each in models]) for name in self.model.probes},
            af_coefficient={name: np.array([each.get(name) for each in kappas], float) for name in self.model.probes},
            capacitance=None if held[0] is None else np.array(held) @ swept,
            differential_capacitance=np.array([self._slopes(each) for each in values]) @ swept if swept.any() else None,
            error={key: np.array([each[key] for each in errors]) for key in TOLERANCES},
            zero_af=zero_af,
            valid_range=valid_range,
            warnings=(),
            _line=self,
        )

    def error(self, mu: Reals) -> dict[str, float]:
        """What the last term in μ changes, over the larger of the quantity here and as built."""
        fine, rough = _recentred(self.model, mu), _recentred(roughened(self.model, mu), mu)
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
            return not _excess(self.error(self.mu(value)))

        built = self.parameter.value
        reach = 2 * max(abs(self.parameter.scale), np.abs(values - built).max())
        return farthest(holds, built, built - reach), farthest(holds, built, built + reach)

    def zero_af(self, low: float, high: float) -> float | None:
        def kappa(value: float) -> float:
            model = _recentred(self.model, self.mu(value))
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
            return self._slopes(value)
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
        model = _recentred(self.model, self.mu(value))
        return np.array([model.charges[name].coefficients[0].real if model else nan for name in self.model.charges])

    def _slopes(self, value: float) -> Reals:
        step = _STEP * self.parameter.scale
        return (self._charges(value + step) - self._charges(value - step)) / (2 * step)

    def _judged(self, model: ReducedModel) -> dict[str, float]:
        if self.probe is None:
            return {"frequency": model.frequency, "static": 0.0, "af_coefficient": 0.0}
        kappa = model.af_coefficient()[self.probe] or 0.0
        return {"frequency": model.frequency, "static": _static(model, self.probe), "af_coefficient": kappa}


def _recentred(model: ReducedModel, mu: Reals) -> ReducedModel | None:
    try:
        return recentring(model, mu).apply(model)
    except NoSolutionError:
        return None


def _static(model: ReducedModel | None, probe: str) -> float:
    return float(model.probes[probe].coefficients[0].real) if model else nan


def _parameter(model: ReducedModel, name: str | None) -> Parameter:
    if not model.parameters:
        raise InputError(
            "This model holds one bias only. Use the tuning.rom.npz of a run with [tuning], "
            "or give `reduce` parameters."
        )
    known = {each.name: each for each in model.parameters}
    if name is not None and name not in known:
        raise InputError(f'The model has no parameter "{name}". Its parameters are: {", ".join(known)}.')
    return model.parameters[0] if name is None else known[name]


def _unit(model: ReducedModel, parameter: Parameter) -> str:
    return model.inputs[parameter.inputs[0]].unit if parameter.inputs else ""


def _named(model: ReducedModel, parameter: Parameter, *values: float) -> str:
    listed = ", ".join(f"{each:.5g}" for each in values)
    return f'"{parameter.name}" = {listed} {_unit(model, parameter)}'.rstrip()


def _excess(errors: Mapping[str, float]) -> str:
    """The errors that are beyond their tolerance, as a clause."""
    sizes = {key: f"{each:.2%}" if each < 1 else "over 100%" for key, each in errors.items() if each > TOLERANCES[key]}
    listed = " and ".join(f"{size} in {_QUANTITIES[key]}" for key, size in sizes.items())
    return listed and f"the estimated error is {listed}"


def _doubts(result: Tuning) -> Iterator[str]:
    line, (low, high), values = result._line, result.valid_range, result.values
    lost = np.isnan(result.frequency)
    if lost.any():
        place = _named(line.model, line.parameter, *values[lost][:5])
        yield f"The model has no stable equilibrium at {place}: that is past pull-in or far out of its range."
    doubtful = ~lost & np.any([result.error[key] > limit for key, limit in TOLERANCES.items()], axis=0)
    if doubtful.any():
        excess = _excess({key: float(each[doubtful].max()) for key, each in result.error.items()})
        yield (
            f"The tuning is not to be trusted at {_named(line.model, line.parameter, *values[doubtful][:5])}, where "
            f"{excess}. It holds from {low:.4g} to {f'{high:.4g} {line.unit}'.rstrip()}. {_REMEDY}"
        )
