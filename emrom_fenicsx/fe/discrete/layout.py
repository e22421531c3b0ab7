"""One vector for the free values of all unknowns. Each rank holds those that it owns."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from mpi4py import MPI

from ...arrays import Array, Mask, Reals
from ...errors import InputError
from ..statement.declarations import Unknown
from ..statement.spaces import dof_labels, is_uniform, scramble
from .embedding import embeddings_of

RELATIVE_ROUNDING = 1e-6
"""Rounding leaves relative changes of up to this size in the displacement of a slender body."""

# In a displacement that is zero, rounding leaves relative changes of any size. They are below this share of the mesh.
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
        functions = [function for each in unknowns for function in _functions_of(each)]
        self.functions = list({id(each): each for each in functions}.values())
        self.embeddings = embeddings_of(unknowns, bcs)
        self.free = [each.free for each in self.embeddings]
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
        """Return the unknowns whose values make up a function."""
        return [k for k in self.order if any(each is function for each in _functions_of(self.unknowns[k]))]

    def space(self, position: int) -> fem.FunctionSpace:
        """Return the function space of an unknown."""
        return self.unknowns[position].function.function_space

    def linear_cells(self, positions: Sequence[int]) -> Mask | None:
        """Return the mask of the cells in which some unknowns are all linear, or None if one of them never is."""
        masks = [self.embeddings[k].linear_cells for k in positions]
        return None if not masks or any(each is None for each in masks) else np.logical_and.reduce(np.array(masks))

    def read(self, sources: Sequence[fem.Function] | None = None) -> Reals:
        """Return the vector that the problem's functions hold, or others like them."""
        pairs = zip(self.functions, sources or self.functions, strict=True)
        left = {id(function): source.x.array.copy() for function, source in pairs}
        values = np.empty(self.size)
        # What an unknown adds to a function is not to be read again as that of a later one.
        for k in sorted(self.order):
            unknown, embedding = self.unknowns[k], self.embeddings[k]
            own = values[self.slices[k]] = embedding.read(left[id(unknown.function)])
            for function in _functions_of(unknown):
                embedding.add(left[id(function)], -own)
        return values

    def write(self, values: Reals, targets: Sequence[fem.Function] | None = None) -> None:
        """Put a vector into the problem's functions, or into others like them."""
        for function, target in zip(self.functions, targets or self.functions, strict=True):
            self.fill(function, target.x.array, values)
            target.x.scatter_forward()

    def add(self, values: Reals, targets: Sequence[fem.Function]) -> None:
        """Add a vector to the problem's functions, or to others like them."""
        for function, target in zip(self.functions, targets, strict=True):
            for k in self.unknowns_of(function):
                self.embeddings[k].add(target.x.array, values[self.slices[k]])
            target.x.scatter_forward()

    def fill(self, function: fem.Function, array: Array, values: Array) -> None:
        """Set the owned entries that unknowns cover in an array that is numbered like a function.

        The array and the values have a row for each entry, and may have columns.
        """
        unknowns = self.unknowns_of(function)
        for k in unknowns:
            array[self.embeddings[k].covered] = 0
        for k in unknowns:
            self.embeddings[k].add(array, values[self.slices[k]])

    def restrict(self, function: fem.Function, array: Array) -> Array:
        """Return the vector of the loads on the unknowns, given those on the entries of one function."""
        values = np.zeros(self.size, dtype=array.dtype)
        for k in self.unknowns_of(function):
            values[self.slices[k]] = self.embeddings[k].take(array)
        return values

    def largest(self, values: Array) -> Reals:
        """Return the largest magnitude of each unknown, over all ranks and vectors. NaN counts as infinite."""
        largest = np.array([np.abs(values[..., self.slices[k]]).max(initial=0.0) for k in self.order])
        largest[np.isnan(largest)] = np.inf
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return largest

    def scales(self, values: Array) -> Reals:
        """Return the size against which a change of each unknown counts.

        That is its largest magnitude. Where it is only one part of a sum, it is that of the largest part. A uniform
        unknown, such as a floating voltage, also counts against the scalar fields of its group.
        """
        largest = dict(zip(self.order, self.largest(values), strict=True))
        parts = [self.unknowns_of(self.unknowns[k].function) for k in self.order]
        added = [[k, *(j for j in own if self.unknowns[j].added_to)] for k, own in zip(self.order, parts, strict=True)]
        for group in self.groups:
            if is_uniform(self.space(group[-1])):
                mesh = self.space(group[-1]).mesh
                fields = [k for k in group if self.space(k).mesh is mesh and not self.space(k).value_shape]
                added[self.order.index(group[-1])] += fields
        return np.array([max(largest[j] for j in each) for each in added])

    def step_size(self, change: Array, values: Array) -> StepSize:
        """Return how large a change is beside the values that it leads to."""
        changes, sizes = self.largest(change), self.scales(values)
        if not np.isfinite([changes, sizes]).all():
            return StepSize(np.inf, is_rounding=False)
        relative = changes / np.maximum(np.maximum(sizes, changes), np.finfo(float).tiny)
        is_rounding = (relative < RELATIVE_ROUNDING) | (changes < _ABSOLUTE_ROUNDING * self.extent) & self.are_lengths
        return StepSize(float(relative.max()), bool(is_rounding.all()))

    @cached_property
    def are_lengths(self) -> Mask:
        """Whether each of `order` is a displacement: a vector of the mesh's dimension, on the first one's element."""
        first = self.space(0)
        is_vector = first.value_shape == (first.mesh.geometry.dim,)
        return np.array([is_vector and self.space(k).ufl_element() == first.ufl_element() for k in self.order])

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
    def labels(self) -> Array:
        """A name for each entry that is the same on any number of ranks."""
        parts = [dof_labels(self.space(k))[self.free[k]] + np.uint64(k) for k in self.order]
        return scramble(np.concatenate(parts))

    def noise(self, count: int) -> Reals:
        """Return random vectors, with entries between −1 and 1, that are the same on any number of ranks."""
        hashes = scramble(self.labels + np.arange(count, dtype=np.uint64)[:, None])
        return hashes / 2.0**63 - 1


def _functions_of(unknown: Unknown) -> list[fem.Function]:
    return [unknown.function, *unknown.added_to]


def _positions(unknowns: Sequence[Unknown], group: Sequence[str]) -> list[int]:
    names = [each.name for each in unknowns]
    if isinstance(group, str) or any(names.count(name) != 1 for name in group):
        raise InputError(f"The auxiliary group {group!r} must be a list of names, each of one unknown among {names}.")
    return [names.index(name) for name in group]
