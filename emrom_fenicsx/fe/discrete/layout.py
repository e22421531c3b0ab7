"""One vector for the free values of all unknowns. Each rank holds those that it owns."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc

from ...arrays import Array, Integers, Reals
from ...errors import InputError
from ...linalg.matrices import index_set
from ..statement.compat import constrains
from ..statement.declarations import Unknown
from ..statement.spaces import dof_labels, owned_size, scramble

RELATIVE_ROUNDING = 1e-6
"""Rounding leaves relative changes of up to this size in the displacement of a slender body."""

# In an unknown that is zero, rounding leaves relative changes of any size. They are below this share of the mesh.
_ABSOLUTE_ROUNDING = 1e-10


class StepSize(NamedTuple):
    """The largest change of any unknown over that unknown's own size, and whether rounding could be all of it."""

    relative: float
    is_rounding: bool


class Layout:
    """Where each unknown lies in the vector.

    Unknowns are known by their position in the problem. The `primary` ones come first in the vector, and then the
    `auxiliary` ones, group by group; `order` lists them all. An unknown with no free entry is in none of these lists.
    """

    def __init__(
        self, unknowns: Sequence[Unknown], bcs: Sequence[fem.DirichletBC], auxiliary: Sequence[Sequence[str]]
    ) -> None:
        self.unknowns = unknowns
        self.comm = unknowns[0].function.function_space.mesh.comm
        self.functions = list({id(each.function): each.function for each in unknowns}.values())
        self.free = [_free_dofs(each, bcs) for each in unknowns]
        self.local_counts = [len(free) for free in self.free]
        self.global_counts = self.comm.allreduce(np.array(self.local_counts))
        self.global_size = int(self.global_counts.sum())

        groups = [[k for k in _positions(unknowns, group) if self.global_counts[k]] for group in auxiliary]
        self.groups = [group for group in groups if group]
        self.auxiliary = [k for group in self.groups for k in group]
        self.primary = [k for k in range(len(unknowns)) if k not in self.auxiliary and self.global_counts[k]]
        if not self.primary:
            raise InputError("Nothing is free to move: the supports hold every node. Check them, or refine the mesh.")
        self.order = self.primary + self.auxiliary

        self.size = 0
        self.slices: dict[int, slice] = {}
        for k in self.order:
            self.slices[k] = slice(self.size, self.size + self.local_counts[k])
            self.size += self.local_counts[k]

    def span(self, positions: Sequence[int]) -> slice:
        """Return the part of the vector that holds some unknowns that are next to each other."""
        return slice(self.slices[positions[0]].start, self.slices[positions[-1]].stop)

    def unknowns_of(self, function: fem.Function) -> list[int]:
        """Return the unknowns that live in a function."""
        return [k for k in self.order if self.unknowns[k].function is function]

    def space(self, position: int) -> fem.FunctionSpace:
        """Return the function space of an unknown."""
        return self.unknowns[position].function.function_space

    def read(self) -> Reals:
        """Return the vector that the problem's functions hold."""
        return np.concatenate([self.unknowns[k].function.x.array[self.free[k]] for k in self.order])

    def write(self, values: Reals, targets: Sequence[fem.Function] | None = None) -> None:
        """Put a vector into the problem's functions, or into others like them."""
        for function, target in zip(self.functions, targets or self.functions, strict=True):
            for k in self.unknowns_of(function):
                target.x.array[self.free[k]] = values[self.slices[k]]
            target.x.scatter_forward()

    def restrict(self, function: fem.Function, array: Array) -> Array:
        """Return a vector with the free entries of an array that is numbered like one function, and zero elsewhere."""
        values = np.zeros((*array.shape[:-1], self.size), dtype=array.dtype)
        for k in self.unknowns_of(function):
            values[..., self.slices[k]] = array[..., self.free[k]]
        return values

    def largest(self, values: Array) -> Reals:
        """Return the largest magnitude of each unknown, over all ranks and vectors. NaN counts as infinite."""
        largest = np.array([np.abs(values[..., self.slices[k]]).max(initial=0.0) for k in self.order])
        largest[np.isnan(largest)] = np.inf
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return largest

    def step_size(self, change: Array, values: Array) -> StepSize:
        """Return how large a change is beside the values that it leads to."""
        changes, sizes = self.largest(change), self.largest(values)
        if not np.isfinite([changes, sizes]).all():
            return StepSize(np.inf, is_rounding=False)
        relative = changes / np.maximum(np.maximum(sizes, changes), np.finfo(float).tiny)
        is_rounding = (relative < RELATIVE_ROUNDING) | (changes < _ABSOLUTE_ROUNDING * self.extent)
        return StepSize(float(relative.max()), bool(is_rounding.all()))

    @cached_property
    def extent(self) -> float:
        """The longest side of the box around the mesh."""
        x = self.functions[0].function_space.mesh.geometry.x
        upper_and_negated_lower = np.array([x.max(axis=0, initial=-np.inf), -x.min(axis=0, initial=np.inf)])
        self.comm.Allreduce(MPI.IN_PLACE, upper_and_negated_lower, MPI.MAX)
        return float(upper_and_negated_lower.sum(axis=0).max())

    def spread(self, numbers: Array) -> Array:
        """Return a vector that repeats one number for each unknown of `order`."""
        return np.repeat(numbers, [self.local_counts[k] for k in self.order])

    @cached_property
    def index_sets(self) -> list[PETSc.IS]:
        """Each unknown's free rows in the numbering of DOLFINx's matrices."""
        sets = []
        for k, free in enumerate(self.free):
            dofmap = self.space(k).dofmap
            first_row = dofmap.index_map.local_range[0] * dofmap.index_map_bs
            sets.append(index_set(free + first_row, self.comm))
        return sets

    @cached_property
    def labels(self) -> Array:
        """A name for each entry that is the same on any number of ranks."""
        parts = [dof_labels(self.space(k))[self.free[k]] + np.uint64(k) for k in self.order]
        return scramble(np.concatenate(parts))

    def noise(self, count: int) -> Reals:
        """Return random vectors, with entries between −1 and 1, that are the same on any number of ranks."""
        hashes = scramble(self.labels + np.arange(count, dtype=np.uint64)[:, None])
        return hashes / 2.0**63 - 1


def _free_dofs(unknown: Unknown, bcs: Sequence[fem.DirichletBC]) -> Integers:
    """Return an unknown's free entries that this rank owns, and give the held ones their boundary values."""
    function = unknown.function
    free = np.ones(len(function.x.array), dtype=bool) if unknown.free is None else np.array(unknown.free, dtype=bool)
    if free.shape != function.x.array.shape:
        raise InputError(f'The mask of the unknown "{unknown.name}" must have the shape of its function\'s x.array.')
    for bc in bcs:
        if constrains(bc, function.function_space):
            bc.set(function.x.array)
            held, _ = bc.dof_indices()
            free[held] = False
    return np.flatnonzero(free[: owned_size(function.function_space)])


def _positions(unknowns: Sequence[Unknown], group: Sequence[str]) -> list[int]:
    names = [each.name for each in unknowns]
    if isinstance(group, str) or any(names.count(name) != 1 for name in group):
        raise InputError(f"The auxiliary group {group!r} must be a list of names, each of one unknown among {names}.")
    return [names.index(name) for name in group]
