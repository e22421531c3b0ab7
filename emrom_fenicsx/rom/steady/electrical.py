"""The resonator as its terminals see it, for small signals."""

from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Mask, Reals
from ...errors import InputError, warn
from ..core.data import ModelData, residual_capacitance_of

# An eigensolver cannot tell a damping ratio |Re λ|/|λ| below this from none.
_UNDAMPED = 1e-12
# Nor can it tell two modes apart whose frequencies are this close, so no bandwidth counts as narrower.
_LEAST_BANDWIDTH = 1e-6
# A coupling θ is rounding noise below this share of the largest one in the model,
_NOISE_BESIDE_OTHERS = 1e-6
# or where the Cm that it gives is below this share of the conductor's own capacitance.
_NOISE_BESIDE_CAPACITANCE = 1e-14
# A circuit is in doubt if it leaves out more than this share of the motional current.
_NOTABLE_SHARE = 0.05


class Motional(NamedTuple):
    """Rm in Ω, Lm in H and Cm in F, in series. All are negative if the branch inverts the signal."""

    Rm: float
    Lm: float
    Cm: float


_OPEN = Motional(inf, inf, 0.0)


class CircuitElements(NamedTuple):
    """A Butterworth–Van Dyke circuit, the masters that it covers, and every master's own branch by its number."""

    motional: Motional
    C0: float
    modes: tuple[int, ...]
    branches: dict[int, Motional]
    Cr: float = 0.0
    """What all other modes add to C0 near this resonance, in F."""


def circuit_elements(
    model: ModelData, conductor: str, sense: str | None = None, master: int | None = None
) -> CircuitElements:
    """Return the elements of the circuit that a small voltage on a conductor sees.

    With the charges q = C V + θ η for the mass-normalised coordinate η, reciprocity makes θ·V the force on η,
    so Lm = 1/θ².

    Parameters
    ----------
    model
        A model with charges, a capacitance matrix and mode coordinates.
    conductor
        The conductor that carries the small voltage. All others stay at their DC voltages.
    sense
        The conductor out of which the current is taken. By default it is the current into `conductor`.
    master
        The number of the one master to cover. By default those within a bandwidth of the first are covered.

    Raises
    ------
    InputError
        If the model lacks that data, one of the conductors, or that master.
    """
    sensed = conductor if sense is None else sense
    conductors = list(model.charges)
    if not conductors:
        raise InputError("This model has no charges, so it has no equivalent circuit. Use an electric formulation.")
    if model.capacitance is None or not model.mode_coordinates:
        raise InputError("This model lacks its capacitance matrix or its mode coordinates. Reduce again at this bias.")
    for name in (conductor, sensed):
        if name not in conductors:
            raise InputError(f'The model has no conductor "{name}". Its conductors are: {", ".join(conductors)}.')
    if master is not None and master not in model.masters:
        raise InputError(f"Mode {master} is not a master of this model. Its masters are {list(model.masters)}.")

    # Charges count the current into a conductor, and that of a second conductor is taken out of it.
    sign = 1 if sensed == conductor else -1
    source, sink = conductors.index(conductor), conductors.index(sensed)
    C0 = sign * float(model.capacitance[source, sink]) + 0.0  # The sum turns −0.0 into 0.0.
    forces, charges = _couplings(model, model.capacitance.diagonal())
    theta_squared = sign * forces[source] * charges[sink]

    eigenvalues = model.eigenvalues
    is_covered = _near_first(eigenvalues) if master is None else np.equal(model.masters, master)
    modes = tuple(number for number, covered in zip(model.masters, is_covered, strict=True) if covered)
    if _is_out_of_phase(theta_squared[is_covered], eigenvalues[is_covered]):
        warn(
            f'The equivalent circuit from "{conductor}" to "{sensed}" leaves out a part of the current: the points of '
            f"mode {modes[0]} do not move in phase, as under Coriolis forces or uneven damping, and no branch of "
            "R, L and C shows that. Take the currents from the frequency response."
        )

    rows = zip(model.masters, theta_squared.real, np.abs(eigenvalues), _bandwidths(eigenvalues), strict=True)
    branches = {number: _branch(*oscillator) for number, *oscillator in rows}
    motional = _merged(theta_squared[is_covered].real, eigenvalues[is_covered])
    residual = residual_capacitance_of(model)
    if residual is None:
        return CircuitElements(motional, C0, modes, branches)

    first = int(is_covered.argmax())
    of_others = sign * residual[first, sink, source]
    omega_squared = np.abs(eigenvalues) ** 2
    of_masters = theta_squared.real[~is_covered] / (omega_squared[~is_covered] - omega_squared[first])
    return CircuitElements(motional, C0, modes, branches, float(of_others + of_masters.sum()))


