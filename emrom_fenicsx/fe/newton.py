"""Newton's method, which keeps a tangent for as long as it serves."""

from collections.abc import Callable

import numpy as np

from ..arrays import Reals
from ..errors import NoSolutionError

Solve = Callable[[Reals], Reals]

# A stale tangent is kept while each step is this much smaller than the last.
_CONTRACTION = 0.15
# Rounding in a slender body leaves steps of up to about this relative size.
_NOISE = 1e-6


class DivergenceError(NoSolutionError):
    pass


def newton(
    x: Reals,
    residual: Callable[[Reals], Reals],
    linearise: Callable[[Reals], Solve],
    size: Callable[[Reals, Reals], float],
    *,
    solve: Solve | None = None,
    tolerance: float = 1e-9,
    limit: int = 12,
) -> tuple[Reals, Solve]:
    """The root near x, and the last solver, from at most `limit` tangents.

    `size(step, x)` is the relative size of a step, the same on all ranks. `solve` is a tangent to try first.
    """
    previous, failures = np.inf, 0
    load = residual(x)
    while True:
        step = solve(-load) if solve else None
        length = np.inf if step is None else size(step, x + step)
        if solve is None or step is None or not (length < _CONTRACTION * previous or length < tolerance):
            if solve and length < _NOISE and length > 0.5 * previous:
                return x, solve
            if (limit := limit - 1) < 0:
                break
            solve = linearise(x)
            step = solve(-load)
            length = size(step, x + step)
            if length > 0.45 * previous:
                if not np.isfinite(length) or (failures := failures + 1) > 6:
                    break
                if length < _NOISE or _is_rounding(x, step, load, residual, solve, size):
                    return x, solve
        x = x + step
        if length < tolerance or (previous < np.inf and length**2 < tolerance * previous):
            return x, solve
        previous, load = length, residual(x)
    raise DivergenceError("Newton's method did not converge.")


def _is_rounding(
    x: Reals,
    step: Reals,
    load: Reals,
    residual: Callable[[Reals], Reals],
    solve: Solve,
    size: Callable[[Reals, Reals], float],
) -> bool:
    """Whether steps have stopped shrinking although the problem is linear over ten thousand of them.

    That tells a solution of zero, which no relative size can judge, from a divergence.
    """
    far = 1e4 * step
    try:
        return size(solve(residual(x + far) - load) - far, far) < 0.01
    except NoSolutionError:
        return False
