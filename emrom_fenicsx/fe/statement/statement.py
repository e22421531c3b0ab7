"""The statement of the full model, M ÿ + C ẏ + R(y, inputs) = 0, in UFL and before anything is assembled."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np
from dolfinx import fem
from dolfinx.mesh import EntityMap, Mesh
from mpi4py import MPI
from ufl import Form

from ...arrays import Complexes, Reals
from ...errors import InputError
from ...pickling import NeverPickled
from .damping import Causes, Damping, forms_of
from .declarations import Clearance, CrossCheck, Field, Input, MeshExtension, PointValue, Unknown, dc_level

Method = Literal["auto", "direct", "blocks", "multigrid"]

_SAMPLE_PHASE = np.pi / 5


@dataclass(frozen=True, eq=False, repr=False)
class Statement(NeverPickled):
    """The forms and the declarations of a `Problem`, whose docstring describes them."""

    residual: Form | Sequence[Form]
    # It is given in any of several ways, and then held as a tuple of `Unknown`.
    unknowns: Any
    mass: Form
    bcs: Sequence[fem.DirichletBC] = ()
    inputs: Mapping[str, Input] = field(default_factory=dict)
    outputs: Mapping[str, PointValue | Form] = field(default_factory=dict)
    damping: Causes = field(default_factory=Damping)
    _: KW_ONLY
    entity_maps: Sequence[EntityMap] = ()
    elastic: Form | Mapping[str, Form] | None = None
    auxiliary: Sequence[Sequence[str]] = ()
    clearances: Mapping[str, Clearance] = field(default_factory=dict)
    cross_checks: Sequence[CrossCheck] = ()
    fields: Mapping[str, Field] = field(default_factory=dict)
    method: Method = "auto"
    petsc_options: Mapping[str, object] = field(default_factory=dict)
    extension: MeshExtension | None = None
    preload: fem.Constant | None = None
    earlier_version: Callable[[], "Statement"] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "unknowns", _as_unknowns(self.unknowns))
        object.__setattr__(self, "bcs", _as_conditions(self.bcs))
        for name in ("inputs", "outputs"):
            object.__setattr__(self, name, _as_named(getattr(self, name), name))
        if self.damping is None:
            object.__setattr__(self, "damping", Damping())
        _check_precision(self.unknowns)
        if self.method not in get_args(Method):
            raise InputError(f'There is no solver method "{self.method}". Use one of: {", ".join(get_args(Method))}.')
        for name, each in self.inputs.items():
            if not isinstance(each, Input):
                raise InputError(f'The input "{name}" must be an Input, such as Input(constant, dc=1.0, ac=0.1).')
        object.__setattr__(self, "fields", _complete_fields(self.fields, self.unknowns[0]))

    @property
    def mesh(self) -> Mesh:
        """The mesh of the first unknown."""
        return self.unknowns[0].function.function_space.mesh

    @property
    def comm(self) -> MPI.Intracomm:
        """The ranks that share the mesh."""
        return self.mesh.comm


def constant_forms(statement: Statement) -> list[Form]:
    """Return the forms of the mass and of the damping."""
    given = [statement.mass, *(each for forms in forms_of(statement.damping).values() for each in forms)]
    return [each for each in given if isinstance(each, Form)]


def dc_levels(statement: Statement) -> Reals:
    """Return the steady level of each input."""
    return np.array([dc_level(each) for each in statement.inputs.values()])


def rest_levels(statement: Statement) -> Reals:
    """Return the level of each input when nothing is applied."""
    return np.array([each.rest for each in statement.inputs.values()])


def drive_phasors(statement: Statement) -> Complexes:
    """Return each input's coefficient of exp(iΩt)."""
    return np.array([each.ac * np.exp(1j * each.phase) / 2j for each in statement.inputs.values()])


def sampled_levels(statement: Statement, levels: Reals) -> Reals:
    """Return some steady levels with the drive added, at an instant when no input with a usual phase is zero."""
    return levels + [each.ac * np.cos(each.phase - _SAMPLE_PHASE) for each in statement.inputs.values()]


def is_driven(statement: Statement) -> bool:
    """Return whether any input has an AC amplitude."""
    return any(each.ac for each in statement.inputs.values())


def input_position(statement: Statement, name: str) -> int:
    """Return where the input of a given name stands among all inputs."""
    names = list(statement.inputs)
    if name not in names:
        raise InputError(f'The problem has no input "{name}". Its inputs are: {", ".join(names) or "none"}.')
    return names.index(name)


def unknown_named(statement: Statement, name: str | None) -> Unknown:
    """Return the unknown of a given name, or the first for None."""
    for each in statement.unknowns:
        if name in (None, each.name):
            return each
    raise InputError(f'There is no unknown "{name}". There are: {", ".join(each.name for each in statement.unknowns)}.')


def _as_unknowns(given: fem.Function | Unknown | Sequence[fem.Function | Unknown]) -> tuple[Unknown, ...]:
    listed = given if isinstance(given, Sequence) else [given]
    if not listed or not all(isinstance(each, Unknown) or hasattr(each, "x") for each in listed):
        raise InputError("The unknowns of a Problem must be fem.Functions, or Unknowns that wrap them.")
    return tuple(each if isinstance(each, Unknown) else Unknown(each.name, each) for each in listed)


def _as_conditions(given: fem.DirichletBC | Iterable[fem.DirichletBC] | None) -> Sequence[fem.DirichletBC]:
    if given is None:
        return ()
    listed = given if isinstance(given, Sequence) else list(given) if isinstance(given, Iterable) else [given]
    if not all(hasattr(each, "dof_indices") for each in listed):
        raise InputError("The bcs of a Problem must be what `fem.dirichletbc` returns, one alone or a list of them.")
    return listed


def _as_named(given: object, what: str) -> Mapping[str, object]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f'The {what} of a Problem must be a dict that gives each its name, such as {{"name": ...}}.')
    return given


def _check_precision(unknowns: Sequence[Unknown]) -> None:
    for each in unknowns:
        function = each.function
        for dtype in (function.x.array.dtype, function.function_space.mesh.geometry.x.dtype):
            if dtype != np.float64:
                raise InputError(
                    f'The unknown "{each.name}" or its mesh holds {dtype} numbers. Make both with dtype=np.float64.'
                )


def _complete_fields(fields: Mapping[str, Field], first: Unknown) -> dict[str, Field]:
    """Return the fields with their cells written out. Where none is declared, the first unknown is the field."""
    space = first.function.function_space
    if not fields:
        name = "displacement" if first.function.ufl_shape == (space.mesh.geometry.dim,) else first.name
        fields = {name: Field(first.function, unit="m" if name == "displacement" else "")}
    all_cells = np.arange(len(space.dofmap.list), dtype=np.int32)
    return {name: replace(each, cells=all_cells) if each.cells is None else each for name, each in fields.items()}
