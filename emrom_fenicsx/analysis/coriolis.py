"""What a rotation does to a driven pair of masters: the angular gain and the scale factor.

The rate enters C alone, to first order, so it adds a linear term to the reduced equations. The scale factor is the
difference between the resonances of two such models, at a small rate either way. So it has the drive's nonlinear
effect on the sense mode's frequency, which decides it where the modes are matched.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Complexes
from ..errors import InputError, NoSolutionError, unwarned
from ..extraction.watched import WatchedFiniteElementSystem
from ..fe import linearisation_of
from ..fe.discrete.layout import Layout
from ..fe.linearised.first_order import solid_part
from ..fe.solve.eigenpairs import damping_of, numbered_eigenpairs
from ..linalg.batches import multiply, products
from ..rom import ReducedModel
from ..rom.core.data import with_rougher, with_variation
from ..rom.results.orbit import Orbit
from ..rom.results.response import Response
from .reducing.manifold import fields_of

if TYPE_CHECKING:
    from petsc4py import PETSc  # At run time, `fe` has to be loaded before it.

# This is the name of the Coriolis forces among the terms of a problem's damping.
_CAUSE = "rotation"
# The trial rate couples the modes by this share of what would change the driven one.
_TRIAL_COUPLING = 0.01
# Below this angular gain, the rotation does not couple the masters.
_LEAST_GAIN = 1e-6
_SAMPLES = 8


@dataclass(frozen=True)
class Gyroscope:
    """A gyroscope that is driven at the peak of its response, as `gyroscope` gives it.

    The phasors are the changes for each rad/s, about a rate of zero. A phasor Y stands for |Y| sin(Ωt + arg Y).

    Attributes
    ----------
    angular_gain : float
        The Coriolis coupling of the masters, such that a matched pair splits by twice this times the rate. It is 1
        for a point mass, and 0.8 for the lowest pair of a ring.
    frequency : float
        The drive's frequency, in Hz.
    displacement : float
        The amplitude of the sense motion for each rad/s, in m s, at the node where it is largest.
    probes : dict of complex
        The phasor of each output, in its unit times s.
    currents : dict of complex
        The phasor of the current into each conductor, in A s.
    """

    angular_gain: float
    frequency: float
    displacement: float
    probes: Mapping[str, complex]
    currents: Mapping[str, complex]


def gyroscope(response: Response[ReducedModel], rate: float) -> Gyroscope:
    """Find the angular gain of a pair of masters, and their scale factor at the peak of a response.

    Parameters
    ----------
    response
        A frequency response of a model that has its fields, and both the drive and the sense mode as masters.
    rate
        The `dc` of the device's `Rotation`, in rad/s, which may be small but not zero. In forms of your own, it is the
        rate that the `damping` named "rotation" is stated at.

    Returns
    -------
    Gyroscope
        The changes for each rad/s, with the drive's frequency following the peak.

    Raises
    ------
    InputError
        If the problem has no rotation, that couples no two masters, or the response is not one in the frequency.
    NoSolutionError
        If the response has no peak.
    """
    model, peak = response.model, response.peak
    frequencies = [each.frequency for each in response.orbits]
    layout = linearisation_of(fields_of(model).bias).layout
    if peak is None:
        raise NoSolutionError("The response has no peak to drive the gyroscope at.")
    if min(frequencies) == max(frequencies):
        raise InputError("A gyroscope is driven at the peak of a `frequency_response`, not of a sweep of the drive.")
    coriolis = _coriolis_matrix(model, rate)
    gain = _angular_gain(model, coriolis)
    if gain < _LEAST_GAIN:
        raise InputError("The rotation couples no two masters. Make both the drive and the sense mode masters.")

    distances = np.sort(np.abs(model.eigenvalues - 2j * np.pi * peak.frequency))
    trial = _TRIAL_COUPLING * np.sqrt(np.abs(model.eigenvalues.real).min() * distances[:2].mean()) / gain
    coupling = _coupling(model, coriolis)
    window = min(frequencies), max(frequencies)
    ahead, behind = (_peak_with(model, (each - rate) * coupling, window, peak.drive) for each in (trial, -trial))
    return Gyroscope(
        gain,
        (ahead.frequency + behind.frequency) / 2,
        _largest_motion(layout, _first_harmonic(ahead) - _first_harmonic(behind)) / (2 * trial),
        {name: (ahead.harmonics(name)[1] - behind.harmonics(name)[1]) / (2 * trial) for name in model.probes},
        {name: (each.total - behind.currents[name].total) / (2 * trial) for name, each in ahead.currents.items()},
    )


def couples_masters(model: ReducedModel, rate: float) -> bool:
    """Return whether a rotation makes a gyroscope of a model with its fields."""
    return len(model.masters) > 1 and _angular_gain(model, _coriolis_matrix(model, rate)) >= _LEAST_GAIN


def _coriolis_matrix(model: ReducedModel, rate: float) -> "PETSc.Mat":
    """Return the part of C that a unit rate gives, on primary vectors."""
    linearisation = linearisation_of(fields_of(model).bias)
    blocks = linearisation.discretisation.damping.get(_CAUSE)
    coriolis = solid_part(linearisation.elimination, blocks) if blocks and rate else None
    if coriolis is None:
        raise InputError("The device does not turn. Give it a rotation with a rate, however small, and pass that rate.")
    return coriolis * (1 / rate)


def _master_modes(model: ReducedModel) -> Complexes:
    """Return the whole eigenvectors of the masters, scaled as the model's coordinates are."""
    fields = fields_of(model)
    return fields.unknowns[fields.monomials.row[fields.monomials.linear[: len(model.masters)]]]


