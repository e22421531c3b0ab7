"""A model's parameters: finding one by name, and naming its values in a message."""

from ...errors import InputError
from ..core.data import ModelData, Parameter


def find_parameter(model: ModelData, name: str | None) -> Parameter:
    if not model.parameters:
        raise InputError(
            "This model holds one bias only. Use the tuning.rom.npz of a run with [tuning], "
            "or give `reduce` parameters."
        )
    known = {each.name: each for each in model.parameters}
    if name is not None and name not in known:
        raise InputError(f'The model has no parameter "{name}". Its parameters are: {", ".join(known)}.')
    return model.parameters[0] if name is None else known[name]


def unit_of(model: ModelData, parameter: Parameter) -> str:
    return model.inputs[parameter.inputs[0]].unit if parameter.inputs else ""


def named_values(model: ModelData, parameter: Parameter, *values: float) -> str:
    listed = ", ".join(f"{each:.5g}" for each in values)
    return f'"{parameter.name}" = {listed} {unit_of(model, parameter)}'.rstrip()
