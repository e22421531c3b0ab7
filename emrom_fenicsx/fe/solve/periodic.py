"""Periodic motions of the full model, by Newton's method. All nonlinear terms are assembled by DOLFINx."""

import logging
from typing import Protocol, TypeVar

import numpy as np
from petsc4py import PETSc

from ...arrays import Complexes, Reals
from ...errors import NoSolutionError
from ..discrete.state import State
from ..linearised.damping import with_algebraic_rows
from .balance import Balance
from .collocation import Collocation, has_communicators
from .sampling import Periodic
from .statics import Equilibrium, linearisation_of

logger = logging.getLogger(__name__)

_TOLERANCE = 1e-6
_MOST_STEPS = 12

# A step changes the motion by at most this share. A guess that is far off would otherwise be thrown across the gap.
_LONGEST_STEP = 0.2

# A step below the first size, but above the second share of the one before, has reached the rounding of the residual.
_SMALL_STEP, _STALLED = 1e-3, 0.3

# Harmonic balance is given the first number of iterations where collocation can take over, and else the second.
_FEW_ITERATIONS, _MANY_ITERATIONS = 30, 150


X = TypeVar("X", Reals, Complexes)


class _Equations(Protocol[X]):
    """The equations of a periodic motion, whose unknowns x are its harmonics or its samples."""

    def analyse(self, samples: Reals) -> X: ...
    def synthesise(self, x: X) -> Reals: ...
    def norm(self, x: X) -> float: ...
    def newton_step(self, x: X, omega: float) -> tuple[X, float]: ...


def solve_periodic(
    bias: Equilibrium,
    guess: Periodic,
    harmonics: int,
    damping: PETSc.Mat | None,
    held: int | None = None,
    has_memory: bool = True,
) -> Periodic:
    """Return the periodic motion near a guess.

    Harmonic balance is tried first, since it needs only the factors of the bias. Where the motion is too large for
    those, collocation takes over. It holds the factors of every instant, and `has_memory` says that they fit.

    With `held`, that harmonic keeps its phase against the inputs and the frequency is free instead.
    This stays well posed at a fold, where a fixed frequency does not.
    """
    fields = linearisation_of(bias).first_order
    has_fields = fields is not None and not fields.is_algebraic
    may_collocate = has_memory and not has_fields and has_communicators(bias, len(guess.states))
    most_iterations = _FEW_ITERATIONS if may_collocate else _MANY_ITERATIONS
    try:
        return _newton(bias, guess, Balance(bias, guess, harmonics, damping, held, most_iterations))
    except NoSolutionError as cause:
        if has_fields:
            raise NoSolutionError(
                "The motion is too large for the factors of the bias, which first-order fields need. Lower the drive, "
                "or verify with a quality factor in place of those fields."
            ) from None
        if not may_collocate:
            remedy = "Lower the drive." if has_memory else "Use more nodes, or a coarser mesh."
            raise NoSolutionError(
                "The motion is too large for the factors of the bias, and there is no room for those of "
                f"{len(guess.states)} instants. {remedy}"
            ) from None
        logger.info("Harmonic balance gives way to collocation: %s", cause)
    whole_damping = with_algebraic_rows(linearisation_of(bias).elimination, damping) if fields else damping
    return _newton(bias, guess, Collocation(bias, guess, whole_damping, held))


def _newton(bias: Equilibrium, guess: Periodic, equations: _Equations[X]) -> Periodic:
    """Return the solution of either kind of equations."""
    x = equations.analyse(guess.departures(bias))
    omega = guess.omega
    previous_size = np.inf
    for step in range(1, _MOST_STEPS + 1):
        change, omega_change = equations.newton_step(x, omega)
        size = max(equations.norm(change) / equations.norm(x), abs(omega_change))
        logger.info("Newton step %d of the periodic motion: relative size %.1e", step, size)
        share = _LONGEST_STEP / size if size > _LONGEST_STEP else 1.0
        x = x + share * change
        omega *= 1 + share * omega_change
        if size < _TOLERANCE or _STALLED * previous_size < size < _SMALL_STEP:
            samples = zip(bias.values + equations.synthesise(x), guess.states, strict=True)
            return Periodic([State(bias.problem, values, each.levels) for values, each in samples], omega)
        previous_size = size
    raise NoSolutionError("Newton's method found no periodic motion near that of the reduced model.")
