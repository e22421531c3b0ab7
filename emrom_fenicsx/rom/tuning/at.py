"""A model without parameters, from one with them and their values."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite

import numpy as np

from ...errors import InputError, NoSolutionError, warn
from ..core.data import ModelT, with_rougher
from .line import ParameterLine
from .parameters import find_parameter, named_values
from .recentring import recentring
from .validity import REMEDY, excess_errors, roughened


def at(model: ModelT, values: Mapping[str, float]) -> ModelT:
    """The model without parameters. Those that are not named keep the value that it was built at."""
    for name, value in values.items():
        find_parameter(model, name)
        if not isfinite(value):
            raise InputError(f'The value of "{name}" must be a finite number, not {value}.')
    if not model.parameters:
        return model
    settings = {each.name: float(values.get(each.name, each.value)) for each in model.parameters}
    mu = np.array([(settings[each.name] - each.value) / each.scale for each in model.parameters])
    moved = [each for each, value in zip(model.parameters, mu, strict=True) if value]
    place = " and ".join(named_values(model, each, settings[each.name]) for each in moved)
    try:
        change = recentring(model, mu)
    except NoSolutionError as cause:
        raise NoSolutionError(f"At {place} {cause}: it is past pull-in or far out of range. {REMEDY}") from None
    line = ParameterLine.of(model, (moved or model.parameters)[0])
    if excess := excess_errors(line.error(mu)):
        warn(f"The model is not to be trusted at {place}, where {excess}. {REMEDY}")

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
    return with_rougher(result, replace(result, dynamics=rough.dynamics, probes=rough.probes, manifold=None))
