"""The linear and multilinear forms of a problem about an equilibrium, for other reduction codes."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from math import comb, factorial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from petsc4py import PETSc

from ..arrays import Array, Integers, Reals
from ..dpim import Coordinates, Monomials
from ..errors import InputError
from ..fe import Equilibrium
from ..fe.solve.modes import eigenpairs
from ..fe.statement.equations import Term
from ..linalg import algebra
from .expansion import Expansion
from .integrands.factored import FactoredIntegral
from .series.plan import plan_for


@dataclass(frozen=True, eq=False)
class SparseTensor:
    """Rᵢ = Σ value · yⱼ yₖ ⋯ over entries (i, j, k, …), with j ≤ k ≤ ⋯, in global numbers.

    Each rank holds its own cells' part, so the tensor is the sum over ranks. Columns from the number of unknowns
    on are the inputs, in the problem's order.
    """

    indices: Integers
    values: Reals
    shape: tuple[int, ...]


class MultilinearForms:
    """M ÿ + C ẏ + K y + R₁(inputs) + R₂(y, y) + R₃(y, y, y) + ⋯ = 0, where y is the departure from the equilibrium.

    Vectors are this rank's part of the free unknowns, like `bias.values`, and matrices are PETSc's. In first-order
    form, with x = (y, v) and v the velocity of the unknowns with mass, B ẋ = A x − (R₁ + R₂ + ⋯, 0).
    """

    def __init__(self, bias: Equilibrium) -> None:
        bias.load()
        self._bias, self._layout = bias, bias.problem._assembler.layout
        self._expansion = Expansion(bias, [each.constant for each in bias.problem.inputs.values()])

    @cached_property
    def K(self) -> Any:
        return self._bias._tangent.merged(self._layout.order, self._layout.order)

    @cached_property
    def M(self) -> Any:
        return self._widened(self._bias._pencil.mass)

    @cached_property
    def C(self) -> Any:
        damping = self._bias._pencil.damping(abs(eigenpairs(self._bias, 1).eigenvalues[0]))
        return self.M * 0.0 if damping is None else self._widened(damping)

    @cached_property
    def A(self) -> Any:
        velocities = self._selection(self._bias._pencil.moving)
        return self._joined([[self.K * -1.0, None], [None, velocities.matTransposeMult(velocities)]])

    @cached_property
    def B(self) -> Any:
        velocities = self._selection(self._bias._pencil.moving)
        return self._joined([[self.C, self.M.matMult(velocities.transpose(PETSc.Mat()))], [velocities, None]])

    def apply(self, *vectors: Array, inputs: ArrayLike | None = None) -> Array:
        """The symmetric form Rₖ of k real or complex vectors. `inputs` has each one's departures of the inputs.

        For one vector it is K y + R₁(inputs).
        """
        degree, count = len(vectors), len(self._expansion.constants)
        given = np.zeros((degree, count)) if inputs is None else np.asarray(inputs)
        if (
            not degree
            or any(np.shape(each) != (self._layout.size,) for each in vectors)
            or given.shape != (degree, count)
        ):
            raise InputError(f"Give at least one vector shaped like bias.values, and a row of {count} inputs for each.")
        # With y = Σ zⱼ vⱼ + conjugates, the coefficient of z₁z₂⋯zₖ is k! Rₖ(v₁, …, vₖ).
        coordinates, subsets = Coordinates(degree), np.array(list(product((0, 1), repeat=degree)))
        exponents = np.pad(subsets, ((0, 0), (0, coordinates.size - degree)))
        monomials = Monomials(coordinates, np.vstack([exponents, exponents[:, coordinates.conjugate]]))
        own = monomials.independent
        linear = monomials.exponents[own, :degree] * (monomials.degree[own, None] == 1) + 0j
        result = self._expansion.residual(monomials, linear @ vectors, linear @ given, monomials.index(exponents[-1:]))[
            0
        ]
        result = result / factorial(degree) + (algebra.multiply(self.K, np.array(vectors))[0] if degree == 1 else 0)
        return result if any(np.iscomplexobj(each) for each in (*vectors, given)) else result.real

    def tensor(self, degree: int, most_bytes: float = 2e9) -> SparseTensor:
        """The form of degree 2 or more with its entries written out, if that fits in `most_bytes` on each rank."""
        if degree < 2:
            raise InputError("A tensor has degree 2 or more. The linear part is K, and `apply` with one vector.")
        terms = self._bias.problem._assembler.terms
        parts = [(term, self._expansion.factored(each, degree)) for term in terms for each in term.integrals]
        parts = [(term, each) for term, each in parts if each.is_nonlinear]
        count = sum(each.test_dofs.size * comb(each.dofs.shape[1] + degree - 1, degree) for _, each in parts)
        needed = max(self._layout.comm.allgather(count)) * 24 * (degree + 2)
        if needed > most_bytes:
            raise InputError(
                f"The tensor of degree {degree} has up to {self._layout.comm.allreduce(count):,} entries, and needs "
                f"{needed / 1e9:.3g} GB on a rank. Use `apply`, a coarser mesh, or a larger most_bytes."
            )
        columns = self._numbers()
        rows = {term: self._numbers(term) for term in terms}
        found = [_entries(each, degree, rows[term], columns) for term, each in parts]
        indices = np.vstack([np.zeros((0, degree + 1), dtype=int), *(each for each, _ in found)])
        order = np.lexsort(indices.T[::-1])
        indices, values = indices[order], np.concatenate([[], *(each for _, each in found)])[order]
        first = np.flatnonzero(np.diff(indices, axis=0, prepend=-1).any(axis=1))
        size = self._layout.global_size
        shape = (size, *[size + len(self._expansion.constants)] * degree)
        return SparseTensor(indices[first], np.add.reduceat(values, first) if len(first) else values, shape)

    def _numbers(self, term: Term | None = None) -> Integers:
        """The global number of each row of the kernel's series, or of a term's test space; −1 where it is held."""
        layout, expansion = self._layout, self._expansion
        numbers = np.zeros((1, layout.size), dtype=complex)
        for k in set(layout.order) & set(term.rows if term else layout.order):
            numbers[0, layout.slices[k]] = 1 + self._first + np.arange(layout.size)[layout.slices[k]]
        inputs = 1 + layout.global_size + np.arange(len(expansion.constants))[None] + 0j
        local = expansion.local(numbers, inputs, np.array([0]))[:, 0].astype(int) - 1
        if term is None:
            return local
        functions = {id(layout.unknowns[k].function): layout.unknowns[k].function for k in term.rows}
        return np.max([local[expansion.rows[key] :][: len(each.x.array)] for key, each in functions.items()], axis=0)

    @cached_property
    def _first(self) -> int:
        return self._layout.comm.exscan(self._layout.size) or 0

    def _selection(self, entries: Integers) -> Any:
        csr = (
            np.arange(len(entries) + 1, dtype=PETSc.IntType),
            (entries + self._first).astype(PETSc.IntType),
            np.ones(len(entries)),
        )
        return PETSc.Mat().createAIJ(((len(entries), None), (self._layout.size, None)), csr=csr, comm=self._layout.comm)

    def _widened(self, primary: Any) -> Any:
        return primary.ptap(self._selection(np.arange(self._bias._pencil.size)))

    def _joined(self, blocks: list[list[Any]]) -> Any:
        return PETSc.Mat().createNest(blocks, comm=self._layout.comm).convert("aij")


def _entries(integral: FactoredIntegral, degree: int, rows: Integers, columns: Integers) -> tuple[Integers, Reals]:
    """Every entity's own tensor, from one pass in which each of its local dofs is a variable of the series."""
    entities, count = integral.dofs.shape
    coordinates = Coordinates(0, count)
    choices = (each for k in range(degree + 1) for each in combinations_with_replacement(range(3, 3 + count), k))
    monomials = Monomials(
        coordinates, np.array([np.bincount(np.array(each, dtype=int), minlength=coordinates.size) for each in choices])
    )
    targets = np.flatnonzero(monomials.degree == degree)
    plan, given = plan_for(monomials, targets)
    series = (monomials.exponents[given, coordinates.parameter] * (monomials.degree[given, None] == 1)).T.astype(
        complex, order="C"
    )
    result = np.zeros((integral.test_dofs.size, len(targets)), dtype=complex)
    own_rows = np.arange(len(result)).reshape(integral.test_dofs.shape)
    integral.accumulate(
        plan, series.view(float), result.view(float), np.tile(np.arange(count), (entities, 1)), own_rows
    )
    row, target = np.nonzero(result.real)
    variables = np.array(
        [np.repeat(np.arange(count), each) for each in monomials.exponents[targets, coordinates.parameter]]
    )
    dofs = integral.dofs[row[:, None] // integral.test_dofs.shape[1], variables[target]]
    indices = np.column_stack([rows[integral.test_dofs.ravel()[row]], np.sort(columns[dofs], axis=1)])
    free = (indices >= 0).all(axis=1)
    return indices[free], result.real[row, target][free]