def motional_capacitances(model: ModelData) -> Reals:
    """Return the matrix in F that the masters add to the capacitance at rest, when they are free to follow."""
    forces, charges = _couplings(model, np.zeros(len(model.charges)))
    return (charges / np.abs(model.eigenvalues) ** 2 @ forces.T).real


def parallel_omega(Lm: float, Cm: float, shunt: float) -> float:
    """Return the angular frequency at which a lossless branch and a capacitor beside it pass no current, or NaN."""
    if not (Cm and shunt and Cm / shunt > -1):
        return nan
    return sqrt((1 + Cm / shunt) / (Lm * Cm))


def _couplings(model: ModelData, own_capacitances: Reals) -> tuple[Complexes, Complexes]:
    """Return θ as the force of a volt on each master, and as the charge of a unit of its mass-normalised coordinate.

    Each has a row for each conductor, and is zero where it would be rounding noise. The two are equal if the masters
    are real and orthogonal, which those of one frequency need not be.
    """
    rows = model.monomials.linear[: len(model.masters)]
    shapes = np.array([mode.coefficients[rows] for mode in model.mode_coordinates])
    lengths = np.linalg.norm(shapes, axis=0)
    charges = np.array([charge.coefficients[rows] for charge in model.charges.values()]) / lengths
    modal_mass = shapes.conj().T @ shapes / np.outer(lengths, lengths)
    forces = np.linalg.solve(modal_mass, charges.conj().T).T

    least_Cm = _NOISE_BESIDE_CAPACITANCE * np.abs(own_capacitances)
    noise = np.outer(np.sqrt(least_Cm), np.abs(model.eigenvalues))
    noise = np.maximum(noise, _NOISE_BESIDE_OTHERS * np.abs(charges).max())
    return forces * (np.abs(forces) > noise), charges * (np.abs(charges) > noise)


def _bandwidths(eigenvalues: Complexes) -> Reals:
    """Return ω/Q of each mode, in rad/s."""
    is_damped = np.abs(eigenvalues.real) > _UNDAMPED * np.abs(eigenvalues)
    return np.where(is_damped, -2 * eigenvalues.real, 0.0)


def _resolutions(eigenvalues: Complexes) -> Reals:
    """Return the distance in rad/s within which another resonance merges with each mode's."""
    return np.maximum(np.abs(_bandwidths(eigenvalues)), _LEAST_BANDWIDTH * np.abs(eigenvalues))


def _near_first(eigenvalues: Complexes) -> Mask:
    """Return which masters lie within a bandwidth of the first."""
    omegas = np.abs(eigenvalues)
    return np.abs(omegas - omegas[0]) <= _resolutions(eigenvalues)[0]


def _is_out_of_phase(theta_squared: Complexes, eigenvalues: Complexes) -> bool:
    """Return whether the imaginary parts of θ², which a circuit leaves out, carry a notable current at resonance."""
    omegas = np.abs(eigenvalues)
    resonances = 1 / (_resolutions(eigenvalues) + 2j * (omegas[:, None] - omegas))
    left_out = np.abs(resonances @ theta_squared.imag).max()
    whole = np.abs(resonances @ theta_squared).max()
    noise = _NOISE_BESIDE_OTHERS * np.abs(resonances * theta_squared).max()
    return bool(left_out > max(_NOTABLE_SHARE * whole, noise))


def _branch(theta_squared: float, omega: float, bandwidth: float) -> Motional:
    """Return the branch of one oscillator, whose frequency and bandwidth are in rad/s."""
    if theta_squared == 0:
        return _OPEN
    Rm = bandwidth / theta_squared + 0.0  # The sum turns −0.0 into 0.0.
    return Motional(float(Rm), float(1 / theta_squared), float(theta_squared / omega**2))


def _merged(theta_squared: Reals, eigenvalues: Complexes) -> Motional:
    """Return the one branch that stands for several of nearly one frequency.

    It has their admittance far from resonance, and their conductance at their mean frequency.
    """
    total = float(theta_squared.sum())
    sizes = np.abs(theta_squared)
    # Between two conductors the branches of a pair may cancel.
    if abs(total) <= _NOISE_BESIDE_OTHERS * sizes.sum():
        return _OPEN
    is_coupled = sizes > 0
    weights = sizes[is_coupled] / sizes.sum()
    omegas = np.abs(eigenvalues[is_coupled])
    bandwidths = _bandwidths(eigenvalues[is_coupled])

    omega = weights @ omegas
    if not bandwidths.all():
        return _branch(total, omega, 0.0)
    detunings = omega - omegas**2 / omega
    conductances = bandwidths / (bandwidths**2 + detunings**2)
    return _branch(total, omega, 1 / (weights @ conductances))
