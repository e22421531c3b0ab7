"""GMRES for a batch of complex systems that share their expensive products, which PETSc's real build lacks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array, Integers, Reals
from ..errors import NoSolutionError
from .algebra import total


def gmres(
    operator: Callable[[Array, Integers], Array],
    loads: Array,
    weights: Reals,
    goals: Reals,
    comm: Any,
    limit: int = 80,
) -> Array:
    """Solve Aₖ xₖ = loadsₖ until ‖residualₖ‖ ≤ goalsₖ, in the norm Σ weights |x|².

    `operator(vectors, which)` applies the operators numbered `which`. Systems drop out as they converge.
    """
    count = len(loads)
    sizes = norms(loads, weights, comm)
    if not np.isfinite(sizes).all():
        raise NoSolutionError("A linear solver was given numbers that are not finite.")
    result, active = np.zeros_like(loads), np.flatnonzero(sizes > goals)
    basis = [loads[active] / sizes[active, None]]
    hessenberg = np.zeros((count, limit + 1, limit), dtype=loads.dtype)
    for step in range(1, limit + 1):
        if not len(active):
            return result
        new = operator(basis[-1], active)
        for _ in range(2):
            weighted = new * weights
            overlaps = total(comm, np.array([np.vecdot(old, weighted) for old in basis]))
            for old, overlap in zip(basis, overlaps, strict=True):
                new -= overlap[:, None] * old
            hessenberg[active, :step, step - 1] += overlaps.T
        lengths = norms(new, weights, comm)
        if not np.isfinite(lengths).all():
            break
        hessenberg[active, step, step - 1] = lengths
        q, r = np.linalg.qr(hessenberg[active, : step + 1, :step], mode="complete")
        rotated = q[:, 0].conj() * sizes[active, None]
        done = np.abs(rotated[:, step]) <= goals[active]
        if done.any():
            mix = np.linalg.solve(r[done, :step], rotated[done, :step, None])
            result[active[done]] = sum(mix[:, k] * old[done] for k, old in enumerate(basis))
            basis, active = [old[~done] for old in basis], active[~done]
        basis.append(new[~done] / lengths[~done, None])
    if len(active):
        raise NoSolutionError(f'GMRES did not converge in {limit} steps. The solver method "direct" may do better.')
    return result


def norms(vectors: Array, weights: Reals, comm: Any) -> Reals:
    return np.sqrt(total(comm, np.vecdot(vectors, vectors * weights).real))
