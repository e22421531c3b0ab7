"""Multigrid for a Laplacian: linear elements as the first coarse level, and PETSc's GAMG below them.

GAMG alone aggregates the nodes of higher-order elements poorly, and its iterations rise under refinement.
"""

from typing import Any

import numpy as np
from dolfinx import fem
from dolfinx.fem.petsc import interpolation_matrix
from petsc4py import PETSc

from ..arrays import Integers
from . import algebra

# An incomplete factorisation smooths well on the stretched cells of a thin gap, where point smoothers do not.
_SMOOTHER = {
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_pc_type": "bjacobi",
    "mg_levels_sub_pc_type": "ilu",
    "mg_levels_sub_pc_factor_shift_type": "positive_definite",
}
_GAMG = {"pc_type": "gamg", "pc_gamg_threshold": 0.04, **_SMOOTHER}


def multigrid_options(symmetric: bool, has_linear_level: bool) -> dict[str, Any]:
    krylov = {"ksp_type": "cg" if symmetric else "gmres", "ksp_rtol": 1e-10, "ksp_max_it": 500}
    if not has_linear_level:
        return krylov | _GAMG
    coarse = {f"mg_coarse_{name}": value for name, value in {"ksp_type": "preonly", **_GAMG}.items()}
    return krylov | {"pc_type": "mg", "pc_mg_galerkin": "both", **_SMOOTHER, **coarse}


def from_linear(space: Any, rows: Integers) -> Any:
    """The interpolation from linear elements to some owned dofs of a space, or None if it has no such level."""
    element = space.ufl_element()
    if element.is_mixed or element.discontinuous or element.degree < 2:
        return None
    whole = interpolation_matrix(fem.functionspace(space.mesh, ("Lagrange", 1, space.value_shape)), space)
    whole.assemble()
    return restricted(whole, rows)


def restricted(interpolation: Any, rows: Integers) -> Any:
    """To some rows, and to the vertices that are among them, so that the columns stay independent."""
    if interpolation is None:
        return None
    starts, _, values = interpolation.getValuesCSR()
    is_vertex = np.diff(np.r_[0, np.cumsum(values > 1 - 1e-9)][starts]) * np.isin(np.arange(len(starts) - 1), rows)
    vertices = np.flatnonzero(algebra.multiply(interpolation, is_vertex[None] * 1.0, transpose=True)[0] > 0.5)
    if not interpolation.comm.tompi4py().allreduce(len(vertices)):
        return None
    firsts = (interpolation.getOwnershipRange()[0], interpolation.getOwnershipRangeColumn()[0])
    kept = ((each + first).astype(PETSc.IntType) for each, first in zip((rows, vertices), firsts, strict=True))
    return interpolation.createSubMatrix(*(PETSc.IS().createGeneral(each, interpolation.comm) for each in kept))
