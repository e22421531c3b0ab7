"""Newton's method, which keeps a tangent for as long as it serves."""

import logging
from collections.abc import Callable

import numpy as np

from ...arrays import Reals
from ...errors import NoSolutionError
from ..discrete.layout import StepSize

logger = logging.getLogger(__name__)

Solve = Callable[[Reals], Reals]
"""The inverse of a tangent."""

TOLERANCE = 1e-9
"""The relative accuracy of a root, unless another is asked for."""

STEP_TOLERANCE = 1e-4
"""Newton's steps need no more than this relative accuracy from their linear solves."""

# These three are ratios of a step to the one before. A stale tangent is kept below the first.
_GOOD_CONTRACTION = 0.15
# Above this, steps that are as small as rounding are rounding.
_STALLED = 0.45
# Above this, a step is a setback.
_NO_PROGRESS = 0.9
_MOST_SETBACKS = 4
# An unknown that has fallen below this share of its start is measured against that share.
_VANISHED = 1e-4
_SAME_STEP = 10 * STEP_TOLERANCE


def newton(
    x: Reals,
    residual: Callable[[Reals], Reals],
    linearise: Callable[[Reals], Solve],
    measure: Callable[[Reals, Reals], StepSize],
    *,
    solve: Solve | None = None,
    tolerance: float = TOLERANCE,
    most_tangents: int = 12,
) -> tuple[Reals, Solve]:
    """Return the root near x, and the inverse of the last tangent.

    `measure(step, x)` must give the same on all ranks. `solve` is an older tangent to try first.
    """
    load = residual(x)
    least_scale = _VANISHED * np.abs(x)
    is_fresh = solve is None
    solve = solve or linearise(x)
    tangents, steps, setbacks = 1, 0, 0
    previous_size = np.inf
    previous_step: Reals | None = None
    stale_step: Reals | None = None
    while True:
        step = solve(-load)
        size, is_rounding = measure(step, x + step)
        has_stalled = size > _STALLED * previous_size
        # Towards a root of zero, each step is as large as what is left, so it also counts against the start.
        if has_stalled and (is_rounding or measure(step, np.maximum(np.abs(x + step), least_scale)).is_rounding):
            return x, solve
        has_stalled = has_stalled and not _has_halved(step, previous_step, measure)
        # Where the tangent is the same all along the last step, nothing but rounding can have kept that from the root.
        if has_stalled and _are_alike(stale_step, step, measure) and previous_step is not None:
            halfway = linearise(x - previous_step / 2)
            if _are_alike(halfway(-load), step, measure):
                return x, solve
            del halfway
        stale_step = None
        if not is_fresh and not size < max(_GOOD_CONTRACTION * previous_size, tolerance):
            if tangents == most_tangents:
                break
            stale_step = step
            # The old factors go before the new ones are made.
            del solve
            solve = linearise(x)
            tangents += 1
            is_fresh = True
            continue

        steps += 1
        logger.info("Newton step %d: relative size %.1e, %s tangent", steps, size, "new" if is_fresh else "old")
        if size > _NO_PROGRESS * previous_size and not _has_halved(step, previous_step, measure):
            setbacks += 1
        if not np.isfinite(size) or setbacks > _MOST_SETBACKS:
            break
        x = x + step
        if _has_converged(size, previous_size, tolerance):
            return x, solve
        load = residual(x)
        previous_size = size
        previous_step = step
        is_fresh = False
    raise NoSolutionError(
        "Newton's method did not converge. Check the form and the supports, or start the unknowns nearer."
    )


def _are_alike(other: Reals | None, step: Reals, measure: Callable[[Reals, Reals], StepSize]) -> bool:
    """Return whether another tangent has given the same step for the same load."""
    return other is not None and measure(other - step, step).relative < _SAME_STEP


def _has_halved(step: Reals, previous_step: Reals | None, measure: Callable[[Reals, Reals], StepSize]) -> bool:
    """Return whether a step is under half the one before. Towards a root of zero, each is as large as what is left."""
    return previous_step is not None and measure(step, previous_step).relative < 0.5


def _has_converged(size: float, previous_size: float, tolerance: float) -> bool:
    """Return whether this step is within the tolerance, or the next would be at the same rate of contraction."""
    return size < tolerance or size**2 < tolerance * previous_size < np.inf
