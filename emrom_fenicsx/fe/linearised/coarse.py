"""The lowest modes of the factorised part of a pencil. They precondition it, and approximate its own modes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, Reals
from ...linalg import algebra
from ...linalg.gmres import norms
from ...linalg.spectrum import dominant_subspace, products, real_eigenvectors

if TYPE_CHECKING:
    from .pencil import Pencil


@dataclass(frozen=True, eq=False)
class Coarse:
    """Modes of (P, M), with left · M · right = I, and what the rest G of the stiffness does to them."""

    squares: Reals
    right: Reals
    left: Reals
    left_mass: Reals
    left_coupling: Reals
    coupling: Reals
    symmetric: bool

    def ritz(self) -> tuple[Array, Reals]:
        """ω² of P + G within these modes, from the lowest, and each eigenvector's share of the modes."""
        squares, mix = real_eigenvectors(np.diag(self.squares) + self.coupling)
        order = np.argsort(squares.real)
        return squares[order], mix[order] / np.linalg.norm(mix[order], axis=1, keepdims=True)


def coarse_modes(pencil: "Pencil", count: int) -> Coarse:
    squares, right = _modes(pencil, count + 2, transpose=False)
    # The left and the right modes must be cut at the same place, so not between two that are equal.
    sizes = np.abs(squares[count - 1 : count + 2])
    count += int(np.argmax(sizes[1:] / sizes[:-1])) if len(sizes) > 1 else 0
    squares, right = squares[:count], right[:count]
    symmetric = pencil.factor().symmetric
    left = right if symmetric else _modes(pencil, count, transpose=True)[1][:count]
    left = np.linalg.solve(products(left, algebra.multiply(pencil.mass, right), pencil.comm), left)
    left_coupling = pencil.coupling(left, transpose=True)
    symmetric = symmetric and algebra.close(pencil.comm, left_coupling[:1], pencil.coupling(left[:1]), 1e-9)
    left_mass = algebra.multiply(pencil.mass, left, transpose=True)
    coupling = products(left_coupling, right, pencil.comm)
    return Coarse(squares.real, right, left, left_mass, left_coupling, coupling, symmetric)


def _modes(pencil: "Pencil", count: int, transpose: bool) -> tuple[Array, Reals]:
    """Infinite eigenvalues are kept out by working on the unknowns with mass alone."""
    factor, moving = pencil.factor(), pencil.moving

    def invert(vectors: Reals) -> Reals:
        return factor.solve(algebra.multiply(pencil.mass, pencil.padded(vectors), transpose), transpose)

    start = pencil.layout.noise(1)[0, moving]
    basis = dominant_subspace(lambda x: invert(x)[:, moving], start, count, pencil.comm, room=count + 4, tolerance=1e-9)
    images = invert(basis)
    inverses, mix = real_eigenvectors(products(basis, images[:, moving], pencil.comm))
    vectors = mix @ images
    vectors /= norms(vectors, pencil.weights, pencil.comm)[:, None]
    masses = np.diagonal(products(vectors, algebra.multiply(pencil.mass, vectors), pencil.comm))
    return 1 / inverses, vectors / np.sqrt(np.abs(masses))[:, None]
