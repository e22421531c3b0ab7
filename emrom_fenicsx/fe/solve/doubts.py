"""Reasons to doubt a solution: a force that another method finds otherwise, and a moving mesh's distortion."""

import logging
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...linalg.batches import global_sum, products
from ..discrete.problem import discretisation_of
from ..discrete.state import State
from ..linearised.elimination import Elimination
from ..linearised.linearisation import Linearisation
from .statics import Equilibrium, linearisation_of

logger = logging.getLogger(__name__)

REMEDY = (
    "Mesh the air more finely and evenly around the corners that move. "
    "It is sheared most along curved walls and the edge of a boundary layer, where it cannot slide."
)
MESH_REMEDY = "Give the air more room or a thicker layer there, or mesh it more evenly."

FREQUENCY_LIMIT = 0.002
FORCE_LIMIT = 0.01
"""The distortion's shares of a frequency and of a force above which they are in doubt."""

CRITICAL_SOFTENING = 0.9
"""Where the coupling has taken this share of a motion's stiffness, that motion is what ends a static path."""

# No extension can undo the shear of a gap between walls that the air sticks to. On combs whose true stiffness is known,
# the error in it is about this many times its change under the other extension.
_UNSEEN = 3.0
# A loss of stability is the mesh's own doing if its distortion makes up this share of the stiffness that is lost.
_FALSE_END = 0.5
# A doubt needs no more accuracy than this.
_ROUGHLY = 1e-2

_CROSS_CHECK_TOLERANCE = 0.05
# Where the works on the nodes cancel to less than this share, symmetry makes the sum zero, and it means nothing.
_CANCELLED = 0.02


def disagreements(state: State, motion: Reals, reference: State | None = None) -> dict[int, str]:
    """Return the message of each check that fails, by its number, for the forces at a state less a reference's."""
    problem = state.problem
    if not problem.cross_checks:
        return {}
    forces = _forces(state)
    if reference:
        forces -= _forces(reference)
    works = forces * motion

    # Each direction is summed apart, since errors of opposite sign could cancel.
    layout = discretisation_of(problem).layout
    directions = layout.space(0).dofmap.bs
    direction = np.concatenate([layout.free[k] % directions for k in layout.order])
    sums = global_sum(problem.comm, works @ (direction[:, None] == np.arange(directions)))
    uncancelled = global_sum(problem.comm, np.abs(works[:, 0]).sum(axis=1))

    failed = {}
    for number, (used, other) in enumerate(sums):
        difference = np.abs(used - other).sum()
        scale = max(np.abs(other).sum(), np.abs(used).sum(), _CANCELLED * uncancelled[number])
        if difference > _CROSS_CHECK_TOLERANCE * scale:
            failed[number] = problem.cross_checks[number].message.format(difference=difference / scale)
    return failed


def _forces(state: State) -> Reals:
    """Return both forces of each check."""
    state.load()
    return np.array([[form.assemble() for form in pair] for pair in discretisation_of(state.problem).cross_checks])


def omega_squared_doubts(linearisation: Linearisation, right: Reals, left: Reals) -> Reals:
    """Return how much of ω² comes from a moving mesh's distortion, for modes with left · M · right = I."""
    other = linearisation.other_extension
    if other is None:
        return np.zeros(len(right))
    forces = other.stiffness_change(right)
    return _UNSEEN * np.abs(np.diagonal(products(left[:, : forces.shape[1]], forces, linearisation.comm)))


def static_doubt(bias: Equilibrium) -> float:
    """Return by what share of the largest deflection another extension would move an equilibrium."""
    linearisation = linearisation_of(bias)
    other, layout = linearisation.other_extension, linearisation.layout
    if other is None:
        return 0.0
    load = np.zeros(layout.size)
    load[layout.span(layout.primary)] = other.force_change()
    change = layout.largest(linearisation.solve_real(load, _ROUGHLY))[0]
    share = float(change / layout.largest(bias.values)[0])
    logger.info("Distortion's share of the deflection: %.1e", share)
    return share


class EndDoubt(NamedTuple):
    """Whether a loss of stability comes from the mesh's distortion, and else by what share its inputs may be off."""

    is_false: bool
    share: float


def doubt_of_end(end: Equilibrium, applied: Reals, first_omega_squared: float, folds: bool) -> EndDoubt:
    """Judge the state at which a static path loses its stability, after the inputs have moved by `applied`."""
    linearisation = linearisation_of(end)
    other = linearisation.other_extension
    if other is None:
        return EndDoubt(is_false=False, share=0.0)
    softening = linearisation.softening
    if softening and softening.share > CRITICAL_SOFTENING:
        right = left = softening.motion[None]
        lost = softening.lost
    else:
        right, left = _lowest_mode(linearisation)
        lost = first_omega_squared
    stiffness_share = omega_squared_doubts(linearisation, right, left)[0] / lost
    # The stiffness that is lost goes with the square of a voltage.
    share = stiffness_share / 2
    if folds:
        # A fold moves with the force on the mode that runs away.
        sensitivity = linearisation.discretisation.sensitivity(end.values, end.levels, applied)
        force = Elimination(linearisation.tangent, always=True).condense(sensitivity[None])[0]
        change, whole = products(np.array([other.force_change(), force]), left[:, : len(force)], end.problem.comm)
        share = abs(change[0] / whole[0])
    logger.info(
        "Distortion's share at the path's end: %.1e of the stiffness, %.1e of the input", stiffness_share, share
    )
    return EndDoubt(bool(stiffness_share > _FALSE_END), float(share))


def _lowest_mode(linearisation: Linearisation) -> tuple[Reals, Reals]:
    """Return the right and the left Ritz vector of the lowest ω², each as a batch of one."""
    coarse = linearisation.coarse_modes()
    _, coefficients = coarse.ritz_pairs()
    return (coefficients @ coarse.right)[:1], np.linalg.solve(coefficients.T, coarse.left)[:1]
