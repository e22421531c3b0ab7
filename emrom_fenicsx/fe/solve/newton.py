"""Newton's method, which keeps a tangent for as long as it serves."""

from collections.abc import Callable

import numpy as np

from ...arrays import Reals
from ...errors import NoSolutionError
from ..discrete.layout import StepSize

Solve = Callable[[Reals], Reals]

# A stale tangent is kept while each step is this much smaller than the last.
_CONTRACTION = 0.15


def newton(
    x: Reals,
    residual: Callable[[Reals], Reals],
    linearise: Callable[[Reals], Solve],
    measure: Callable[[Reals, Reals], StepSize],
    *,
    solve: Solve | None = None,
    tolerance: float = 1e-9,
    limit: int = 12,
) -> tuple[Reals, Solve]:
    """The root near x, and the last solver, from at most `limit` tangents.

    `measure(step, x)` must give the same on all ranks. `solve` is a tangent to try first.
    """
    previous, setbacks, load = np.inf, 0, residual(x)
    last: Reals | None = None
    is_fresh = solve is None
    solve = solve or linearise(x)
    while True:
        step = solve(-load)
        length, is_rounding = measure(step, x + step)
        if is_rounding and length > 0.45 * previous:
            return x, solve
        if not is_fresh and not length < max(_CONTRACTION * previous, tolerance):
            if (limit := limit - 1) == 0:
                break
            # The old factors go before the new ones are made.
            del solve
            solve, is_fresh = linearise(x), True
            continue
        # On the way to a root of zero, every step is as large as what is left.
        setbacks += length > 0.9 * previous and not (last is not None and measure(step, last).relative < 0.5)
        if not np.isfinite(length) or setbacks > 4:
            break
        x = x + step
        if length < tolerance or length**2 < tolerance * previous < np.inf:
            return x, solve
        previous, last, load, is_fresh = length, step, residual(x), False
    raise NoSolutionError(
        "Newton's method did not converge. Check the form and the supports, or start the unknowns nearer."
    )
