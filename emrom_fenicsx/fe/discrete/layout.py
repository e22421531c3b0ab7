"""One vector for the free values of all unknowns. Each rank holds those that it owns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ...arrays import Array, Reals
from ...errors import InputError
from ..statement.compat import constrains
from ..statement.declarations import Unknown
from ..statement.spaces import dof_labels, owned_size, scramble


class StepSize(NamedTuple):
    """The largest change of any unknown over that unknown's own size, and whether rounding could be all of it.

    Rounding leaves relative changes of up to 1e-6 in a slender body, and of any size in an unknown that is zero.
    """

    relative: float
    is_rounding: bool


class Layout:
    """Unknowns are known by their position in the problem. In the vector the auxiliary groups come last, in order."""

    def __init__(self, unknowns: Sequence[Unknown], bcs: Sequence[Any], auxiliary: Sequence[Sequence[str]]) -> None:
        self.unknowns = unknowns
        self.comm = unknowns[0].function.function_space.mesh.comm
        self.functions = list({id(each.function): each.function for each in unknowns}.values())
        self.free = [_free_dofs(each, bcs) for each in unknowns]
        self.counts = self.comm.allreduce(np.array([len(free) for free in self.free]))
        self.global_size = int(self.counts.sum())
        groups = [[k for k in _positions(unknowns, group) if self.counts[k]] for group in auxiliary]
        self.groups = [group for group in groups if group]
        self.auxiliary = [k for group in self.groups for k in group]
        self.primary = [k for k in range(len(unknowns)) if k not in self.auxiliary and self.counts[k]]
        self.order = self.primary + self.auxiliary
        if not self.primary:
            raise InputError("Nothing is free to move: the supports hold every node. Check them, or refine the mesh.")
        ends = np.cumsum([len(self.free[k]) for k in self.order]).tolist()
        self.size = ends[-1]
        self.slices = {k: slice(end - len(self.free[k]), end) for k, end in zip(self.order, ends, strict=True)}

    def span(self, positions: Sequence[int]) -> slice:
        """The part of the vector that holds some unknowns that are next to each other."""
        return slice(self.slices[positions[0]].start, self.slices[positions[-1]].stop)

    def of(self, function: Any) -> list[int]:
        return [k for k in self.order if self.unknowns[k].function is function]

    def read(self) -> Reals:
        return np.concatenate([self.unknowns[k].function.x.array[self.free[k]] for k in self.order])

    def write(self, values: Reals, functions: Sequence[Any] | None = None) -> None:
        """Put a vector into the problem's functions, or into others like them."""
        for function, target in zip(self.functions, functions or self.functions, strict=True):
            for k in self.of(function):
                target.x.array[self.free[k]] = values[self.slices[k]]
            target.x.scatter_forward()

    def restrict(self, function: Any, array: Array) -> Array:
        """A vector with the free entries of an array that is numbered like one function, and zero elsewhere."""
        values = np.zeros((*array.shape[:-1], self.size), dtype=array.dtype)
        for k in self.of(function):
            values[..., self.slices[k]] = array[..., self.free[k]]
        return values

    def largest(self, values: Array) -> Reals:
        """The largest magnitude of each unknown, over all ranks and rows. NaN counts as infinite."""
        local = np.array([np.abs(values[..., self.slices[k]]).max(initial=0.0) for k in self.order])
        local[np.isnan(local)] = np.inf
        self.comm.Allreduce(MPI.IN_PLACE, local, MPI.MAX)
        return local

    def step_size(self, change: Array, values: Array) -> StepSize:
        changes, sizes = self.largest(change), self.largest(values)
        if not np.isfinite([changes, sizes]).all():
            return StepSize(np.inf, False)
        relative = changes / np.maximum(np.maximum(sizes, changes), 1e-300)
        return StepSize(float(relative.max()), bool(((relative < 1e-6) | (changes < 1e-10 * self.extent)).all()))

    @cached_property
    def extent(self) -> float:
        """The longest side of the box around the mesh."""
        x = self.functions[0].function_space.mesh.geometry.x
        ends = np.array([x.max(axis=0, initial=-np.inf), -x.min(axis=0, initial=np.inf)])
        self.comm.Allreduce(MPI.IN_PLACE, ends, MPI.MAX)
        return float(ends.sum(axis=0).max())

    def spread(self, numbers: Reals) -> Reals:
        """A vector that repeats one number for each unknown."""
        return np.repeat(numbers, [len(self.free[k]) for k in self.order])

    @cached_property
    def index_sets(self) -> list[Any]:
        """Each unknown's free rows in the numbering of DOLFINx's matrices."""
        sets = []
        for unknown, free in zip(self.unknowns, self.free, strict=True):
            dofmap = unknown.function.function_space.dofmap
            rows = free + dofmap.index_map.local_range[0] * dofmap.index_map_bs
            sets.append(PETSc.IS().createGeneral(rows.astype(PETSc.IntType), self.comm))
        return sets

    @cached_property
    def labels(self) -> Array:
        """A name for each entry that is the same on any number of ranks."""
        parts = [dof_labels(self.unknowns[k].function.function_space)[self.free[k]] + np.uint64(k) for k in self.order]
        return scramble(np.concatenate(parts))

    def noise(self, count: int) -> Reals:
        """Random vectors that are the same on any number of ranks."""
        return scramble(self.labels + np.arange(count, dtype=np.uint64)[:, None]) / 2.0**63 - 1


def _free_dofs(unknown: Unknown, bcs: Sequence[Any]) -> Array:
    function = unknown.function
    free = np.ones(len(function.x.array), dtype=bool) if unknown.free is None else np.array(unknown.free, dtype=bool)
    if free.shape != function.x.array.shape:
        raise InputError(f'The mask of the unknown "{unknown.name}" must have the shape of its function\'s x.array.')
    for bc in bcs:
        if constrains(bc, function.function_space):
            bc.set(function.x.array)
            free[bc.dof_indices()[0]] = False
    return np.flatnonzero(free[: owned_size(function.function_space)])


def _positions(unknowns: Sequence[Unknown], group: Sequence[str]) -> list[int]:
    names = [each.name for each in unknowns]
    if isinstance(group, str) or any(names.count(name) != 1 for name in group):
        raise InputError(f"The auxiliary group {group!r} must be a list of names, each of one unknown among {names}.")
    return [names.index(name) for name in group]