def _angular_gain(model: ReducedModel, coriolis: "PETSc.Mat") -> float:
    """Return the strongest coupling between the masters."""
    if len(model.masters) == 1:
        return 0.0  # A single mode may circle, as one of a matched pair does, but has no second master to drive.
    elimination = linearisation_of(fields_of(model).bias).elimination
    comm, shapes = elimination.comm, _master_modes(model)[:, : elimination.size]
    mass, gyration = (products(shapes.conj(), multiply(each, shapes), comm) for each in (elimination.mass, coriolis))
    return comm.bcast(float(np.abs(np.linalg.eigvals(np.linalg.solve(mass, gyration))).max() / 2))


def _coupling(model: ReducedModel, coriolis: "PETSc.Mat") -> Complexes:
    """Return, for each of z and z̄ (rows), what a unit rate adds to the rate of each z."""
    bias, modes = fields_of(model).bias, _master_modes(model)
    size = linearisation_of(bias).elimination.size
    pairs = replace(numbered_eigenpairs(bias, model.masters, watched=True), right=modes)
    loads = np.zeros_like(modes)
    loads[:, :size] = -multiply(coriolis, modes[:, :size] * pairs.eigenvalues[:, None])
    system = WatchedFiniteElementSystem(bias, pairs, damping_of(bias, model.masters[0]), [])
    return bias.problem.comm.bcast(system.project(np.vstack([loads, loads.conj()]))[:, : len(modes)])


def _peak_with(model: ReducedModel, added: Complexes, window: tuple[float, float], drive: float) -> Orbit:
    """Return the peak of a model that has some linear terms added."""
    dynamics = model.dynamics.copy()
    dynamics[model.monomials.linear[: len(added)]] += added
    changed = with_rougher(with_variation(replace(model, dynamics=dynamics), None), None)
    with unwarned():
        peak = changed.frequency_response(*window, drive).peak
    if peak is None:
        raise NoSolutionError("The response has no peak at another rate.")
    return peak


def _largest_motion(layout: Layout, phasors: Complexes) -> float:
    """Return the largest length that the first unknown has at any node."""
    function = layout.unknowns[0].function
    array = np.zeros(len(function.x.array), dtype=complex)
    is_first = np.arange(layout.size) < layout.slices[0].stop
    layout.fill(function, array, phasors * is_first)
    lengths = np.linalg.norm(array.reshape(-1, function.function_space.dofmap.bs), axis=1)
    return float(max(layout.comm.allgather(lengths.max(initial=0.0))))


def _first_harmonic(orbit: Orbit) -> Complexes:
    """Return the first harmonic of an orbit's unknowns."""
    phases = np.linspace(0, 2 * np.pi, _SAMPLES, endpoint=False)
    return 2 / _SAMPLES * np.exp(-1j * phases) @ np.array([orbit.fields(each).values for each in phases])
