"""How far each master can move before a gap closes, the air's mesh gives out, or its distortion shows.

This is found once, by all ranks together, so that any one of them can then judge an orbit without the full model.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...arrays import Complexes, Reals
from ...errors import warn
from ...fe import Equilibrium, State, linearisation_of
from ...fe.discrete.state import CLOSED, NEARLY_CLOSED, Obstruction, least_clearance, obstruction
from ...fe.linearised.distortion import OtherExtension
from ...fe.solve.doubts import FORCE_LIMIT, MESH_REMEDY, REMEDY
from ...fe.statement.statement import sampled_levels
from ...linalg.batches import global_sum, multiply
from ...linalg.spares import orderings_kept
from ...rom import ReducedModel

logger = logging.getLogger(__name__)

# The search for a closing gap starts at this share of the mesh's extent, and grows by this factor.
_FIRST_TRAVEL, _GROWTH = 1e-3, 3.0
_TRAVEL_TOLERANCE = 0.005
# The distortion is measured at up to two of these shares of the travel.
_SHARES_OF_TRAVEL = (0.8, 0.4, 0.2)
# It matters to a curve or to κ where it is above this share of the true bend, or for a curve of the bandwidth.
_BEND_LIMIT = 0.1
# A κ that shifts the frequency by less than this is as good as zero, and has no share to doubt.
_LEAST_SHIFT = 1e-5


class Limit(NamedTuple):
    """The distance in a modal coordinate at which a clearance closes, and what happens there."""

    distance: float
    obstruction: Obstruction | None


class Distortion(NamedTuple):
    """At one amplitude, the relative shift of the frequency and of the drive's force that come from the air's mesh."""

    amplitude: float
    frequency_shift: float
    drive_share: float


@dataclass(frozen=True, eq=False)
class Travel:
    """What is known of one master's motion, in terms of its modal coordinate q."""

    coordinate: Complexes
    """The coefficient of each monomial in q."""
    forward: Limit
    backward: Limit
    distortions: tuple[Distortion, ...]
    """By rising amplitude. There are none without a moving mesh."""
    bend: float
    """The true relative shift of the frequency, over the square of the amplitude of q."""
    bandwidth: float
    """1/Q."""


class _Swing:
    """The states bias + qΦ + q²Θ, where Θ is the manifold's curvature. Unlike the whole series, they never diverge."""

    def __init__(self, model: ReducedModel, bias: Equilibrium, unknowns: Complexes, position: int) -> None:
        self.bias = bias
        self.linearisation = linearisation_of(bias)
        self.coordinate = model.mode_coordinates[model.mode_numbers.index(model.masters[position])].coefficients
        monomials = model.monomials
        own_degree = monomials.exponents[:, [position, position + len(model.masters)]].sum(axis=1)
        # With z real and all other coordinates zero, these are the terms of first and of second degree.
        self.linear, quadratic = ((own_degree == k) & (monomials.degree == k) for k in (1, 2))
        self.slope = self.coordinate[self.linear].sum().real
        self.shape = monomials.combine(self.linear + 0j, unknowns).real / self.slope
        curvature = (
            monomials.combine(quadratic + 0j, unknowns).real - self.coordinate[quadratic].sum().real * self.shape
        )
        self.curvature = curvature / self.slope**2

    def state(self, q: float) -> State:
        """Return the state at a modal coordinate."""
        return State(self.bias.problem, self.bias.values + q * self.shape + q**2 * self.curvature, self.bias.levels)

    def limit(self, sign: int) -> Limit:
        """Return how far q can go in one direction."""
        layout = self.linearisation.layout
        farthest = layout.extent / layout.largest(self.shape)[0]

        def excess(distance: float) -> float:
            return max(least_clearance(self.state(sign * distance)).value - CLOSED, -1.0)

        if excess(0.0) <= 0:
            return Limit(np.finfo(float).tiny, obstruction(self.bias))
        low, high = 0.0, _FIRST_TRAVEL * farthest
        while excess(high) > 0:
            if high > farthest:
                return Limit(np.inf, None)
            low, high = high, _GROWTH * high
        distance = brentq(excess, low, high, xtol=_TRAVEL_TOLERANCE**2 * high, rtol=_TRAVEL_TOLERANCE)
        # A clearance can fall steeply, and what closes it is seen only where it has fallen.
        is_narrow = excess(distance) < NEARLY_CLOSED
        return Limit(
            distance, obstruction(self.state(sign * distance * (1 if is_narrow else 1 + 2 * _TRAVEL_TOLERANCE)))
        )

    def distortion_at(self, other: OtherExtension, amplitude: float, omega: float) -> Distortion | None:
        """Return the distortion at an amplitude of q, or None if the other extension cannot go that far."""
        elimination, comm = self.linearisation.elimination, self.linearisation.comm
        levels = [self.bias.levels, sampled_levels(self.bias.problem, self.bias.levels)]
        works = []
        for q in (amplitude, -amplitude):
            forces = other.forces(self.state(q).values, levels)
            if forces is None:
                return None
            works.append(forces @ (self.shape + 2 * q * self.curvature)[: forces.shape[-1]])
        # The indices of each are the direction of q, and whether the drive is on.
        own, changed = global_sum(comm, np.array(works)).swapaxes(0, 1)
        changes = changed - own

        primary = self.shape[: elimination.size]
        modal_mass = global_sum(comm, primary @ multiply(elimination.mass, primary[None])[0])
        (linear_forces,) = other.stiffness_change(self.shape[None])
        linear = global_sum(comm, linear_forces @ self.shape[: len(linear_forces)])
        secant = (changes[0, 0] - changes[1, 0]) / (2 * amplitude)
        # Over a cycle, a cubic force acts with 3/4 of its secant stiffness, and the drive with 1/4 of its extremes.
        shift = abs(0.75 * (secant - linear) / (2 * omega**2 * modal_mass))
        drive = np.abs(own[:, 1] - own[:, 0]).max()
        drive_share = 0.25 * abs((changes[:, 1] - changes[:, 0]).mean()) / drive if drive else 0.0
        logger.info("Distortion's shares in a swing: %.1e of the frequency, %.1e of the drive", shift, drive_share)
        return Distortion(amplitude, float(shift), float(drive_share))


