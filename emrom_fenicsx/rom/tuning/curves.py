"""A model's small-signal quantities against one of its parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from ...arrays import Reals
from ...errors import InputError, warn
from ..core.data import ModelData
from ..steady.backbone import af_coefficient
from .line import ParameterLine, recentred, static_value
from .parameters import find_parameter, named_values
from .validity import REMEDY, TOLERANCES, excess_errors


@dataclass(frozen=True, eq=False, repr=False)
class TuningCurves:
    """A model's small-signal quantities at each of `values` of a parameter. NaN where it has no equilibrium.

    `Tuning` is their public face.
    """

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
    line: ParameterLine


def tuning(model: ModelData, values: Sequence[float], parameter: str | None = None) -> TuningCurves:
    line = ParameterLine.of(model, find_parameter(model, parameter))
    points = np.array(values, dtype=float)
    if points.ndim != 1 or not points.size or not np.isfinite(points).all():
        raise InputError(f'Give a list of one or more finite values of "{line.parameter.name}", not {values}.')
    result = curves_along(line, points, line.zero_af(points.min(), points.max()), line.valid_range(points))
    result = replace(result, warnings=tuple(_doubts(result)))
    for text in result.warnings:
        warn(text)
    return result


def curves_along(
    line: ParameterLine, values: Reals, zero_af: float | None, valid_range: tuple[float, float]
) -> TuningCurves:
    models = [recentred(line.model, line.mu(value)) for value in values]
    kappas = [af_coefficient(each) if each else {} for each in models]
    errors = [line.error(line.mu(value)) for value in values]
    swept = np.isin(list(line.model.charges), line.parameter.inputs)
    held = [line.held_capacitances(value) for value in values]
    return TuningCurves(
        parameter=line.parameter.name,
        values=values,
        frequency=np.array([each.frequency if each else nan for each in models]),
        static={name: np.array([static_value(each, name) for each in models]) for name in line.model.probes},
        af_coefficient={name: np.array([each.get(name) for each in kappas], float) for name in line.model.probes},
        capacitance=None if held[0] is None else np.array(held) @ swept,
        differential_capacitance=np.array([line.charge_slopes(each) for each in values]) @ swept
        if swept.any()
        else None,
        error={key: np.array([each[key] for each in errors]) for key in TOLERANCES},
        zero_af=zero_af,
        valid_range=valid_range,
        warnings=(),
        line=line,
    )


def _doubts(result: TuningCurves) -> Iterator[str]:
    line, (low, high), values = result.line, result.valid_range, result.values
    lost = np.isnan(result.frequency)
    if lost.any():
        place = named_values(line.model, line.parameter, *values[lost][:5])
        yield f"The model has no stable equilibrium at {place}: that is past pull-in or far out of its range."
    doubtful = ~lost & np.any([result.error[key] > limit for key, limit in TOLERANCES.items()], axis=0)
    if doubtful.any():
        excess = excess_errors({key: float(each[doubtful].max()) for key, each in result.error.items()})
        place = named_values(line.model, line.parameter, *values[doubtful][:5])
        yield (
            f"The tuning is not to be trusted at {place}, where "
            f"{excess}. It holds from {low:.4g} to {f'{high:.4g} {line.unit}'.rstrip()}. {REMEDY}"
        )
