"""The full fields of a reduced model, in memory and in the file beside it."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...arrays import Complexes
from ...dpim import Monomials
from ...errors import InputError
from ...fe import Equilibrium, State, discretisation_of
from ...fe.statement.statement import drive_phasors, input_position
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
        """Return the state of the full model at the point of the manifold where some monomials have given values."""
        problem, coordinates = self.bias.problem, self.monomials.coordinates
        all_values = np.zeros(len(self.monomials), dtype=complex)
        all_values[self.monomials.index(monomials.exponents)] = values
        is_linear = self.monomials.degree == 1
        point = all_values[is_linear] @ self.monomials.exponents[is_linear]

        levels = self.bias.levels + 2 * (drive_phasors(problem) * point[coordinates.drive.start]).real
        for parameter, mu in zip(self.parameters, point[coordinates.parameter].real, strict=True):
            if mu and not parameter.inputs:
                raise InputError(
                    f'Fields are given only at the value of "{parameter.name}" that the model was built at.'
                )
            levels[[input_position(problem, name) for name in parameter.inputs]] += mu * parameter.scale
        return State(problem, self.bias.values + self.monomials.combine(all_values, self.unknowns).real, levels)


def save_fields(model: ReducedModel, path: str | PathLike[str]) -> None:
    """Write the full fields of a model's manifold, from all ranks into one file.

    The file is a NumPy array of records, in format 1. Each unknown has one, with a `label` that does not depend on the
    partition and its `values`, in SI, for each independent monomial. The first record holds the format, and a stamp of
    the model.

    Parameters
    ----------
    model
        A model from `reduce` or from `load_fields`.
    path
        The file, as a rule `model.fields.npy`.

    Raises
    ------
    InputError
        If the model does not have its fields.
    """
    fields = model.manifold
    if not isinstance(fields, Fields):
        raise InputError("This model does not have its full fields. Use one from `reduce`, or call `load_fields`.")
    layout = discretisation_of(fields.bias.problem).layout
    write_vectors(Path(path), layout.comm, layout.labels, fields.unknowns, _stamp(model))


def load_fields(model: ReducedModel, bias: Equilibrium, path: str | PathLike[str]) -> ReducedModel:
    """Give a saved model its full fields again, on any number of ranks.

    Parameters
    ----------
    model
        The model, from `load`.
    bias
        The equilibrium that it was built at, computed again.
    path
        The file that `save_fields` wrote.

    Returns
    -------
    ReducedModel
        The same model, whose orbits can now be drawn and verified.

    Raises
    ------
    InputError
        If the file is damaged, or belongs to another model, mesh or formulation.
    """
    layout = discretisation_of(bias.problem).layout
    unknowns = read_vectors(Path(path), layout.comm, layout.labels, _stamp(model))
    return replace(model, manifold=Fields(bias, model.monomials, unknowns, model.parameters))


def _stamp(model: ReducedModel) -> Complexes:
    """Return the numbers that tie a file to its model: the coefficients of the first reduced equation."""
    return model.dynamics[model.monomials.independent, 0]
