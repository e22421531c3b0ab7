"""Periodic motions of the full model that turn its parts far, by collocation in time.

A slender part that has turned is stiff in another direction than at the bias, so the factors of the bias do not
precondition it. Here the equations hold at each instant, and the tangent of each instant has factors of its own.
Only inertia and damping join the instants. They matter to the lowest modes alone, on which they are solved exactly.
"""

import numpy as np
from petsc4py import PETSc
from scipy.linalg import block_diag, lu_factor, lu_solve

from ...arrays import Integers, Reals
from ...linalg.batches import multiply, norms, products
from ...linalg.gmres import gmres
from ..linearised.coarse import CoarseSpace
from ..linearised.linearisation import COARSE_MODES, Linearisation
from .newton import STEP_TOLERANCE
from .sampling import Periodic, swing_weights, time_derivative
from .statics import Equilibrium, linearisation_of

# The modes on which inertia is solved exactly reach this multiple of the highest harmonic, unless they are too many.
_MODAL_REACH = 1.5
_MOST_MODES = 48
_MOST_ITERATIONS = 100

# The tangents are kept for the next step if the last one changed the motion by less than this share.
_KEPT_TANGENTS = 1e-3

# MPICH has 2,048 communicators, of which MUMPS takes five for each factorisation. This leaves some for the bias.
_MOST_FACTORS = 320


def has_communicators(bias: Equilibrium, instants: int) -> bool:
    """Return whether MPI can hold the factors of so many instants at once."""
    discretisation = linearisation_of(bias).discretisation
    changing_groups = len(discretisation.layout.groups) - len(discretisation.constant_solvers)
    return instants * (1 + changing_groups) <= _MOST_FACTORS


class Collocation:
    """The equations of a motion whose departure from the bias is x, with a row for each instant.

    With `held`, that harmonic keeps its phase against the inputs, and the frequency is free instead.
    """

    def __init__(self, bias: Equilibrium, guess: Periodic, damping: PETSc.Mat | None, held: int | None) -> None:
        self._bias = bias
        self._linearisation = linearisation_of(bias)
        self._elimination = self._linearisation.elimination
        self._comm = self._linearisation.comm
        self._damping = damping
        self._held = held
        self._levels = [each.levels for each in guess.states]
        self._weights = swing_weights(bias, guess)
        count = len(guess.states)
        self._first, self._second = time_derivative(count, 1), time_derivative(count, 2)
        self._modes = _modes_up_to(self._linearisation, _MODAL_REACH * guess.omega * count / 2)
        self._tangents: _Tangents | None = None

    def analyse(self, samples: Reals) -> Reals:
        """Return x, given the samples of a motion."""
        return samples

    def synthesise(self, x: Reals) -> Reals:
        """Return the samples of a motion, given x."""
        return x

    def norm(self, x: Reals) -> float:
        """Return the size of a motion."""
        return float(np.linalg.norm(norms(x, self._weights, self._comm)))

    def newton_step(self, x: Reals, omega: float) -> tuple[Reals, float]:
        """Return the change of x, and the relative change of ω."""
        discretisation, size = self._linearisation.discretisation, self._elimination.size
        samples = list(zip(self._bias.values + x, self._levels, strict=True))
        if self._tangents is None:
            instants = [Linearisation(discretisation, *sample) for sample in samples]
            self._tangents = _Tangents(instants, omega**2, multiply(self._elimination.mass, self._modes.right))
        tangents = self._tangents

        loads = -np.array([discretisation.residual(*sample) for sample in samples])
        loads[:, :size] -= self._dynamic_forces(x[:, :size], omega**2 * self._second, omega * self._first)
        primary, omega_change = self._solve(tangents, tangents.condense(loads), x[:, :size], omega)
        change = tangents.complete(primary, loads)
        if self.norm(change) > _KEPT_TANGENTS * self.norm(x):
            self._tangents = None
        return change, omega_change

    def _dynamic_forces(self, x: Reals, of_mass: Reals, of_damping: Reals) -> Reals:
        """Return M (of_mass x) + C (of_damping x), where those two matrices act on the instants."""
        forces = multiply(self._elimination.mass, of_mass @ x)
        return forces if self._damping is None else forces + multiply(self._damping, of_damping @ x)

    def _solve(self, tangents: "_Tangents", loads: Reals, motion: Reals, omega: float) -> tuple[Reals, float]:
        """Return the change of the primary unknowns under some loads, and the relative change of ω.

        GMRES works on one vector that holds both. Its last equation holds the phase, or else the frequency.
        """
        comm, modes = self._comm, self._modes
        of_mass = omega**2 * self._second - tangents.shift * np.eye(len(motion))
        of_damping = omega * self._first
        sensitivity = self._dynamic_forces(motion, 2 * omega**2 * self._second, of_damping)
        last_row = self._last_equation(products(motion, modes.left_mass, comm))

        # These are the forces on the modes, as a matrix that acts on their coordinates and on the change of ω.
        modal_forces = np.column_stack(
            [self._modal_rest(of_mass, of_damping), products(sensitivity, modes.left, comm).ravel()]
        )
        compliance = block_diag(*(products(modes.left_mass, each, comm) for each in tangents.shapes))
        modal_rows = np.eye(*modal_forces.shape) + compliance @ modal_forces
        # The change of ω is a pure number, and the coordinates are not.
        scales = np.r_[np.full(len(modal_rows), 1 / (np.linalg.norm(last_row[:-1]) or 1.0)), 1.0]
        modal_factors = lu_factor(np.vstack([modal_rows, last_row]) * scales / scales[:, None])

        def correct(vectors: Reals, last_value: float) -> Reals:
            coordinates = np.r_[products(vectors, modes.left_mass, comm).ravel(), last_value]
            solution = scales * lu_solve(modal_factors, coordinates / scales)
            forces = (modal_forces @ solution).reshape(len(vectors), -1)
            return np.r_[(vectors - np.einsum("tm,tmn->tn", forces, tangents.shapes)).ravel(), solution[-1]][None]

        def apply(packed: Reals, _: Integers) -> Reals:
            change, omega_change = packed[0, :-1].reshape(motion.shape), packed[0, -1]
            rest = self._dynamic_forces(change, of_mass, of_damping) + tangents.coupling(change)
            last_value = last_row @ np.r_[products(change, modes.left_mass, comm).ravel(), omega_change]
            return correct(change + tangents.solve(rest + omega_change * sensitivity), last_value)

        load = correct(tangents.solve(loads), 0.0)
        weights = np.r_[np.tile(self._weights[: motion.shape[1]], len(motion)), 1 / comm.size]
        solution = gmres(apply, load, weights, STEP_TOLERANCE * norms(load, weights, comm), comm, _MOST_ITERATIONS)
        return solution[0, :-1].reshape(motion.shape), float(solution[0, -1])

    def _modal_rest(self, of_mass: Reals, of_damping: Reals) -> Reals:
        """Return what the factors leave out, on the modes' coordinates at all instants. G is taken at the bias."""
        modes, comm = self._modes, self._comm
        rest = np.kron(of_mass, np.eye(len(modes.right)))
        rest += np.kron(np.eye(len(of_mass)), products(modes.left_coupling, modes.right, comm))
        if self._damping is not None:
            rest += np.kron(of_damping, products(modes.left, multiply(self._damping, modes.right), comm))
        return rest

    def _last_equation(self, coordinates: Reals) -> Reals:
        """Return the row that gives the change of the held phase, or else of ω, from that of the coordinates and ω."""
        if self._held is None:
            return np.r_[np.zeros(coordinates.size), 1.0]
        wave = np.exp(-2j * np.pi * self._held * np.arange(len(coordinates)) / len(coordinates))
        harmonic = wave @ coordinates
        return np.r_[np.outer(wave, harmonic.conj()).imag.ravel() / np.vdot(harmonic, harmonic).real, 0.0]


