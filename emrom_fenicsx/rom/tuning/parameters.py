"""A model's parameters: finding one by name, naming its values in a message, and the terms that tuning needs."""

from ...errors import InputError
from ..core.data import ModelData, Parameter, variation_of, with_variation
from ..core.substitution import restricted
from ..core.variation import Variation


def find_parameter(model: ModelData, name: str | None) -> Parameter:
    """Return the parameter of the given name, or the model's first for None."""
    if not model.parameters:
        raise InputError(
            "This model holds one bias only. Use the tuning.rom.npz of a run with [tuning], "
            "or give `reduce` parameters."
        )
    if name is None:
        return model.parameters[0]
    by_name = {parameter.name: parameter for parameter in model.parameters}
    if name not in by_name:
        raise InputError(f'The model has no parameter "{name}". Its parameters are: {", ".join(by_name)}.')
    return by_name[name]


def unit_of(model: ModelData, parameter: Parameter) -> str:
    """Return the unit of the inputs that a parameter moves, or "" if it moves none."""
    return model.inputs[parameter.inputs[0]].unit if parameter.inputs else ""


def describe_values(model: ModelData, parameter: Parameter, *values: float) -> str:
    """Return values of a parameter as a message gives them, such as `"beam" = 4, 5.5 V`."""
    listed = ", ".join(f"{value:.5g}" for value in values)
    return f'"{parameter.name}" = {listed} {unit_of(model, parameter)}'.rstrip()


def without_drive(model: ModelData) -> ModelData:
    """Return the model without the terms of its drive, so that only the parameters act on it."""
    drive_exponents = model.monomials.exponents[:, model.monomials.coordinates.drive]
    variation = variation_of(model)
    if variation is not None:
        is_kept = ~variation.exponents[:, model.monomials.coordinates.drive].any(axis=1)
        variation = Variation(variation.modes, variation.exponents[is_kept], variation.coefficients[is_kept])
    return with_variation(restricted(model, ~drive_exponents.any(axis=1)), variation)
