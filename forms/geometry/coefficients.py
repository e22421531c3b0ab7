"""Constants, and quantities that differ from one set of cells to the next."""

from collections.abc import Iterable, Sequence

import basix
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh
from numpy.typing import ArrayLike, NDArray
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

# This rule is exact for the volume of a curved cell of any usual order.
_VOLUME_DEGREE = 10


def constant(mesh: Mesh, values: ArrayLike) -> fem.Constant:
    """Return a constant. Unlike numbers in a form, constants let all devices share the compiled code."""
    return fem.Constant(mesh, np.array(values, dtype=float, order="C"))


def cellwise(mesh: Mesh, pieces: Iterable[tuple[NDArray, float]]) -> fem.Function:
    """Return the function that has a number in each of some sets of cells, and is 0 in all others."""
    function = fem.Function(fem.functionspace(mesh, ("DG", 0)))
    for cells, value in pieces:
        function.x.array[function.function_space.dofmap.list[cells]] = value
    return function


def piecewise(mesh: Mesh, pieces: Sequence[tuple[NDArray, Expr]]) -> Expr:
    """Return the expression that is another in each of some sets of cells. The first holds in all others too."""
    (_, result), *others = pieces
    if others:
        number = cellwise(mesh, [(cells, k) for k, (cells, _) in enumerate(others, 1)])
        for k, (_, expression) in enumerate(others, 1):
            result = ufl.conditional(ufl.eq(number, k), expression, result)
    return result


def integral_of_uniform(mesh: Mesh, value: Expr) -> ufl.Form:
    """Return an integral that equals an expression which is the same everywhere. It takes one cell of each rank."""
    cells = np.arange(min(mesh.topology.index_map(mesh.topology.dim).size_local, 1), dtype=np.int32)
    space = fem.functionspace(mesh, mesh.ufl_domain().ufl_coordinate_element())
    nodes = space.tabulate_dof_coordinates()[space.dofmap.list[cells], : mesh.topology.dim]
    points, weights = basix.make_quadrature(mesh.basix_cell(), _VOLUME_DEGREE)
    jacobians = np.einsum("rpn,cnx->cpxr", space.element.basix_element.tabulate(1, points)[1:, :, :, 0], nodes)
    volume = mesh.comm.allreduce((np.abs(np.linalg.det(jacobians)) @ weights).sum())
    return value * constant(mesh, 1 / volume) * emrom.dx_on(mesh, cells, _VOLUME_DEGREE)
