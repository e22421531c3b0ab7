"""The state of a moving mesh's extension, and the deformation of its cells."""

from functools import cached_property
from typing import NamedTuple

import basix
import numpy as np
import ufl
from dolfinx import fem

from ...arrays import Reals
from ..statement.compilation import compile_expression
from ..statement.declarations import MeshExtension
from ..statement.spaces import dof_labels

# The cells are looked at in the points of a quadrature rule of this degree, which lie towards their corners.
_SAMPLING_DEGREE = 2


class CarriedMesh(NamedTuple):
    """The values of an extension's origin, and the stiffness matrix of each of its cells."""

    origin: Reals
    stiffness: Reals


class MovingCells:
    """The cells of an extension. Arrays have a row for each of them, ghosts included."""

    def __init__(self, extension: MeshExtension) -> None:
        self.extension = extension
        self.mesh = extension.displacement.function_space.mesh
        self.identity = np.eye(self.mesh.geometry.dim)
        self.is_owned = extension.cells < self.mesh.topology.index_map(self.mesh.topology.dim).size_local
        self._stiffness_nodes = extension.stiffness.function_space.dofmap.list[extension.cells, 0]

    def at_rest(self) -> CarriedMesh:
        """Return the state that the extension starts from."""
        origin = np.zeros_like(self.extension.origin.x.array)
        return CarriedMesh(origin, self.extension.weights[:, None, None] * self.identity)

    def load(self, carried: CarriedMesh) -> None:
        """Put a state of the extension into its functions."""
        self.extension.origin.x.array[:] = carried.origin
        by_cell = self.extension.stiffness.x.array.reshape(-1, *self.identity.shape)
        by_cell[self._stiffness_nodes] = carried.stiffness

    def noise(self) -> Reals:
        """Return a random number between −1 and 1 for each cell, which is the same on any number of ranks."""
        labels = dof_labels(fem.functionspace(self.mesh, ("DG", 0)))
        return labels[self._stiffness_nodes] / 2.0**63 - 1

    def gradients(self, displacement: Reals) -> Reals:
        """Return the gradient of a displacement, given as a function's array, at a few points of each cell."""
        function, gradient = self._gradient
        function.x.array[:] = displacement
        values = gradient.eval(self.mesh, self.extension.cells.astype(np.int32))
        return values.reshape(len(self.extension.cells), len(gradient.X()), *self.identity.shape)

    @cached_property
    def _gradient(self) -> tuple[fem.Function, fem.Expression]:
        function = fem.Function(self.extension.displacement.function_space)
        points, _ = basix.make_quadrature(self.mesh.basix_cell(), _SAMPLING_DEGREE)
        return function, compile_expression(ufl.grad(function), points)
