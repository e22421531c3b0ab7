"""The full fields of a reduced model, in memory and in the file beside it."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...arrays import Complexes
from ...dpim import Monomials
from ...errors import InputError
from ...fe import Equilibrium, State
from ...rom import Parameter, ReducedModel
from .vector_file import read_vectors, write_vectors


@dataclass(frozen=True, eq=False)
class Fields:
    """The unknowns' departure from the bias, with a row for each independent monomial."""

    bias: Equilibrium
    monomials: Monomials
    unknowns: Complexes
    parameters: tuple[Parameter, ...]

    def state(self, monomials: Monomials, values: Complexes) -> State:
        weights = np.zeros(len(self.monomials), dtype=complex)
        weights[self.monomials.index(monomials.exponents)] = values
        problem, coordinates = self.bias.problem, self.monomials.coordinates
        linear = self.monomials.degree == 1
        point = weights[linear] @ self.monomials.exponents[linear]
        phasors = np.array([each._phasor for each in problem.inputs.values()])
        levels = self.bias.levels + 2 * (phasors * point[coordinates.drive.start]).real
        for parameter, mu in zip(self.parameters, point[coordinates.parameter].real, strict=True):
            if mu and not parameter.inputs:
                raise InputError(
                    f'Fields are given only at the value of "{parameter.name}" that the model was built at.'
                )
            levels[[problem._position(name) for name in parameter.inputs]] += mu * parameter.scale
        return State(problem, self.bias.values + self.monomials.combine(weights, self.unknowns).real, levels)


def fields_of(model: ReducedModel) -> Fields:
    if not isinstance(model.manifold, Fields):
        raise InputError("This model does not have its full fields. Use one from `reduce`, or call `load_fields`.")
    return model.manifold


def save_fields(model: ReducedModel, path: str | PathLike[str]) -> None:
    """Write the full fields of the manifold, from all ranks into one file."""
    fields = fields_of(model)
    layout = fields.bias.problem._assembler.layout
    write_vectors(Path(path), layout.comm, layout.labels, fields.unknowns, _stamp(model))


def load_fields(model: ReducedModel, bias: Equilibrium, path: str | PathLike[str]) -> ReducedModel:
    """A loaded model with the fields that `save_fields` wrote, on this equilibrium's ranks."""
    layout = bias.problem._assembler.layout
    unknowns = read_vectors(Path(path), layout.comm, layout.labels, _stamp(model))
    return replace(model, manifold=Fields(bias, model.monomials, unknowns, model.parameters))


def _stamp(model: ReducedModel) -> Complexes:
    return model.dynamics[model.monomials.independent, 0]