def survey_travel(model: ReducedModel, bias: Equilibrium, unknowns: Complexes) -> tuple[Travel, ...]:
    """Return the travel of each master, and warn if the distortion of the air's mesh matters to κ."""
    if not bias.problem.clearances:
        return ()
    with orderings_kept():
        travels = tuple(_survey(model, _Swing(model, bias, unknowns, k), k) for k in range(len(model.masters)))
    # A problem that is made from this one starts from what its functions hold, so they must not stay deflected.
    bias.load()
    return travels


def _survey(model: ReducedModel, swing: _Swing, position: int) -> Travel:
    forward, backward = swing.limit(1), swing.limit(-1)
    eigenvalue = model.eigenvalues[position]
    bandwidth = -2 * eigenvalue.real / abs(eigenvalue)
    bend = _bend(model, swing) if position == 0 and not model.parameters else 0.0
    reach, other = min(forward.distance, backward.distance), swing.linearisation.other_extension
    distortions: list[Distortion] = []
    for share in _SHARES_OF_TRAVEL if other and np.isfinite(reach) and not model.parameters else ():
        found = other and swing.distortion_at(other, share * reach, abs(eigenvalue))
        if found:
            distortions.insert(0, found)
        # The distortion grows faster than the true bend, so it matters nearer only if it does here.
        if len(distortions) == 2 or (found and not _is_notable(found, bend)):
            break
    if bend and distortions and distortions[0].frequency_shift > max(_true_share(distortions[0], bend), _LEAST_SHIFT):
        share = distortions[0].frequency_shift / (bend * distortions[0].amplitude ** 2)
        warn(
            f"The A-f coefficient is uncertain by about {share:.0%}, which comes from the distortion of the air's "
            f"mesh. {REMEDY}"
        )
    return Travel(swing.coordinate, forward, backward, tuple(distortions), bend, bandwidth)


def _true_share(distortion: Distortion, bend: float) -> float:
    """Return the shift that would be a notable share of the true bend."""
    return _BEND_LIMIT * bend * distortion.amplitude**2


def _is_notable(distortion: Distortion, bend: float) -> bool:
    return (
        distortion.frequency_shift > max(_true_share(distortion, bend), _LEAST_SHIFT)
        or distortion.drive_share > FORCE_LIMIT
    )


def _bend(model: ReducedModel, swing: _Swing) -> float:
    """Return |κ| for the first master's modal coordinate, or 0 if the model has none."""
    for name, kappa in model.af_coefficient().items():
        if kappa is not None:
            return abs(kappa) * (2 * abs(model.probes[name].coefficients[swing.linear][0]) / swing.slope) ** 2
    return 0.0


def doubts_of_orbit(travels: tuple[Travel, ...], frequency: float, monomial_values: Complexes) -> list[str]:
    """Return the warnings for an orbit, given the values of all monomials at some instants of its period."""
    if not travels:
        return []
    coordinates = [(monomial_values @ each.coordinate).real for each in travels]
    where = f"At {frequency:.6g} Hz"
    blocked = _obstruction(travels, coordinates)
    if blocked and blocked.kind == "mesh":
        return [f"{where}, {blocked.clause} in each period, so the curve cannot be trusted there. {MESH_REMEDY}"]
    if blocked:
        return [f"{where}, {blocked.clause} in each period. The curve is wrong there: lower the drive."]
    for travel, q in zip(travels, coordinates, strict=True):
        effect = _distortion_effect(travel, np.ptp(q) / 2)
        if effect:
            return [f"{where}, the distortion of the air's mesh {effect}. {REMEDY}"]
    return []


def _obstruction(travels: tuple[Travel, ...], coordinates: Sequence[Reals]) -> Obstruction | None:
    """Return what stops the masters, if at some instant they use up all of their travel between them."""
    used = np.array(
        [
            np.where(q > 0, q / each.forward.distance, -q / each.backward.distance)
            for each, q in zip(travels, coordinates, strict=True)
        ]
    )
    # Masters may close different gaps, so they count together as if they were at right angles.
    together = np.linalg.norm(used, axis=0)
    instant = together.argmax()
    if together[instant] < 1:
        return None
    master = int(used[:, instant].argmax())
    travel = travels[master]
    return (travel.forward if coordinates[master][instant] > 0 else travel.backward).obstruction


def _distortion_effect(travel: Travel, amplitude: float) -> str | None:
    """Return in words what the distortion does to an orbit of an amplitude, or None if it does not matter."""
    if not travel.distortions:
        return None
    amplitudes, shifts, drive_shares = np.array(travel.distortions).T

    def at_amplitude(values: Reals) -> float:
        """Interpolate the factor of the amplitude's square."""
        return float(np.interp(amplitude, amplitudes, values / amplitudes**2)) * amplitude**2

    shift, drive_share = at_amplitude(shifts), at_amplitude(drive_shares)
    if shift > _BEND_LIMIT * max(travel.bend * amplitude**2, travel.bandwidth):
        return f"moves the curve by about {shift:.2g} of its frequency"
    if drive_share > FORCE_LIMIT:
        return f"changes the drive's force by about {drive_share:.1%}"
    return None
