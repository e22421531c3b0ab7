"""The errors of a state and of its modes, from the residuals that they leave on elements of a higher degree.

The fine problem is never solved whole. Each field is solved with the solid held, and the solid with its elastic
stiffness alone, over the whole body, so that the locking of slender cells shows. The coarse factors then supply the
coupling. docs/theory.md derives the formulas.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from dolfinx import fem

from ...arrays import Array, Reals
from ...linalg.batches import global_sum, multiply
from ...linalg.deflation import Deflated
from ...linalg.factors import Factorisation, LinearSolver, Settings, factorise
from ...linalg.garbage import give_back_memory
from ...linalg.matrices import add
from ..discrete.assembly import MatrixForm, VectorForm
from ..discrete.discretisation import Discretisation
from ..discrete.enrichment import Enrichment
from .elimination import Elimination
from .factor_cache import FactorCache
from .linearisation import Linearisation
from .tangent import Tangent
from .two_level import solve_on_one_level

_COUPLING_TOLERANCE = 1e-4
# The tangent is differenced along the state's error, which is scaled down to at most this share of the state.
_DIFFERENCE_STEP = 1e-4
# In 3D, a fine block with more unknowns than this is iterated on. A solid is thin, and its factors are small for long.
_MOST_FACTORISED_SOLID, _MOST_FACTORISED_FIELD = 100_000, 30_000
# The rates at which losses are judged are whole powers of this, so that modes share factors.
_RATE_RATIO = 3.0
# A field's residual is all error, so few digits of its solution are needed.
_ROUGH_SOLVES: dict[str, object] = {"ksp_rtol": 1e-2, "ksp_converged_maxits": True}


class Parts(NamedTuple):
    """What the finer elements change, through the solid and through the fields: two numbers, or two vectors."""

    solid: Any
    field: Any


class ModeError(NamedTuple):
    """A mode's ω², the changes of that, and each owned cell's share in the error of its shape."""

    omega_squared: float
    changes: Parts
    work: Reals


class _TestedMode(NamedTuple):
    """A mode whose fields have been solved anew. Its `residual` is a fine primary vector, and the others are whole."""

    right: Reals
    left: Reals
    omega_squared: float
    elastic: float
    """The part of ω² that the elastic stiffness gives."""
    of_field: float
    residual: Reals


@contextmanager
def enriched(
    enrichment: Enrichment, linearisation: Linearisation, modes: Iterable[tuple[Array, Array]] = ()
) -> Iterator["EnrichedState"]:
    """Give the state of a linearisation on the fine discretisation, for the length of a block.

    Each of the `modes` is given by its right and left eigenvectors, of which only the primary parts count.
    """
    tangent = linearisation.tangent
    with enrichment.loaded(linearisation.discretisation, tangent.values, tangent.levels):
        yield EnrichedState(enrichment, linearisation, modes)


class EnrichedState:
    """A coarse state in the fine functions, with its fields solved anew.

    The fine matrices take more memory than the rest of a run. So first all that needs those of the fields is done, and
    then all that needs that of the solid.

    Attributes
    ----------
    errors
        The whole coarse vectors that the state would change by.
    lacking
        The rest of that change, which the coarse space cannot hold, as a fine primary vector.
    weights
        The weights of the mass norm, on a coarse primary vector.
    solid_work, field_work
        For each owned cell, its share in the energy of the error.
    modes
        The error of each mode that was given.
    """

    def __init__(
        self, enrichment: Enrichment, linearisation: Linearisation, modes: Iterable[tuple[Array, Array]]
    ) -> None:
        self._enrichment = enrichment
        self._linearisation = linearisation
        self._comm = linearisation.comm
        self._elimination, self._factor = _on_primary_unknowns(linearisation)
        self.weights = self._elimination.weights
        self._tangent = _FineTangent(enrichment)
        fine = enrichment.fine
        self._primary = fine.layout.primary
        self._span = fine.layout.span(self._primary)

        self.field_work = self._solve_fields(fine.residual_form, fine.layout.functions)
        tested = [self._tested(*each) for each in modes]
        self._free_fine_matrices()

        residual = enrichment.assemble(fine.residual_form)
        of_state, *of_modes = self._solid_changes([residual.fine[self._span], *(each.residual for each in tested)])
        self._free_fine_matrices()

        loads, change = of_state
        self.solid_work = enrichment.work_by_cell(loads, change, self._primary)
        sampled = enrichment.sampled(change, self._primary)
        self.lacking = change - enrichment.prolonged(sampled, self._primary)
        self.errors = self._with_coupling(sampled, residual.coarse)
        nearby = self._nearby() if tested else None
        self.modes = [self._of_mode(mode, *solid, nearby) for mode, solid in zip(tested, of_modes, strict=True)]

    def of_losses(self, right: Array, omega: float) -> dict[str, float]:
        """Return, for each cause that has a field, the relative error in the power that the field takes from a mode.

        A real rate near ω stands for iω. It has boundary layers as thin, and weighs each of the field's own modes alike
        to a factor of two. Where a layer is far thinner than the cells, the finer elements' change e misses it too. The
        geometric mean of eᵀKe and rate · eᵀCe does not depend on the cells' size then, and is that layer's power.
        """
        enrichment, fields = self._enrichment, self._linearisation.first_order
        if not (fields and enrichment.damped_groups):
            return {}
        rate = _RATE_RATIO ** round(np.log(omega) / np.log(_RATE_RATIO))
        primary = self._real(right[: self._elimination.size])[None]
        coarse = self._elimination.complete(primary)
        coarse[:, fields.entries] = fields.follow(primary, np.array([rate]))
        enrichment.load_direction(coarse[0])

        errors = {}
        for number in enrichment.damped_groups:
            group, fine = enrichment.fine.layout.groups[number], enrichment.fine
            values, change = self._solve_damped(number, rate)
            if not any((i, j) in fine.summed_damping for i in group for j in group):
                continue
            stiffness, rates = self._tangent.matrix(group, group), fine.merge(fine.summed_damping, group, group)
            power, missed, stored = (
                abs(self._dot(x, multiply(matrix, x[None])[0]))
                for x, matrix in ((values, stiffness), (change, stiffness), (change, rates))
            )
            for cause, blocks in fine.damping.items():
                if power and any(i in group for i, _ in blocks):
                    errors[cause] = float(np.sqrt(missed * (missed + rate * stored)) / power)
        return errors

    def _solve_damped(self, number: int, rate: float) -> tuple[Reals, Reals]:
        """Solve a group's rows of K + rate · C in the loaded direction, and return its values and their change."""
        fine, layout = self._enrichment.fine, self._enrichment.fine.layout
        group, (directions, derivative) = layout.groups[number], fine.directional_derivative
        span = layout.span(group)
        values = layout.read(directions)
        loads = -derivative.assemble(group)
        for (i, j), block in fine.summed_damping.items():
            if i in group:
                loads[layout.slices[i]] -= rate * multiply(block, values[None, layout.slices[j]])[0]
        change = np.zeros(layout.size)
        change[span] = self._tangent.damped_solver(number, rate).solve(loads[None, span])[0]
        layout.add(change, directions)
        return (values + change)[span], change[span]

    def uncancelled(self, direction: Reals) -> Reals:
        """Return the primary motion that the state's nodal forces would cause if they all pushed along a direction."""
        tangent, size = self._linearisation.tangent, self._elimination.size
        forces = tangent.discretisation.elastic_forces(tangent.values, tangent.levels)
        return self._factor.solve((np.abs(forces) * direction)[None, :size])[0]

    def _solve_fields(self, form: VectorForm, functions: Sequence[fem.Function]) -> Reals:
        """Change the fields in some functions so that their rows of a form vanish, and return the work by cell."""
        enrichment, layout = self._enrichment, self._enrichment.fine.layout
        work = np.zeros(enrichment.owned_cells)
        for number in enrichment.groups:
            group = layout.groups[number]
            span = layout.span(group)
            loads = -form.assemble(group)[span]
            change = np.zeros(layout.size)
            change[span] = self._tangent.solver_alone(number).solve(loads[None])[0]
            layout.add(change, functions)
            work += enrichment.work_by_cell(loads, change[span], group)
        return work

    def _tested(self, right: Array, left: Array) -> _TestedMode:
        """Return a mode with unit modal mass, and the residual that it leaves once its fields are solved anew."""
        enrichment, elimination = self._enrichment, self._elimination
        right, left = (self._real(each[: elimination.size]) for each in (right, left))
        right = right / np.sqrt(self._dot(right, multiply(elimination.mass, right[None])[0]))
        left = left / self._dot(left, multiply(elimination.mass, right[None])[0])
        whole_right = elimination.complete(right[None])[0]
        whole_left = elimination.complete(left[None], transpose=True)[0]
        elastic = self._dot(left, multiply(elimination.stiffness, right[None])[0])
        omega_squared = self._quotient(self._linearisation.tangent, whole_right, whole_left)

        directions, derivative = enrichment.fine.directional_derivative
        enrichment.load_direction(whole_right)
        self._solve_fields(derivative, directions)
        forces, inertia = enrichment.assemble(derivative), enrichment.assemble(enrichment.inertia)
        of_field = self._dot(whole_left, forces.coarse - omega_squared * inertia.coarse)
        residual = forces.fine[self._span] - omega_squared * inertia.fine[self._span]
        return _TestedMode(whole_right, whole_left, omega_squared, elastic, of_field, residual)

    def _of_mode(
        self, mode: _TestedMode, loads: Reals, change: Reals, nearby: tuple[float, Tangent] | None
    ) -> ModeError:
        """Return a mode's error, given the loads of its residual on the solid and what they move."""
        energy = self._dot(loads, change)
        # One step of inverse iteration gives this form, which holds even where the cells lock.
        of_solid = -energy / (1 + energy / mode.elastic)
        through_state = 0.0
        if nearby is not None:
            step, tangent = nearby
            through_state = (self._quotient(tangent, mode.right, mode.left) - mode.omega_squared) / step
        changes = Parts(*(np.array([of_solid, mode.of_field]) + through_state * self._shares))
        return ModeError(mode.omega_squared, changes, self._enrichment.work_by_cell(loads, change, self._primary))

    def _with_coupling(self, solid_change: Reals, residual: Reals) -> Parts:
        """Return the whole errors that follow from a coarse change of the solid, and from the fields' residual."""
        elimination = self._elimination
        whole_loads = np.array([np.zeros_like(residual), -residual])
        coupled_loads = elimination.condense(whole_loads)
        coupled_loads[0] -= elimination.coupling(solid_change[None])[0]
        primary = solve_on_one_level(elimination, self._factor, coupled_loads, _COUPLING_TOLERANCE)
        primary[0] += solid_change
        return Parts(*elimination.complete(primary, whole_loads))

    def _solid_changes(self, residuals: Sequence[Reals]) -> list[tuple[Reals, Reals]]:
        """Return the loads of each fine primary residual that do no work on the coarse space, and what they move."""
        stiffness = self._tangent.matrix(self._primary, self._primary)
        solver: LinearSolver
        if len(self._primary) == 1 and _is_large(self._enrichment.fine, self._primary, _MOST_FACTORISED_SOLID):
            solver = Deflated(stiffness, self._coarse_motion)
        else:
            solver = factorise(stiffness, Settings(), equilibrate=len(self._primary) > 1)
        loads = multiply(stiffness, np.array([self._coarse_motion(each) for each in residuals])) - residuals
        return list(zip(loads, solver.solve(loads), strict=True))

    def _free_fine_matrices(self) -> None:
        self._tangent = _FineTangent(self._enrichment)
        give_back_memory(self._comm)

    def _coarse_motion(self, loads: Reals) -> Reals:
        """Return the fine primary vector by which the coarse elastic stiffness gives way to some fine loads."""
        enrichment, primary = self._enrichment, self._primary
        return enrichment.prolonged(self._factor.solve(enrichment.restricted(loads, primary)[None])[0], primary)

    @cached_property
    def _shares(self) -> Reals:
        """The shares of the solid and of the fields in the error of the state."""
        sizes = np.array([self._linearisation.layout.largest(each)[0] for each in self.errors])
        return sizes / (sizes.sum() or 1.0)

    def _nearby(self) -> tuple[float, Tangent] | None:
        """Return a short step along the state's error and the coarse tangent there, or None for a state at rest."""
        tangent, layout = self._linearisation.tangent, self._linearisation.layout
        error = self.errors.solid + self.errors.field
        size, error_size = layout.largest(tangent.values)[0], layout.largest(error)[0]
        if not (size and error_size):
            return None
        step = min(1.0, _DIFFERENCE_STEP * size / error_size)
        return step, Tangent(tangent.discretisation, tangent.values + step * error, tangent.levels)

    def _quotient(self, tangent: Tangent, right: Reals, left: Reals) -> float:
        """Return left · K · right, for whole vectors."""
        negated = np.zeros((1, len(right)))
        tangent.subtract(negated, tangent.layout.order, tangent.layout.order, right[None])
        return -self._dot(left, negated[0])

    def _real(self, vector: Array) -> Reals:
        """Return the real part of an eigenvector, after turning it so that this part is largest."""
        if not np.iscomplexobj(vector):
            return vector
        square = global_sum(self._comm, np.array(vector @ (self._elimination.weights * vector)))
        return (vector * np.exp(-0.5j * np.angle(square))).real

    def _dot(self, first: Reals, second: Reals) -> float:
        return float(global_sum(self._comm, first @ second))


