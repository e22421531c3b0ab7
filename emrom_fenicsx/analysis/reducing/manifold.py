"""The full fields of a reduced model, in memory and in the file beside it."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...arrays import Complexes
from ...dpim import Monomials
from ...errors import InputError
from ...fe import Equilibrium, Problem, State, discretisation_of, equilibrium, linearisation_of
from ...fe.statement.statement import drive_phasors, input_position
from ...pickling import PickledAsNone
from ...rom import Parameter, ReducedModel
from .predecessor import predecessor_of
from .travel import Travel, doubts_of_orbit, survey_travel
from .vector_file import OtherUnknownsError, read_vectors, write_vectors


@dataclass(frozen=True, eq=False)
class Fields(PickledAsNone):
    """The unknowns' departure from the bias, with a row for each independent monomial."""

    bias: Equilibrium
    monomials: Monomials
    unknowns: Complexes
    parameters: tuple[Parameter, ...]
    travels: tuple[Travel, ...] = ()

    def doubts(self, frequency: float, monomials: Monomials, values: Complexes) -> list[str]:
        """Return the warnings for an orbit, given some monomials' values over its period. One rank may ask alone."""
        return doubts_of_orbit(self.travels, frequency, self._of_all_monomials(monomials, values))

    def _of_all_monomials(self, monomials: Monomials, values: Complexes) -> Complexes:
        all_values = np.zeros((*values.shape[:-1], len(self.monomials)), dtype=complex)
        all_values[..., self.monomials.index(monomials.exponents)] = values
        return all_values

    def state(self, monomials: Monomials, values: Complexes, weighted: Complexes | None = None) -> State:
        """Return the state of the full model at the point of the manifold where some monomials have given values.

        `weighted` takes the place of the values in the fields' series, but not in the inputs.
        """
        problem, coordinates = self.bias.problem, self.monomials.coordinates
        all_values = self._of_all_monomials(monomials, values)
        is_linear = self.monomials.degree == 1
        point = all_values[is_linear] @ self.monomials.exponents[is_linear]

        levels = self.bias.levels + 2 * (drive_phasors(problem) * point[coordinates.drive.start]).real
        for parameter, mu in zip(self.parameters, point[coordinates.parameter].real, strict=True):
            if mu and not parameter.inputs:
                raise InputError(
                    f'Fields are given only at the value of "{parameter.name}" that the model was built at.'
                )
            levels[[input_position(problem, name) for name in parameter.inputs]] += mu * parameter.scale
        factors = all_values if weighted is None else self._of_all_monomials(monomials, weighted)
        return State(problem, self.bias.values + self.monomials.combine(factors, self.unknowns).real, levels)


def fields_of(model: ReducedModel) -> Fields:
    """Return the full fields of a model, and refuse one that does not have them."""
    if not isinstance(model.manifold, Fields):
        raise InputError("This model does not have its full fields. Use one from `reduce`, or call `load_fields`.")
    return model.manifold


def with_travel(model: ReducedModel) -> ReducedModel:
    """Return a model whose fields know how far its masters can move."""
    fields = fields_of(model)
    return replace(model, manifold=replace(fields, travels=survey_travel(model, fields.bias, fields.unknowns)))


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
    fields = fields_of(model)
    layout = discretisation_of(fields.bias.problem).layout
    write_vectors(Path(path), layout.comm, layout.labels, fields.unknowns, _stamp(model))


def load_fields(model: ReducedModel, bias: Equilibrium, path: str | PathLike[str]) -> ReducedModel:
    """Give a saved model its full fields again, on any number of ranks.

    Fields that version 0.1.0 saved with `energy` have the unknowns of air that sticks to its walls. For those the
    problem and its equilibrium are built again as they were then, and the model is drawn and verified with them.

    Parameters
    ----------
    model
        The model, from `load`.
    bias
        The equilibrium that it was built at, computed again. As after `reduce`, a `quality` is from then on that of
        the model's first master, in whatever starts from this equilibrium.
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
    bias_of_fields = bias
    try:
        unknowns = _read(model, bias.problem, path)
    except OtherUnknownsError:
        earlier = predecessor_of(bias.problem)
        if earlier is None:
            raise
        unknowns = _read(model, earlier, path)
        bias_of_fields = equilibrium(earlier)
    for each in (bias, bias_of_fields):
        linearisation_of(each).first_master = model.masters[0]
    return with_travel(replace(model, manifold=Fields(bias_of_fields, model.monomials, unknowns, model.parameters)))


def _read(model: ReducedModel, problem: Problem, path: str | PathLike[str]) -> Complexes:
    layout = discretisation_of(problem).layout
    return read_vectors(Path(path), layout.comm, layout.labels, _stamp(model))


def _stamp(model: ReducedModel) -> Complexes:
    """Return the numbers that tie a file to its model: the coefficients of the first reduced equation."""
    return model.dynamics[model.monomials.independent, 0]
