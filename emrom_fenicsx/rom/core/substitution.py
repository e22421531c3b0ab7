"""Changes of variables in a model's polynomials.

Each change is a sparse matrix S with (old monomials) = S (new monomials), so that coefficients c become Sᵀc.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Array, Complexes, Mask, Reals
from ...dpim import Coordinates, Monomials
from .data import ModelData, ModelT, Output, variation_of, with_rougher, with_variation


def fix_parameters(monomials: Monomials, mu: Reals) -> tuple[Monomials, csr_array]:
    """Return the monomials that are left when the parameters take the values `mu`, and the change to them."""
    coordinates = monomials.coordinates
    other_exponents, parameter_exponents = np.hsplit(monomials.exponents, [coordinates.parameter.start])
    remaining = Monomials(Coordinates(coordinates.masters), other_exponents)

    factors = (mu**parameter_exponents).prod(axis=1)
    rows = np.arange(len(monomials))
    columns = remaining.index(other_exponents)
    return remaining, csr_array((factors, (rows, columns)))


def change_state(monomials: Monomials, matrix: Array, origin: Array | float = 0.0) -> csr_array:
    """Return the change of variables (z, z̄) = origin + matrix w.

    The new monomials are the same set as the old, with w in the columns of z and z̄.
    """
    coordinates = monomials.coordinates
    # Each monomial is a monomial in the state, which is expanded, times one in the other coordinates, which stays.
    is_external = np.arange(coordinates.size) >= len(matrix)
    external_exponents = monomials.exponents * is_external
    state_exponents = monomials.exponents - external_exponents
    state_monomials = Monomials(coordinates, state_exponents)

    expansions = _expand_state_monomials(state_monomials, matrix, origin)
    entries = csr_array(expansions)[state_monomials.index(state_exponents)].tocoo()
    columns = monomials.index(state_monomials.exponents[entries.col] + external_exponents[entries.row])
    is_kept = columns >= 0
    shape = (len(monomials), len(monomials))
    return csr_array((entries.data[is_kept], (entries.row[is_kept], columns[is_kept])), shape=shape)


def _expand_state_monomials(monomials: Monomials, matrix: Array, origin: Array | float) -> Complexes:
    """Return each monomial of (z, z̄) = origin + matrix w, as a row of its coefficients in the monomials of w.

    There is one more column than there are monomials. It is zero, and stands for a monomial that is not in the set,
    whose index is −1.
    """
    count = len(monomials)
    state_size = len(matrix)
    # Row k holds the coefficients of 1, w₁, w₂, … in the kth old coordinate.
    affine_forms = np.column_stack([np.broadcast_to(origin, state_size), matrix])
    # quotients[i, k] is the index of monomial i over coordinate k.
    steps = np.eye(state_size, monomials.coordinates.size, dtype=np.int64)
    quotients = monomials.index(monomials.exponents[:, None] - steps)
    # Row i lists the monomials that give monomial i when they are multiplied by 1, w₁, w₂, ….
    sources = np.column_stack([np.arange(count), quotients])

    expansions = np.zeros((count, count + 1), dtype=complex)
    expansions[0, 0] = 1
    # Each monomial after the constant is an earlier one times the affine form of one of its coordinates.
    for row, coordinate in enumerate(monomials.exponents[1:].argmax(axis=1), start=1):
        earlier = quotients[row, coordinate]
        expansions[row, :-1] = expansions[earlier, sources] @ affine_forms[coordinate]
    return expansions


def real_state(scales: Array) -> Complexes:
    """Return the matrix for `change_state` that makes z = scale (x + iy) for each master, with w = (x₁…xₘ, y₁…yₘ)."""
    rows_of_z = np.hstack([np.diag(scales), 1j * np.diag(scales)])
    return np.vstack([rows_of_z, rows_of_z.conj()])


def substituted(model: ModelT, monomials: Monomials, change: csr_array) -> ModelT:
    """Return the model with every polynomial written in the new monomials, and without its full fields."""

    def rewritten(output: Output) -> Output:
        return replace(output, coefficients=change.T @ output.coefficients)

    variation = variation_of(model)
    new_variation = variation and variation.substituted(model.monomials, monomials, change)
    return replace(
        with_variation(with_rougher(model, None), new_variation),
        monomials=monomials,
        dynamics=change.T @ model.dynamics,
        probes={name: rewritten(probe) for name, probe in model.probes.items()},
        charges={name: rewritten(charge) for name, charge in model.charges.items()},
        mode_coordinates=tuple(rewritten(coordinate) for coordinate in model.mode_coordinates),
        manifold=None,
    )


def restricted(model: ModelData, terms: Mask) -> ModelData:
    """Return the model with only the given terms. Unlike `truncated`, it keeps no others to estimate its error."""
    kept = Monomials(model.monomials.coordinates, model.monomials.exponents[terms])
    rows = model.monomials.index(kept.exponents)
    columns = np.arange(len(kept))
    selection = csr_array((np.ones(len(kept)), (rows, columns)), shape=(len(terms), len(kept)))
    return substituted(with_variation(model, None), kept, selection)
