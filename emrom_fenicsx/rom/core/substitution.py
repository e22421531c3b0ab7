"""Changes of variables in a model's polynomials.

Each is a sparse matrix S with (old monomials) = S (new monomials), so coefficients c become Sᵀc.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Array, Complexes, Mask, Reals
from ...dpim import Coordinates, Monomials
from .data import ModelData, ModelT, Output, with_rougher


def fix_parameters(monomials: Monomials, mu: Reals) -> tuple[Monomials, csr_array]:
    """Give the parameters their values. The new monomials have no parameters."""
    rest, powers = np.hsplit(monomials.exponents, [monomials.coordinates.parameter.start])
    fixed = Monomials(Coordinates(monomials.coordinates.masters), rest)
    return fixed, csr_array(((mu**powers).prod(axis=1), (np.arange(len(rest)), fixed.index(rest))))


def change_state(monomials: Monomials, matrix: Array, origin: Array | float = 0.0) -> csr_array:
    """(z, z̄) = origin + matrix w, where w takes the columns of z and z̄ in the same set of monomials."""
    coordinates, size = monomials.coordinates, len(matrix)
    external = monomials.exponents * (np.arange(coordinates.size) >= size)
    own = monomials.exponents - external
    state = Monomials(coordinates, own)
    lowered = state.index(state.exponents[:, None] - np.eye(size, coordinates.size, dtype=np.int64))
    forms = np.column_stack([np.broadcast_to(origin, size), matrix])

    # Each power is a lower one times an affine form. The last column stays zero, for the index −1.
    powers = np.zeros((len(state), len(state) + 1), dtype=complex)
    powers[0, 0] = 1
    factors = np.column_stack([np.arange(len(state)), lowered])
    for row, column in enumerate(state.exponents[1:].argmax(axis=1), 1):
        powers[row, :-1] = powers[lowered[row, column], factors] @ forms[column]

    entries = csr_array(powers)[state.index(own)].tocoo()
    columns = monomials.index(state.exponents[entries.col] + external[entries.row])
    kept = columns >= 0
    return csr_array((entries.data[kept], (entries.row[kept], columns[kept])), shape=(len(monomials),) * 2)


def real_state(scales: Array) -> Complexes:
    """The matrix of z = scale (x + iy) for each master, with w = (x₁…xₘ, y₁…yₘ)."""
    z = np.hstack([np.diag(scales), 1j * np.diag(scales)])
    return np.vstack([z, z.conj()])


def substituted(model: ModelT, monomials: Monomials, change: csr_array) -> ModelT:
    """The model with every polynomial written in the new monomials."""

    def output(old: Output) -> Output:
        return replace(old, coefficients=change.T @ old.coefficients)

    return replace(
        with_rougher(model, None),
        monomials=monomials,
        dynamics=change.T @ model.dynamics,
        probes={name: output(each) for name, each in model.probes.items()},
        charges={name: output(each) for name, each in model.charges.items()},
        mode_coordinates=tuple(map(output, model.mode_coordinates)),
        manifold=None,
    )


def restricted(model: ModelData, terms: Mask) -> ModelData:
    """The model with only the given terms, and no others to judge it by."""
    kept = Monomials(model.monomials.coordinates, model.monomials.exponents[terms])
    rows = model.monomials.index(kept.exponents)
    selection = csr_array((np.ones(len(kept)), (rows, np.arange(len(kept)))), shape=(len(terms), len(kept)))
    return substituted(model, kept, selection)