def _on_primary_unknowns(linearisation: Linearisation) -> tuple[Elimination, Factorisation]:
    """Return the equations without auxiliary unknowns and with P elastic, of any problem, and the factors of P."""
    tangent, layout = linearisation.tangent, linearisation.layout
    has_elastic = linearisation.discretisation.statement.elastic is not None
    is_coupled = layout.auxiliary or (has_elastic and tangent.blocks(layout.primary, layout.primary, elastic=False))
    own = linearisation.elimination
    if (own.eliminates and not own.stiffening) or not is_coupled:
        return own, linearisation.factors.get()
    elimination = Elimination(tangent, split=True)
    return elimination, FactorCache(elimination).get()


def _is_large(fine: Discretisation, unknowns: Sequence[int], most: int) -> bool:
    """Return whether the factors of some unknowns would cost far more than an iteration."""
    return fine.statement.mesh.topology.dim == 3 and fine.layout.global_counts[list(unknowns)].max() > most


class _FineTangent(Tangent):
    """The diagonal blocks of the tangent at the state that the fine functions hold. No others are differentiated."""

    def __init__(self, enrichment: Enrichment) -> None:
        super().__init__(enrichment.fine, np.empty(0), np.empty(0))
        self._enrichment = enrichment
        self._damped: tuple[int, float, LinearSolver] | None = None

    def solver_alone(self, number: int) -> LinearSolver:
        """Return the solver of a group, and free the blocks that it was made from."""
        solver = self.solver(number)
        self._assembled.clear()
        return solver

    def damped_solver(self, number: int, rate: float) -> LinearSolver:
        """Return the solver of a group's block of K + rate · C."""
        discretisation, group = self.discretisation, self.layout.groups[number]
        if not any((i, j) in discretisation.summed_damping for i in group for j in group):
            return self.solver(number)
        if self._damped is None or self._damped[:2] != (number, rate):
            matrix = add(
                self.matrix(group, group), discretisation.merge(discretisation.summed_damping, group, group), rate
            )
            self._damped = number, rate, factorise(matrix, self._settings(group), equilibrate=len(group) > 1)
        return self._damped[2]

    def _load(self) -> None:
        """Leave the functions as they are."""

    def _settings(self, group: list[int]) -> Settings:
        is_large = _is_large(self.discretisation, group, _MOST_FACTORISED_FIELD)
        return Settings(_ROUGH_SOLVES, multigrid=True) if is_large else Settings()

    def _parts(self, rows: Sequence[int], columns: Sequence[int]) -> list[MatrixForm]:
        parts = self._enrichment.diagonal_parts
        return [part for part in parts if set(part.rows) & set(rows) and set(part.columns) & set(columns)]