class _Tangents:
    """The linearisation at each instant, and the factors of P + `shift` M there. Arrays have a row for each instant.

    `shapes` holds how each instant gives way to some forces.
    """

    def __init__(self, instants: list[Linearisation], shift: float, forces: Reals) -> None:
        self.shift = shift
        self._eliminations = [each.elimination for each in instants]
        self._factors = [each.factors.get(shift) for each in instants]
        self.shapes = np.array([factor.solve(forces) for factor in self._factors])

    def solve(self, loads: Reals) -> Reals:
        """Return (P + shift M)⁻¹ times primary vectors."""
        return np.vstack([factor.solve(load[None]) for factor, load in zip(self._factors, loads, strict=True)])

    def coupling(self, vectors: Reals) -> Reals:
        """Return G times primary vectors."""
        return np.vstack([each.coupling(x[None]) for each, x in zip(self._eliminations, vectors, strict=True)])

    def condense(self, loads: Reals) -> Reals:
        """Return the primary loads that have the same effect as some whole ones."""
        return np.vstack([each.condense(load[None]) for each, load in zip(self._eliminations, loads, strict=True)])

    def complete(self, primary: Reals, loads: Reals) -> Reals:
        """Return the whole vectors that have the given primary parts, under some whole loads."""
        rows = zip(self._eliminations, primary, loads, strict=True)
        return np.vstack([each.complete(x[None], load[None]) for each, x, load in rows])


def _modes_up_to(linearisation: Linearisation, omega: float) -> CoarseSpace:
    """Return the coarse modes of the bias, with enough of the lowest to reach an angular frequency if possible."""
    count = COARSE_MODES
    while count < _MOST_MODES and linearisation.coarse_modes(count).omega_squared.max() < omega**2:
        count *= 2
    return linearisation.coarse_space(count)
