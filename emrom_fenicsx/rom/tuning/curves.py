"""A model's small-signal quantities against one of its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from ...arrays import Reals
from ...errors import InputError, warn
from ..core.data import ModelData
from ..steady.backbone import af_coefficient
from .line import ParameterLine, static_value
from .masters import MasterPaths
from .parameters import describe_values, find_parameter
from .validity import TOLERANCES, describe_excess, remedy
from .veering import veering_towards

# A warning lists no more than this many of the values that it concerns.
_MOST_VALUES_LISTED = 5


@dataclass(frozen=True, eq=False, repr=False)
class TuningCurves:
    """A model's small-signal quantities at each of `values` of a parameter, with NaN where it has no equilibrium.

    `Tuning` is their public face.
    """

    parameter: str
    values: Reals
    frequency: Reals
    """The first master's natural frequency, in Hz."""
    frequencies: Mapping[int, Reals]
    """Each master's natural frequency in Hz, by its number, as a curve without a jump."""
    split: Reals | None
    """The distance in Hz from the first of those to the nearest other. None with one master."""
    least_split: float | None
    """The value at which the split is least, between the lowest and the highest of `values`."""
    static: Mapping[str, Reals]
    """Each probe's value at rest."""
    af_coefficient: Mapping[str, Reals]
    """κ in f = f₀(1 + κA²) for each probe. It is NaN at a node."""
    capacitance: Reals | None
    """The capacitance in farads from the swept conductors to the others, with the solid held still.

    It is None unless each of the two groups is at one voltage.
    """
    differential_capacitance: Reals | None
    """dQ/dV of the swept conductors in farads, with the solid free to follow. None if the parameter is no voltage."""
    error: Mapping[str, Reals]
    """The estimated relative error of "frequency", and of "static" and "af_coefficient" at the first moving probe."""
    zero_af: float | None
    """The value at which κ changes sign. Of several, it is the nearest to where the model was built."""
    valid_range: tuple[float, float]
    """The two values between which the errors stay within `TOLERANCES`."""
    warnings: tuple[str, ...]
    line: ParameterLine


def tuning(model: ModelData, values: Sequence[float], parameter: str | None = None) -> TuningCurves:
    """Return the curves against a parameter, by default the first, and warn of every reason to doubt them."""
    line = ParameterLine.of(model, find_parameter(model, parameter))
    points = np.array(values, dtype=float)
    if points.ndim != 1 or not points.size or not np.isfinite(points).all():
        raise InputError(f'Give a list of one or more finite values of "{line.parameter.name}", not {values}.')
    zero_af = line.zero_af(points.min(), points.max())
    curves = curves_along(line, points, zero_af, line.valid_range(points))
    warnings = _warnings(curves)
    for text in warnings:
        warn(text)
    return replace(curves, warnings=warnings)


def curves_along(
    line: ParameterLine, values: Reals, zero_af: float | None, valid_range: tuple[float, float]
) -> TuningCurves:
    """Return the curves at the given values, without warnings. `zero_af` and `valid_range` are passed through."""
    models = [line.model_at(value) for value in values]
    kappas = [{} if model is None else af_coefficient(model) for model in models]
    errors = [line.errors(line.mu(value)) for value in values]

    swept = line.swept_conductors
    held_capacitances = [line.held_capacitances(value) for value in values]
    capacitance = None
    if held_capacitances[0] is not None:
        capacitance = np.array(held_capacitances) @ swept
    differential_capacitance = None
    if swept.any():
        differential_capacitance = np.array([line.charge_slopes(value) for value in values]) @ swept

    frequency = np.array([nan if model is None else model.frequency for model in models])
    paths = MasterPaths(line, values) if len(line.model.masters) > 1 else None
    probes = line.model.probes
    return TuningCurves(
        parameter=line.parameter.name,
        values=values,
        frequency=frequency,
        frequencies=paths.frequencies() if paths else {line.model.masters[0]: frequency},
        split=paths.split() if paths else None,
        least_split=paths.least_split() if paths else None,
        static={name: np.array([static_value(model, name) for model in models]) for name in probes},
        # As a float, the None of a node or of a missing equilibrium becomes NaN.
        af_coefficient={name: np.array([kappa.get(name) for kappa in kappas], dtype=float) for name in probes},
        capacitance=capacitance,
        differential_capacitance=differential_capacitance,
        error={quantity: np.array([error[quantity] for error in errors]) for quantity in TOLERANCES},
        zero_af=zero_af,
        valid_range=valid_range,
        warnings=(),
        line=line,
    )


def _warnings(curves: TuningCurves) -> tuple[str, ...]:
    """Return warnings for the values without an equilibrium, past a veering, and with errors that are too large."""
    line = curves.line
    warnings = []

    no_equilibrium = np.isnan(curves.frequency)
    if no_equilibrium.any():
        place = describe_values(line.model, line.parameter, *curves.values[no_equilibrium][:_MOST_VALUES_LISTED])
        warnings.append(
            f"The model has no stable equilibrium at {place}: that is past pull-in or far out of its range."
        )

    low, high = curves.valid_range
    span = f"{low:.4g} to {high:.4g} {line.unit}".rstrip()
    veerings = [veering_towards(line.model, line.mu(value)) for value in curves.values]
    for veering in filter(None, dict.fromkeys(veerings)):
        past = [value for value, own in zip(curves.values, veerings, strict=True) if own == veering]
        place = describe_values(line.model, line.parameter, *past[:_MOST_VALUES_LISTED])
        warnings.append(f"The tuning holds from {span}, and not at {place}: {veering.explanation(line.model)}")

    inaccurate = np.any([curves.error[quantity] > limit for quantity, limit in TOLERANCES.items()], axis=0)
    doubtful = inaccurate & ~no_equilibrium & np.array([each is None for each in veerings])
    if doubtful.any():
        place = describe_values(line.model, line.parameter, *curves.values[doubtful][:_MOST_VALUES_LISTED])
        largest_errors = {quantity: float(errors[doubtful].max()) for quantity, errors in curves.error.items()}
        warnings.append(
            f"The tuning is not to be trusted at {place}, where {describe_excess(largest_errors)}. "
            f"It holds from {span}. {remedy()}"
        )
    return tuple(warnings)
