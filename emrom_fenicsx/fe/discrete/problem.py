"""The full model: M ÿ + C ẏ + R(y, inputs) = 0, stated in UFL."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from ...arrays import Reals
from ...errors import InputError
from ..statement.damping import Damping
from ..statement.declarations import Clearance, CrossCheck, Field, Input, Unknown

if TYPE_CHECKING:
    from .assembly import Assembler

Method = Literal["auto", "direct", "blocks", "multigrid"]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """M ÿ + C ẏ + R(y, inputs) = 0. Unknowns without mass make it differential-algebraic.

    residual: a linear form; with several unknowns, one for each, or one on a `ufl.MixedFunctionSpace`.
    unknowns: a `Function` or an `Unknown`, or a list of them.
    mass: a bilinear form of the first unknown, or one on a `ufl.MixedFunctionSpace`.
    bcs: Dirichlet conditions with fixed values.
    inputs: what drives the problem, by name.
    outputs: a `PointValue` or any functional, by name. The first decides where a response peaks.
    damping: Rayleigh's, or a bilinear form given like the mass.
    entity_maps: those that the forms need for their submeshes.
    elastic: the terms of the first equation whose tangent is K in αM + βK, as they were added to the residual.
        By default it is the whole tangent of the unknowns with mass.
    auxiliary: groups of names of massless unknowns, such that each group's equations determine it from the
        other unknowns and the earlier groups. Solvers then factorise the groups one by one.
    clearances, cross_checks: what makes a solution physical, and what makes it doubtful.
    fields: what pictures show, by name.
    """

    residual: Any
    unknowns: Any
    mass: Any
    bcs: Sequence[Any] = ()
    inputs: Mapping[str, Input] = field(default_factory=dict)
    outputs: Mapping[str, Any] = field(default_factory=dict)
    damping: Any = field(default_factory=Damping)
    _: KW_ONLY
    entity_maps: Sequence[Any] = ()
    elastic: Any = None
    auxiliary: Sequence[Sequence[str]] = ()
    clearances: Mapping[str, Clearance] = field(default_factory=dict)
    cross_checks: Sequence[CrossCheck] = ()
    fields: Mapping[str, Field] = field(default_factory=dict)
    method: Method = "auto"
    petsc_options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given = self.unknowns if isinstance(self.unknowns, Sequence) else [self.unknowns]
        if not given or not all(isinstance(each, Unknown) or hasattr(each, "x") for each in given):
            raise InputError("The unknowns of a Problem must be fem.Functions, or Unknowns that wrap them.")
        unknowns = [each if isinstance(each, Unknown) else Unknown(each.name, each) for each in given]
        object.__setattr__(self, "unknowns", tuple(unknowns))
        if self.method not in get_args(Method):
            raise InputError(f'There is no solver method "{self.method}". Use one of: {", ".join(get_args(Method))}.')
        for name, each in self.inputs.items():
            if not isinstance(each, Input):
                raise InputError(f'The input "{name}" must be an Input, such as Input(constant, dc=1.0, ac=0.1).')
        first = unknowns[0]
        name = "displacement" if first.function.ufl_shape == (self.mesh.geometry.dim,) else first.name
        every = np.arange(len(first.function.function_space.dofmap.list), dtype=np.int32)
        fields = self.fields or {name: Field(first.function, unit="m" if name == "displacement" else "")}
        fields = {key: replace(each, cells=every) if each.cells is None else each for key, each in fields.items()}
        object.__setattr__(self, "fields", fields)

    @property
    def mesh(self) -> Any:
        return self.unknowns[0].function.function_space.mesh

    @property
    def comm(self) -> Any:
        return self.mesh.comm

    @property
    def dofs(self) -> int:
        """The number of free unknowns, on all ranks."""
        return self._assembler.layout.global_size

    def with_solver(self, method: Method = "auto", petsc_options: Mapping[str, Any] | None = None) -> "Problem":
        """The same problem with other linear solvers."""
        return self._renewed(method=method, petsc_options=dict(petsc_options or {}))

    def with_dc(self, levels: Mapping[str, float]) -> "Problem":
        """The same problem with other DC levels of some inputs."""
        inputs = dict(self.inputs)
        for name, level in levels.items():
            self._position(name)
            inputs[name] = replace(inputs[name], dc=level)
        changed = replace(self, inputs=inputs)
        changed.__dict__["_assembler"] = self._assembler
        return changed

    def _current(self) -> "Problem":
        """This problem, without what was assembled before a constant or a coefficient of its forms was changed."""
        return self if self._assembler.is_current() else self._renewed()

    def _renewed(self, **changes: Any) -> "Problem":
        renewed = replace(self, **changes)
        if "_assembler" in self.__dict__:
            renewed._assembler.guess = self._assembler.guess
        return renewed

    @property
    def _levels(self) -> Reals:
        return np.array([each._level for each in self.inputs.values()])

    def _position(self, name: str) -> int:
        if name not in self.inputs:
            raise InputError(f'The problem has no input "{name}". Its inputs are: {", ".join(self.inputs) or "none"}.')
        return list(self.inputs).index(name)

    def _unknown(self, name: str | None) -> Unknown:
        for each in self.unknowns:
            if name in (None, each.name):
                return each
        raise InputError(f'There is no unknown "{name}". There are: {", ".join(each.name for each in self.unknowns)}.')

    @cached_property
    def _assembler(self) -> "Assembler":
        from .assembly import Assembler

        return Assembler(self)

    def __repr__(self) -> str:
        unknowns = ", ".join(each.name for each in self.unknowns)
        return f"Problem(unknowns: {unknowns}; inputs: {', '.join(self.inputs)}; outputs: {', '.join(self.outputs)})"
