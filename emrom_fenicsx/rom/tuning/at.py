"""A model without parameters, from one with them and their values."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite

import numpy as np

from ...arrays import Complexes
from ...errors import InputError, NoSolutionError, warn
from ..core.data import ModelData, ModelT, Parameter, Signal, with_rougher
from .line import ParameterLine
from .parameters import describe_values, find_parameter
from .recentring import find_recentring
from .validity import describe_excess, remedy, roughened
from .veering import veering_towards


def at(model: ModelT, values: Mapping[str, float]) -> ModelT:
    """Return the model without parameters, about its equilibrium at the given values of them.

    Those that are not named keep the value that the model was built at.
    """
    _check_values(model, values)
    if not model.parameters:
        return model
    settings = {each.name: float(values.get(each.name, each.value)) for each in model.parameters}
    mu = np.array([(settings[each.name] - each.value) / each.scale for each in model.parameters])
    moved = [parameter for parameter, coordinate in zip(model.parameters, mu, strict=True) if coordinate != 0]
    place = " and ".join(describe_values(model, parameter, settings[parameter.name]) for parameter in moved)

    try:
        recentring = find_recentring(model, mu)
    except NoSolutionError as cause:
        raise NoSolutionError(f"At {place} {cause}: it is past pull-in or far out of range. {remedy()}") from None
    line = ParameterLine.of(model, moved[0] if moved else model.parameters[0])
    excess = describe_excess(line.errors(mu))
    if veering := veering_towards(model, mu):
        warn(f"The model is not to be trusted at {place}: {veering.explanation(model)}")
    elif excess:
        warn(f"The model is not to be trusted at {place}, where {excess}. {remedy()}")

    if not moved:
        capacitance = model.capacitance
    elif len(moved) == 1:
        capacitance = line.capacitance_matrix(settings[moved[0].name])
    else:
        capacitance = None  # The charges along one parameter do not tell it when several move.

    result = replace(
        recentring.apply(model),
        inputs=_moved_inputs(model, moved, settings),
        capacitance=capacitance,
        mode_frequencies=_mode_frequencies(model, recentring.eigenvalues),
        provenance={**model.provenance, "at": settings},
    )
    rough = recentring.apply(roughened(model, mu))
    return with_rougher(result, replace(result, dynamics=rough.dynamics, probes=rough.probes, manifold=None))


def _check_values(model: ModelData, values: Mapping[str, float]) -> None:
    """Refuse a name that is no parameter of the model, and a value that is not finite."""
    for name, value in values.items():
        find_parameter(model, name)
        if not isfinite(value):
            raise InputError(f'The value of "{name}" must be a finite number, not {value}.')


def _moved_inputs(model: ModelData, moved: list[Parameter], settings: Mapping[str, float]) -> dict[str, Signal]:
    """Return the model's inputs, with each DC level shifted as far as the parameters that move it."""
    inputs = dict(model.inputs)
    for parameter in moved:
        shift = settings[parameter.name] - parameter.value
        inputs |= {name: replace(inputs[name], dc=inputs[name].dc + shift) for name in parameter.inputs}
    return inputs


def _mode_frequencies(model: ModelData, eigenvalues: Complexes) -> tuple[float, ...]:
    """Return the modes' frequencies in Hz: the masters' from their new eigenvalues, and the others' as built."""
    of_masters = dict(zip(model.masters, np.abs(eigenvalues) / (2 * np.pi), strict=True))
    numbered = zip(model.mode_numbers, model.mode_frequencies, strict=True)
    return tuple(float(of_masters.get(number, as_built)) for number, as_built in numbered)
