"""GMRES for a batch of complex systems that share their expensive products, which PETSc's real build lacks."""

import logging
from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from ..arrays import Array, Integers, Reals
from ..errors import NoSolutionError
from .batches import global_sum, norms

logger = logging.getLogger(__name__)


def gmres(
    operator: Callable[[Array, Integers], Array],
    loads: Array,
    weights: Reals,
    goals: Reals,
    comm: MPI.Intracomm,
    limit: int = 80,
    carried: int = 0,
) -> Array:
    """Solve Aₖ xₖ = loadsₖ until ‖residualₖ‖ ≤ goalsₖ, in the norm √(Σ weights |x|²), in at most `limit` iterations.

    `operator(vectors, which)` applies the operators numbered `which`. Systems drop out as they converge.
    It may follow each product with `carried` further entries that are linear in the vector. Each solution is then
    followed by its own.
    """
    load_norms = norms(loads, weights, comm)
    if not np.isfinite(load_norms).all():
        raise NoSolutionError("A linear solver was given numbers that are not finite.")
    size = loads.shape[1]
    result = np.zeros((len(loads), size + carried), dtype=loads.dtype)
    active = np.flatnonzero(load_norms > goals)
    basis = [loads[active] / load_norms[active, None]]
    further: list[Array] = []
    hessenberg = np.zeros((len(loads), limit + 1, limit), dtype=loads.dtype)
    step = 0
    while len(active) and step < limit:
        step += 1
        new, rest = np.hsplit(operator(basis[-1], active), [size])
        further.append(rest)
        # A second pass of Gram–Schmidt restores the orthogonality that rounding takes from the first.
        for _ in range(2):
            hessenberg[active, :step, step - 1] += _orthogonalise(new, basis, weights, comm).T
        lengths = norms(new, weights, comm)
        if not np.isfinite(lengths).all():
            break
        hessenberg[active, step, step - 1] = lengths

        q, r = np.linalg.qr(hessenberg[active, : step + 1, :step], mode="complete")
        rotated_loads = q[:, 0].conj() * load_norms[active, None]
        done = np.abs(rotated_loads[:, step]) <= goals[active]
        if done.any():
            coefficients = np.linalg.solve(r[done, :step], rotated_loads[done, :step, None])
            for place, parts in ((slice(size), basis), (slice(size, None), further)):
                result[active[done], place] = sum(coefficients[:, k] * old[done] for k, old in enumerate(parts))
                parts[:] = [old[~done] for old in parts]
            active = active[~done]
        basis.append(new[~done] / lengths[~done, None])
    logger.info("GMRES on a batch of %d: %d iterations", len(loads), step)
    if len(active):
        raise NoSolutionError(f'GMRES did not converge in {limit} steps. The solver method "direct" may do better.')
    return result


def _orthogonalise(new: Array, basis: list[Array], weights: Reals, comm: MPI.Intracomm) -> Array:
    """Subtract from each system's new vector its parts along that system's basis, and return their sizes."""
    weighted = new * weights
    overlaps = global_sum(comm, np.array([np.vecdot(old, weighted) for old in basis]))
    for old, overlap in zip(basis, overlaps, strict=True):
        new -= overlap[:, None] * old
    return overlaps
