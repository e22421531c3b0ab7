"""Coarse sketches of the shapes of modes, by which a mode is known again on another mesh or in an altered device.

The box around the moving parts is cut into a few thousand bins. A sketch has the mass of each bin, its centre of mass
as a share of the box, and its mean displacement in each mode. So its size does not depend on the mesh's.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from scipy.spatial import KDTree

from ..arrays import Integers, Reals
from ..fe import Modes, discretisation_of
from ..fe.solve.statics import linearisation_of
from ..linalg.batches import global_sum

_BINS = 4096
# A mode whose bins hold less than this share of its kinetic energy has waves too short for them.
_LEAST_RESOLVED = 0.5
# No side of the box counts as shorter than this share of the longest.
_LEAST_SIDE = 1e-6


@dataclass(frozen=True, eq=False)
class Sketch:
    """The shapes of the modes with some `numbers`."""

    numbers: Integers
    points: Reals
    """The centre of each bin, with coordinates from 0 to 1."""
    sides: Reals
    """How many bins lie along each axis, which is more along the longer ones."""
    masses: Reals
    shapes: Reals
    """The displacements, by mode, bin and component. Those of a mode that the bins do not resolve are NaN."""

    def likeness(self, other: "Sketch") -> Reals:
        """Return the modal assurance criterion of each of these modes with each of another sketch's.

        It is 1 for the same shape and 0 for orthogonal ones. A plan's modes can be compared with a 3D model's.
        """
        if self.points.shape[1] < other.points.shape[1]:
            return other.likeness(self).T
        axes = other.points.shape[1]
        sides = other.sides
        nearest = KDTree(other.points * sides).query(self.points[:, :axes] * sides)[1]
        components = max(self.shapes.shape[2], other.shapes.shape[2])
        own, others = (self._normalised(each, components) for each in (self.shapes, other.shapes[:, nearest]))
        return (own @ others.T) ** 2

    def _normalised(self, shapes: Reals, components: int) -> Reals:
        """Return each shape on these bins as a row of unit length under their masses."""
        padded = np.pad(shapes, ((0, 0), (0, 0), (0, components - shapes.shape[2])))
        rows = (padded * np.sqrt(self.masses)[:, None]).reshape(len(shapes), -1)
        return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.finfo(float).tiny)


def sketch(modes: Modes) -> Sketch:
    """Return the sketch of the first unknown in some modes, which is the same on all ranks. It is collective."""
    layout = discretisation_of(modes.bias.problem).layout
    comm, space = layout.comm, layout.space(0)
    components = space.dofmap.bs
    nodes = space.dofmap.index_map.size_local
    weights = linearisation_of(modes.bias).elimination.weights[layout.slices[0]]
    masses = np.bincount(layout.free[0] // components, np.abs(weights), nodes)
    moving = np.flatnonzero(masses)
    masses = masses[moving]
    points, sides = _in_box(space.tabulate_dof_coordinates()[moving, : space.mesh.geometry.dim], comm)
    bins = np.ravel_multi_index(tuple(np.minimum(points * sides, sides - 1).astype(int).T), tuple(sides))

    def binned(values: Reals) -> Reals:
        """Return the sums of each column, weighted by the masses, over the bins."""
        sums = [np.bincount(bins, masses * column, sides.prod()) for column in values.T]
        return global_sum(comm, np.array(sums, dtype=float)).T

    bin_masses = binned(np.ones((len(masses), 1)))
    filled = np.flatnonzero(bin_masses)
    shapes = []
    for number in modes.number:
        displacement = modes.shape(number).function().x.array.reshape(-1, components)[moving]
        means = binned(displacement)[filled] / bin_masses[filled]
        resolved = (bin_masses[filled] * means**2).sum() / binned(displacement**2).sum()
        shapes.append(means if resolved >= _LEAST_RESOLVED else np.full_like(means, np.nan))
    centres = binned(points)[filled] / bin_masses[filled]
    return Sketch(modes.number, centres, sides.astype(float), bin_masses[filled, 0], np.array(shapes))


def _in_box(points: Reals, comm: MPI.Intracomm) -> tuple[Reals, Integers]:
    """Return points as shares of the box around those of all ranks, and the number of bins along each axis."""
    upper_and_negated_lower = np.array([points.max(axis=0, initial=-np.inf), -points.min(axis=0, initial=np.inf)])
    comm.Allreduce(MPI.IN_PLACE, upper_and_negated_lower, MPI.MAX)
    extents = upper_and_negated_lower.sum(axis=0)
    extents = np.maximum(extents, _LEAST_SIDE * extents.max())
    # The root leaves a slender body enough bins across it to show a twist.
    proportions = np.sqrt(extents)
    sides = np.ceil(proportions * (_BINS / proportions.prod()) ** (1 / len(extents))).astype(int)
    return (points + upper_and_negated_lower[1]) / extents, sides
