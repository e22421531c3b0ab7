"""The full model as users hold it: its statement, and the discretisation that is made of it when first needed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace

from ...arrays import Reals
from ..statement.statement import Method, Statement, input_position
from .discretisation import Discretisation


@dataclass(eq=False)
class _Cache:
    """A problem's discretisation once it is made, and the guess that an earlier discretisation hands on to it."""

    discretisation: Discretisation | None = None
    guess: Reals | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Statement):
    """The full model M ÿ + C ẏ + R(y, inputs) = 0, stated in UFL. Unknowns without mass make it differential-algebraic.

    Pass forms as they are, before `fem.form`. `equilibrium` leaves its solution in the unknowns' functions and the
    inputs' constants. Newton's method starts from what the functions hold when the problem is first used.

    Parameters
    ----------
    residual : ufl.Form or list of ufl.Form
        R, as a linear form. With several unknowns it is a list with one form or `Link` for each, or one form on
        a `ufl.MixedFunctionSpace`.
    unknowns : fem.Function or Unknown, or a list of them
        What is solved for. A function may be on a mixed or a real element.
    mass : ufl.Form
        M, as a constant bilinear form of the first unknown, or one on a `ufl.MixedFunctionSpace`.
    bcs : fem.DirichletBC, or a list of them
        Dirichlet conditions with fixed values.
    inputs : dict of Input
        What drives the problem, by name.
    outputs : dict of PointValue or ufl.Form
        What is read off, by name: values at points, or any functionals. The first that moves decides where a response
        peaks.
    damping : Damping or ufl.Form, a list of them, or a dict of those
        C, as the sum of Rayleigh's damping and of constant bilinear forms. The keys of a dict name the causes that
        `Modes.losses` tells apart. A form is on a `ufl.MixedFunctionSpace`, or on the spaces of any two unknowns. Those
        may have no mass, as a temperature has none, and may be auxiliary.
    entity_maps : list of dolfinx.mesh.EntityMap
        Those of the submeshes that the forms use.
    elastic : ufl.Form or dict of ufl.Form, optional
        The terms of the first equation whose tangent is K in αM + βK, as they were added to the residual. By default
        K is the whole tangent of the unknowns with mass. Where an auxiliary unknown stiffens every mode, as the
        potential in a piezoelectric does, give a dict by the unknowns' names, with that one's terms too. The solvers
        then factorise the two together.
    auxiliary : list of list of str
        Groups of names of unknowns without mass, such that each group's equations determine it from the other unknowns
        and the earlier groups. The solvers then factorise the groups one by one, which matters in 3D.
    clearances : dict of Clearance
        What must stay positive for a solution to be physical, by name.
    cross_checks : list of CrossCheck
        Forces that are computed a second way, with a warning where the two differ.
    fields : dict of Field
        What pictures show, by name. By default it is the first unknown.
    method : {"auto", "direct", "blocks", "multigrid"}
        How linear systems are solved; see `with_solver`.
    petsc_options : dict
        PETSc's options for those solvers; see `with_solver`.
    extension : MeshExtension, optional
        The fictitious displacement of a moving mesh, for the solvers to adapt.
    preload : fem.Constant, optional
        A scalar of value 1 that multiplies what acts even when all inputs are at rest, such as a prestress. Where the
        equilibrium cannot be found at once, it is raised from 0 in steps.
    earlier_version : callable, optional
        A function that states the problem as an earlier version of its formulation did. `load_fields` calls it for a
        file that has that version's unknowns.

    Raises
    ------
    InputError
        If an unknown, an input or the method is not of the right kind. The forms are checked when first used.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "_cache", _Cache())

    @property
    def dofs(self) -> int:
        """The number of free unknowns, on all ranks together."""
        return discretisation_of(self).layout.global_size

    def with_solver(self, method: Method = "auto", petsc_options: Mapping[str, object] | None = None) -> "Problem":
        """Choose other linear solvers.

        Parameters
        ----------
        method
            "direct" factorises the whole coupled matrix. "blocks" factorises the primary unknowns and each auxiliary
            group apart. "multigrid" solves the auxiliary groups iteratively instead. "auto" is "direct" for up to 2,000
            unknowns, and "blocks" beyond.
        petsc_options
            PETSc's options, by name. A name that starts with `primary_` or `auxiliary_` is for those blocks alone.

        Returns
        -------
        Problem
            The same problem with those solvers.
        """
        return _renewed(self, replace(self, method=method, petsc_options=dict(petsc_options or {})))

    def with_dc(self, levels: Mapping[str, float]) -> "Problem":
        """Set the DC levels of some inputs.

        Parameters
        ----------
        levels
            The new levels by the inputs' names, each in its input's unit: volts for a conductor.

        Returns
        -------
        Problem
            The same problem at those levels. It shares this one's compiled forms and constant matrices.

        Raises
        ------
        InputError
            If a name is not that of an input.
        """
        inputs = dict(self.inputs)
        for name, level in levels.items():
            input_position(self, name)
            inputs[name] = replace(inputs[name], dc=level)
        changed = replace(self, inputs=inputs)
        return on_discretisation(changed, discretisation_of(self))

    def __repr__(self) -> str:
        unknowns = ", ".join(each.name for each in self.unknowns)
        return f"Problem(unknowns: {unknowns}; inputs: {', '.join(self.inputs)}; outputs: {', '.join(self.outputs)})"


def discretisation_of(problem: Problem) -> Discretisation:
    """Return a problem's discretisation. The first call makes it, and is collective."""
    cache = _cache_of(problem)
    if cache.discretisation is None:
        # It gets a copy of the statement. A reference back to the problem would keep both, and their factors, alive.
        statement = Statement(**{each.name: getattr(problem, each.name) for each in fields(Statement)})
        cache.discretisation = Discretisation(statement, cache.guess)
    return cache.discretisation


def on_discretisation(problem: Problem, discretisation: Discretisation) -> Problem:
    """Return a copy of a problem that has a given discretisation."""
    other = replace(problem)
    _cache_of(other).discretisation = discretisation
    return other


def from_the_start(problem: Problem) -> Problem:
    """Return the problem with its extension at rest, and discretised anew if the data of its forms have changed."""
    discretisation = discretisation_of(problem)
    if not discretisation.is_current():
        return _renewed(problem, replace(problem))
    (discretisation.unadapted or discretisation).forget_held_values()
    return on_discretisation(problem, discretisation.unadapted) if discretisation.unadapted else problem


@contextmanager
def left_as_found(problem: Problem) -> Iterator[None]:
    """Give a problem's input constants and unknown functions their values back after a block that writes into them.

    A problem that is stated again takes its DC levels and its first guess from those.
    """
    functions = [function for each in problem.unknowns for function in (each.function, *each.added_to)]
    arrays = [*(each.constant.value for each in problem.inputs.values()), *(each.x.array for each in functions)]
    saved = [each.copy() for each in arrays]
    try:
        yield
    finally:
        for array, values in zip(arrays, saved, strict=True):
            array[...] = values


def _renewed(old: Problem, new: Problem) -> Problem:
    """Return the new problem, which will start Newton's method where the old one does."""
    cache = _cache_of(old)
    _cache_of(new).guess = cache.guess if cache.discretisation is None else cache.discretisation.guess
    return new


def _cache_of(problem: Problem) -> _Cache:
    # The cache is no field, so that `dataclasses.replace` gives a problem that is discretised anew.
    return problem._cache  # type: ignore[attr-defined]  # noqa: SLF001
