"""A problem as vectors and matrices: all that solvers, the extraction and the analyses need of its forms."""

import copy
import zlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from ...arrays import Reals
from ...errors import InputError
from ...linalg import garbage, matrices
from ...linalg.batches import multiply
from ...linalg.factors import LinearSolver
from ...linalg.matrices import Blocks
from ...linalg.structured import SharedFactors
from ..statement.compat import constrains
from ..statement.damping import forms_of
from ..statement.equations import (
    Term,
    bilinear_blocks,
    data_of,
    derivative,
    is_affine,
    leaves,
    links_of,
    residual_terms,
    resolve,
    varies,
)
from ..statement.statement import Statement, constant_forms
from .assembly import MatrixForm, VectorForm
from .extension import CarriedMesh, MovingCells
from .layout import Layout
from .links import link_blocks
from .readings import Readings

# Central differences in the inputs step by this share of their levels. Where those are zero, they count as this size.
_DIFFERENCE_STEP = 1e-2
_LEAST_LEVEL = 1e-2


class Discretisation:
    """The layout of a problem's unknowns, its compiled forms, and the matrices and factors that never change.

    It does not depend on the inputs' DC levels, so problems that differ only in those share it.
    `guess` is where Newton's method starts: by default, what the functions hold when this is made.
    If the problem has an extension, `carried` is the state of that. It is loaded with every state of the unknowns.
    """

    def __init__(self, statement: Statement, guess: Reals | None = None) -> None:
        self.statement = statement
        self.comm = statement.comm
        garbage.clean_up_after(self, self.comm)
        self.terms = residual_terms(statement)
        _check_conditions(statement)
        self.layout = Layout(statement.unknowns, statement.bcs, statement.auxiliary)
        self._conditions = [
            (bc, function) for function in self.layout.functions for bc in statement.bcs if self._holds(bc, function)
        ]
        self.guess = self.layout.read() if guess is None else guess
        self.readings = Readings(statement, self.layout)
        self.constant_solvers: dict[int, LinearSolver] = {}
        """The solvers of the auxiliary groups whose matrices never change, by the group's number."""
        self.constant_factors = SharedFactors()
        self._affine_loads: Reals | None = None

        bilinear_forms = constant_forms(statement)
        integrands = [each.integrand for term in self.terms for each in term.integrals]
        integrands += [each.integrand() for form in bilinear_forms for each in form.integrals()]
        self._data = data_of(statement, integrands)

        self.moving_cells: MovingCells | None = None
        self.carried: CarriedMesh | None = None
        self.unadapted: Discretisation | None = None
        """The discretisation that this one was adapted from in the first place, if it was."""
        if statement.extension:
            self.moving_cells = MovingCells(statement.extension)
            self.carried = self.moving_cells.at_rest()
            adapted = (id(statement.extension.origin), id(statement.extension.stiffness))
            self._data = [each for each in self._data if id(each) not in adapted]
        self._original_checksums = self._checksums()

    def is_current(self) -> bool:
        """Return whether the constants, coefficients and boundary values are still those that this was made with."""
        return self.comm.allreduce(self._original_checksums != self._checksums()) == 0

    def with_extension(self, carried: CarriedMesh) -> "Discretisation":
        """Return the discretisation with another state of the extension. It shares all that does not depend on that."""
        parts = self.derivatives
        # These are made now so that they are shared.
        _ = self.mass, self.summed_damping, self.residual_form, self._affine_terms
        other = copy.copy(self)
        other.carried = carried
        other.derivatives = list(parts)
        other.unadapted = self.unadapted or self
        other.forget_extension_matrices()
        return other

    def forget_extension_matrices(self) -> None:
        """Drop the matrices that depend on the extension's state, and all factors. They are made again when needed."""
        extension = self.statement.extension
        if extension:
            for number, part in enumerate(self.derivatives):
                if {id(extension.origin), id(extension.stiffness)} & set(leaves(e.integrand for e in part.integrals)):
                    self.derivatives[number] = part.renewed()
            self._affine_loads = None
            self.constant_solvers = {}
            self.constant_factors = SharedFactors()

    def forget_held_values(self) -> None:
        """Drop the loads that come from the unknowns' held entries, which a user may change between two solves."""
        self._affine_loads = None

    def load(self, values: Reals, levels: Reals) -> None:
        """Put the unknowns with their boundary values, and the inputs, into the problem's functions and constants."""
        for bc, function in self._conditions:
            bc.set(function.x.array)
        self.layout.write(values)
        for each, level in zip(self.statement.inputs.values(), levels, strict=True):
            each.constant.value = level
        if self.moving_cells and self.carried:
            self.moving_cells.load(self.carried)

    def residual(self, values: Reals, levels: Reals, rows: Sequence[int] | None = None) -> Reals:
        """Return R at a state, which stays loaded. Given some unknowns, only their rows of it are complete."""
        if self._affine_loads is None:
            self.load(np.zeros_like(values), levels)
            others = [term for term in self.terms if term not in self._affine_terms]
            self._affine_loads = self.residual_form.assemble(without=others)
        self.load(values, levels)
        result = self.residual_form.assemble(rows, without=self._affine_terms) + self._affine_loads
        parts = [part for part in self.derivatives if part.term in self._affine_terms] if self._affine_terms else []
        return self._with_products(result, parts + self._links, values, rows)

    def elastic_forces(self, values: Reals, levels: Reals) -> Reals:
        """Return the elastic part of R at a state, which stays loaded. It is zero if the problem declares none."""
        self.load(values, levels)
        forces = np.zeros(self.layout.size)
        for term, loads in self.residual_form.of_each_term(self.layout.primary[:1]):
            if term.elastic:
                forces[self.layout.slices[0]] = self.layout.embeddings[0].take(loads)
        return forces

    def sensitivity(self, values: Reals, levels: Reals, direction: Reals) -> Reals:
        """Return ∂R/∂inputs · direction, by central differences, which are exact for a force quadratic in them."""
        scale = np.abs(levels[direction != 0]).max() / np.abs(direction).max()
        step = _DIFFERENCE_STEP * max(scale, _LEAST_LEVEL)
        ahead = self.residual(values, levels + step * direction)
        behind = self.residual(values, levels - step * direction)
        return (ahead - behind) / (2 * step)

    def tangent_times(self, direction: Reals) -> Reals:
        """Return ∂R/∂y · direction at the state that is loaded, with no matrix."""
        functions, form = self.directional_derivative
        self.layout.write(direction, functions)
        return self._with_products(form.assemble(), self._links, direction)

    def _with_products(
        self, loads: Reals, parts: Sequence[MatrixForm], values: Reals, rows: Sequence[int] | None = None
    ) -> Reals:
        """Return some loads with the products of constant parts of the tangent added, in some unknowns' rows or all."""
        slices = self.layout.slices
        for (i, j), block in (each for part in parts for each in part.assemble().items()):
            if rows is None or i in rows:
                loads[slices[i]] += multiply(block, values[None, slices[j]])[0]
        return loads

    @cached_property
    def _affine_terms(self) -> list[Term]:
        """The terms that the residual takes from their matrices, such as those of the extension. That is faster.

        A slender solid's forces would lose their last digits that way, so only auxiliary unknowns' terms count.
        """
        of_auxiliary = [term for term in self.terms if not set(term.rows).isdisjoint(self.layout.auxiliary)]
        return [term for term in of_auxiliary if not term.elastic and is_affine(self.statement, term)]

    @cached_property
    def _links(self) -> list[MatrixForm]:
        links = {k: each for k, each in links_of(self.statement).items() if k in self.layout.order}
        return [MatrixForm.of_blocks(link_blocks(self.layout, k, each), self.layout) for k, each in links.items()]

    @cached_property
    def derivatives(self) -> list[MatrixForm]:
        """The parts of the tangent ∂R/∂y: the derivative of each term in each function."""
        parts = (self.derivative(term, function) for term in self.terms for function in self.layout.functions)
        return [part for part in parts if part is not None] + self._links

    def derivative(self, term: Term, function: fem.Function) -> MatrixForm | None:
        """Return the derivative of a term in one function, or None if it is zero."""
        statement, layout = self.statement, self.layout
        rows = [k for k in term.rows if k in layout.order]
        integrals = derivative(term.integrals, [function], [ufl.TrialFunction(function.function_space)])
        if not (integrals and rows):
            return None
        columns = layout.unknowns_of(function)
        constant = not varies(statement, [each.integrand for each in integrals])
        return MatrixForm(integrals, rows, columns, layout, statement.entity_maps, term.elastic, constant, term)

    @cached_property
    def mass(self) -> Blocks:
        """The blocks of M."""
        blocks = self._constant_blocks([self.statement.mass], "mass")
        if any(k in self.layout.auxiliary for place in blocks for k in place):
            raise InputError("The mass acts on an auxiliary unknown. Take that unknown out of `auxiliary`.")
        return blocks

    @cached_property
    def damping(self) -> dict[str, Blocks]:
        """The blocks of C that forms give, by cause."""
        causes = forms_of(self.statement.damping)
        return {cause: self._constant_blocks(forms, "damping") for cause, forms in causes.items()}

    @cached_property
    def summed_damping(self) -> Blocks:
        """The blocks of C that all forms give together."""
        return matrices.summed(self.damping.values())

    def _constant_blocks(self, forms: Sequence[ufl.Form], what: str) -> Blocks:
        """Return the blocks of the sum of some forms. `what` says whether they are mass or damping, for messages."""
        statement, layout = self.statement, self.layout
        blocks = matrices.summed(
            MatrixForm(integrals, [i], [j], layout, statement.entity_maps, constant=True).assemble()
            for form in forms
            for (i, j), integrals in bilinear_blocks(statement, form, what).items()
            if i in layout.order and j in layout.order and integrals
        )
        if not blocks:
            raise InputError(f"The {what} is zero wherever the unknowns are free.")
        return blocks

    def merge(self, blocks: Blocks, rows: Sequence[int], columns: Sequence[int]) -> PETSc.Mat:
        """Return one matrix from the blocks in the rows and columns of some unknowns."""
        return matrices.merge(blocks, rows, columns, self.layout.local_counts, self.comm)

    @cached_property
    def cross_checks(self) -> list[tuple[VectorForm, VectorForm]]:
        """For each cross-check, the force that is used and the other one."""
        return [(self._force(each.used), self._force(each.other)) for each in self.statement.cross_checks]

    def _force(self, form: ufl.Form) -> VectorForm:
        function = self.statement.unknowns[0].function
        rows = tuple(self.layout.unknowns_of(function))
        term = Term(resolve(self.statement, form.integrals()), function.function_space, rows)
        return VectorForm([term], self.layout, self.statement.entity_maps)

    @cached_property
    def residual_form(self) -> VectorForm:
        """R, compiled."""
        return VectorForm(self.terms, self.layout, self.statement.entity_maps)

    @cached_property
    def directional_derivative(self) -> tuple[list[fem.Function], VectorForm]:
        """Functions that hold a direction, and the derivative of the residual along it."""
        functions = self.layout.functions
        directions = [fem.Function(each.function_space) for each in functions]
        terms = [Term(derivative(term.integrals, functions, directions), term.space, term.rows) for term in self.terms]
        return directions, VectorForm(terms, self.layout, self.statement.entity_maps)

    def _holds(self, bc: fem.DirichletBC, function: fem.Function) -> bool:
        is_own = any(each.function is function for each in self.statement.unknowns)
        return is_own and constrains(bc, function.function_space)

    def _checksums(self) -> list[int]:
        arrays = [each.x.array if isinstance(each, fem.Function) else each.value for each in self._data]
        given = [bc.g.value if hasattr(bc.g, "value") else bc.g.x.array for bc in self.statement.bcs]
        # A condition may take its values from the unknown itself, whose free entries change all the time.
        arrays += [
            each for each in given if not any(np.may_share_memory(each, f.x.array) for f in self.layout.functions)
        ]
        return [zlib.crc32(each.tobytes()) for each in arrays]


def _check_conditions(statement: Statement) -> None:
    """Refuse boundary conditions that hold no unknown, or whose values would change."""
    for bc in statement.bcs:
        if not any(constrains(bc, each.function.function_space) for each in statement.unknowns):
            raise InputError(
                "A boundary condition is on a space that no unknown lives in. Build it on the unknown's own."
            )
        for name, each in statement.inputs.items():
            if hasattr(bc.g, "value") and np.shares_memory(bc.g.value, each.constant.value):
                raise InputError(
                    f'The input "{name}" is the value of a boundary condition, which must be fixed. '
                    "Add the input times a lifting function to the unknown in the form, and hold the unknown at zero."
                )
