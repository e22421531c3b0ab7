"""Multigrid for a Laplacian: linear elements as the first coarse level, and PETSc's GAMG below them.

GAMG alone aggregates the nodes of higher-order elements poorly, and its iterations rise under refinement.
"""

import numpy as np
from petsc4py import PETSc

from ..arrays import Integers
from .batches import multiply
from .matrices import from_rows, submatrix

# An incomplete factorisation smooths well on the stretched cells of a thin gap, where point smoothers do not.
_SMOOTHER: dict[str, object] = {
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_pc_type": "bjacobi",
    "mg_levels_sub_pc_type": "ilu",
    "mg_levels_sub_pc_factor_shift_type": "positive_definite",
}
_GAMG: dict[str, object] = {"pc_type": "gamg", "pc_gamg_threshold": 0.04, **_SMOOTHER}
# A node whose interpolation has a weight above this lies on a vertex.
_WHOLE_WEIGHT = 1 - 1e-9


def multigrid_options(symmetric: bool, has_linear_level: bool) -> dict[str, object]:
    """Return PETSc's options for a Krylov method that multigrid preconditions."""
    krylov: dict[str, object] = {"ksp_type": "cg" if symmetric else "gmres", "ksp_rtol": 1e-10, "ksp_max_it": 500}
    if not has_linear_level:
        return krylov | _GAMG
    coarse = {f"mg_coarse_{name}": value for name, value in {"ksp_type": "preonly", **_GAMG}.items()}
    return krylov | {"pc_type": "mg", "pc_mg_galerkin": "both", **_SMOOTHER, **coarse}


def restrict_interpolation(interpolation: PETSc.Mat | None, rows: Integers) -> PETSc.Mat | None:
    """Return the interpolation to some owned rows, or None if no vertex is among them.

    Only the vertices among those rows keep their columns, so that the columns stay independent.
    """
    if interpolation is None:
        return None
    starts, _, weights = interpolation.getValuesCSR()
    whole_weights_in_row = np.diff(np.r_[0, np.cumsum(weights > _WHOLE_WEIGHT)][starts])
    is_kept_vertex = whole_weights_in_row * np.isin(np.arange(len(starts) - 1), rows)
    column_marks = multiply(interpolation, is_kept_vertex[None].astype(float), transpose=True)[0]
    vertices = np.flatnonzero(column_marks > 0.5)
    if not interpolation.comm.tompi4py().allreduce(len(vertices)):
        return None
    return submatrix(interpolation, rows, vertices)


def turn_interpolation(interpolation: PETSc.Mat, rotation: PETSc.Mat) -> PETSc.Mat:
    """Return the interpolation between components in the nodes' own axes, which are the columns of `rotation`."""
    starts, columns, weights = interpolation.getValuesCSR()
    at_vertices = (weights > _WHOLE_WEIGHT).astype(float)
    injection = from_rows(starts, columns, at_vertices, interpolation.getLocalSize()[1], interpolation.comm)
    return rotation.transposeMatMult(interpolation.matMult(rotation.ptap(injection)))
