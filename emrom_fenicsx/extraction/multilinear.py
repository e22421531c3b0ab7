"""The linear and multilinear forms of a problem about an equilibrium, for other reduction codes."""

from functools import cached_property
from itertools import product
from math import factorial

import numpy as np
from numpy.typing import ArrayLike
from petsc4py import PETSc

from ..arrays import Array, Integers
from ..dpim import Coordinates, Monomials
from ..errors import InputError
from ..fe import Equilibrium, linearisation_of
from ..fe.solve.eigenpairs import rayleigh_damping
from ..linalg.batches import multiply
from ..linalg.matrices import add, from_rows
from ..pickling import NeverPickled
from .expansion import Expansion
from .tensor import SparseTensor, sparse_tensor


class MultilinearForms(NeverPickled):
    """A problem expanded about an equilibrium: M ÿ + C ẏ + K y + R₁(inputs) + R₂(y, y) + R₃(y, y, y) + ⋯ = 0.

    y is the departure from the equilibrium, in SI. Vectors are this rank's part of the free unknowns, like
    `bias.values`, and matrices are PETSc's. In first-order form, with x = (y, v) and v the velocity of the unknowns
    with mass, B ẋ = A x − (R₁ + R₂ + ⋯, 0).

    Parameters
    ----------
    bias
        The equilibrium.
    """

    def __init__(self, bias: Equilibrium) -> None:
        bias.load()
        self._bias = bias
        self._linearisation = linearisation_of(bias)
        self._layout = self._linearisation.layout
        self._expansion = Expansion(bias, [each.constant for each in bias.problem.inputs.values()])

    @cached_property
    def K(self) -> PETSc.Mat:
        """The tangent of the whole coupled residual. Between displacements it is in N/m."""
        return self._linearisation.tangent.matrix(self._layout.order, self._layout.order)

    @cached_property
    def M(self) -> PETSc.Mat:
        """The mass matrix, in kg."""
        return self._on_all_unknowns(self._linearisation.elimination.mass)

    @cached_property
    def C(self) -> PETSc.Mat:
        """The damping matrix, with the rows and columns of any first-order fields. On displacements it is in kg/s."""
        discretisation, order = self._linearisation.discretisation, self._layout.order
        of_forms, rayleigh = (
            discretisation.merge(discretisation.summed_damping, order, order),
            rayleigh_damping(self._bias),
        )
        return of_forms if rayleigh is None else add(self._on_all_unknowns(rayleigh), of_forms)

    @cached_property
    def A(self) -> PETSc.Mat:
        """The matrix of x in the first-order form, [[−K, 0], [0, I]]."""
        moving = self._selection(self._linearisation.elimination.moving)
        return self._joined([[self.K * -1.0, None], [None, moving.matTransposeMult(moving)]])

    @cached_property
    def B(self) -> PETSc.Mat:
        """The matrix of ẋ in the first-order form, [[C, M], [I, 0]]."""
        moving = self._selection(self._linearisation.elimination.moving)
        return self._joined([[self.C, self.M.matMult(moving.transpose(PETSc.Mat()))], [moving, None]])

    def apply(self, *vectors: Array, inputs: ArrayLike | None = None) -> Array:
        """Evaluate the symmetric form Rₖ on k vectors, without forming its tensor.

        Parameters
        ----------
        *vectors
            Real or complex departures of the unknowns, each shaped like `bias.values`.
        inputs
            For each vector, a row with the departures of the inputs, in their own units. By default they are zero.

        Returns
        -------
        numpy.ndarray
            The residual's term, shaped like `bias.values`. For one vector it is K y + R₁(inputs).

        Raises
        ------
        InputError
            If there is no vector, or a shape is wrong.
        """
        degree, input_count = len(vectors), len(self._expansion.constants)
        departures = np.zeros((degree, input_count)) if inputs is None else np.asarray(inputs)
        have_shape = all(np.shape(each) == (self._layout.size,) for each in vectors)
        if not degree or not have_shape or departures.shape != (degree, input_count):
            raise InputError(
                f"Give at least one vector shaped like bias.values, and a row of {input_count} inputs for each."
            )
        # With y = Σ zⱼ vⱼ + conjugates, the coefficient of z₁z₂⋯zₖ is k! Rₖ(v₁, …, vₖ).
        coordinates = Coordinates(degree)
        subsets = np.array(list(product((0, 1), repeat=degree)))
        exponents = np.pad(subsets, ((0, 0), (0, coordinates.size - degree)))
        monomials = Monomials(coordinates, np.vstack([exponents, exponents[:, coordinates.conjugate]]))
        independent = monomials.independent
        linear = monomials.exponents[independent, :degree] * (monomials.degree[independent, None] == 1) + 0j
        whole_product = monomials.index(exponents[-1:])
        (coefficient,) = self._expansion.residual(monomials, linear @ vectors, linear @ departures, whole_product)
        result = coefficient / factorial(degree)
        if degree == 1:
            result += multiply(self.K, np.array(vectors))[0]
        return result if any(np.iscomplexobj(each) for each in (*vectors, departures)) else result.real

    def tensor(self, degree: int, most_bytes: float = 2e9) -> SparseTensor:
        """Write out the entries of one form.

        Parameters
        ----------
        degree
            The k of Rₖ, at least 2.
        most_bytes
            The memory that it may take on each rank, in bytes.

        Returns
        -------
        SparseTensor
            This rank's part of the tensor.

        Raises
        ------
        InputError
            If the degree is below 2, or the tensor needs more memory.
        """
        if degree < 2:
            raise InputError("A tensor has degree 2 or more. The linear part is K, and `apply` with one vector.")
        return sparse_tensor(self._expansion, degree, most_bytes)

    def _selection(self, entries: Integers) -> PETSc.Mat:
        """Return the matrix that picks some of this rank's entries out of a whole vector."""
        comm, size = self._layout.comm, self._layout.size
        first = comm.exscan(size) or 0
        return from_rows(np.arange(len(entries) + 1), entries + first, np.ones(len(entries)), size, comm)

    def _on_all_unknowns(self, primary: PETSc.Mat) -> PETSc.Mat:
        return primary.ptap(self._selection(np.arange(self._linearisation.elimination.size)))

    def _joined(self, blocks: list[list[PETSc.Mat | None]]) -> PETSc.Mat:
        return PETSc.Mat().createNest(blocks, comm=self._layout.comm).convert("aij")
