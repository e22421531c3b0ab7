"""How fast small disturbances of a periodic motion of the full model grow. All tangents are assembled by DOLFINx.

A disturbance is X(t) q, with a coordinate in q for each of some modes Φ and for each harmonic of the motion itself.
X(t) is how the whole device, with its unknowns without mass, gives way to the forces MΦ under the tangent of that
instant. A fixed basis would lock.
"""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc
from scipy.integrate import solve_ivp

from ...arrays import Reals
from ...linalg.batches import multiply, products
from ..discrete.problem import discretisation_of
from ..linearised.elimination import Elimination
from ..linearised.linearisation import Linearisation
from ..linearised.two_level import solve_on_one_level
from .floquet_fields import Instant, monodromy_with_fields
from .sampling import Periodic, time_derivative
from .statics import Equilibrium, linearisation_of

# A harmonic whose part outside the modes is below this share of the motion adds nothing to the basis.
_NEGLIGIBLE = 1e-5
# What is this many times faster than the motion follows it statically, and needs no coordinate.
_STATIC = 10.0
_SOLVE_TOLERANCE, _INTEGRATION_TOLERANCE = 1e-9, 1e-10


class _Coefficients(NamedTuple):
    """The matrices of p = inertia q̇ + carried q and ṗ = (carriedᵀ − damping) q̇ − stiffness q, at each instant.

    In this form they keep what the full model conserves, so that interpolation makes no growth at any Q.
    """

    inertia: Reals
    carried: Reals
    damping: Reals
    stiffness: Reals


def growth_rate(bias: Equilibrium, motion: Periodic, modes: Reals, fastest: float, damping: PETSc.Mat | None) -> float:
    """Return the largest real part of a Floquet exponent, in 1/s.

    `modes` are primary vectors, and `fastest` is the highest angular frequency at which the motion is strong.
    """
    elimination = linearisation_of(bias).elimination
    basis = _orthonormal(elimination, modes, 0.0)
    basis = np.vstack([basis, _own_directions(bias, motion, basis, fastest)])
    coefficients, instants = _coefficients(bias, motion, basis, fastest**2, damping)
    if fields := linearisation_of(bias).first_order:
        monodromy = monodromy_with_fields(fields, coefficients, instants, motion.omega, fastest)
    else:
        monodromy = _monodromy(coefficients, motion.omega, fastest)
    multipliers = np.linalg.eigvals(monodromy)
    return float(np.log(np.abs(multipliers).max()) * motion.omega / (2 * np.pi))


def _orthonormal(elimination: Elimination, vectors: Reals, least: float) -> Reals:
    """Return a basis of unit modal mass for the directions in which some vectors have more than the `least` length."""
    squares, combinations = np.linalg.eigh(products(vectors, multiply(elimination.mass, vectors), elimination.comm))
    is_kept = squares > max(least**2, _NEGLIGIBLE**2 * squares.max())
    return (combinations[:, is_kept] / np.sqrt(squares[is_kept])).T @ vectors


def _own_directions(bias: Equilibrium, motion: Periodic, basis: Reals, fastest: float) -> Reals:
    """Return the directions outside a basis in which the motion itself goes, but for those that follow statically."""
    linearisation = linearisation_of(bias)
    elimination, comm = linearisation.elimination, linearisation.comm
    samples = motion.departures(bias)[:, : elimination.size]
    coordinates = products(samples, multiply(elimination.mass, basis), comm)
    outside = _orthonormal(elimination, samples - coordinates @ basis, _NEGLIGIBLE * np.linalg.norm(coordinates))
    if not len(outside):
        return outside
    forces = multiply(elimination.mass, outside)
    factor = linearisation.factors.get(fastest**2)
    compliance = products(forces, solve_on_one_level(elimination, factor, forces, _SOLVE_TOLERANCE), comm)
    compliances, combinations = np.linalg.eigh(compliance + compliance.T)
    return combinations.T[compliances / 2 > (_STATIC * fastest) ** -2] @ outside


def _coefficients(
    bias: Equilibrium, motion: Periodic, basis: Reals, shift: float, damping: PETSc.Mat | None
) -> tuple[_Coefficients, list[Instant]]:
    """Return the equations of the disturbances, and what any first-order fields need of each instant.

    X solves (K + shift M) X = MΦ, so that slow modes do not give way.
    """
    mass, comm = linearisation_of(bias).elimination.mass, bias.problem.comm
    forces = multiply(mass, basis)
    shapes, stiffnesses, of_fields = [], [], []
    for state in motion.states:
        instant = Linearisation(discretisation_of(bias.problem), state.values, state.levels)
        responses = solve_on_one_level(instant.elimination, instant.factors.get(shift), forces, _SOLVE_TOLERANCE)
        stiffnesses.append(np.linalg.inv(products(forces, responses, comm)))
        shapes.append(stiffnesses[-1].T @ responses)
        if instant.first_order:
            of_fields.append((instant.first_order.static(shapes[-1]), instant.first_order.stiffness))
        # The factors of one instant go before those of the next are made.
        del instant

    rows = []
    rates = np.tensordot(motion.omega * time_derivative(len(shapes), 1), shapes, 1)
    for x, rate, shifted in zip(shapes, rates, stiffnesses, strict=True):
        momenta = multiply(mass, x)
        inertia = products(momenta, x, comm)
        stiffness = shifted - shift * inertia - products(rate, multiply(mass, rate), comm)
        friction = np.zeros_like(inertia)
        if damping is not None:
            damped = multiply(damping, x, transpose=True)
            friction = products(damped, x, comm)
            stiffness += products(damped, rate, comm)
        rows.append((inertia, products(momenta, rate, comm), friction, stiffness))
    instants = [Instant(x, rate, *each) for x, rate, each in zip(shapes, rates, of_fields, strict=False)]
    return _Coefficients(*comm.bcast(np.swapaxes(rows, 0, 1))), instants


def _monodromy(coefficients: _Coefficients, omega: float, scale: float) -> Reals:
    """Return the matrix that takes (q, p / scale) through one period."""
    samples = np.stack(coefficients, axis=1)
    harmonics = np.arange((len(samples) + 1) // 2)
    spectrum = np.fft.rfft(samples, axis=0)[harmonics] / len(samples)
    spectrum[1:] *= 2
    size = 2 * samples.shape[-1]

    def rates(phase: float, flat: Reals) -> Reals:
        inertia, carried, damping, stiffness = np.tensordot(np.exp(1j * harmonics * phase), spectrum, 1).real
        q, p = np.vsplit(flat.reshape(size, size), 2)
        velocity = np.linalg.solve(inertia, scale * p - carried @ q)
        return np.vstack([velocity, ((carried.T - damping) @ velocity - stiffness @ q) / scale]).ravel() / omega

    tolerance = _INTEGRATION_TOLERANCE
    end = [2 * np.pi]
    solution = solve_ivp(rates, [0, *end], np.eye(size).ravel(), "DOP853", end, rtol=tolerance, atol=tolerance)
    return solution.y.reshape(size, size)
