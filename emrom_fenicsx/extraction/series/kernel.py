"""Run a straight-line program in truncated power series arithmetic, on blocks of cells.

There are two kernels with the same results. The vectorised one reaches into Numba and LLVM below their stable
interfaces. Where it cannot be built or compiled, the plain one takes its place. Each is a file of its own, so Numba
caches them apart.
"""

import logging
from collections.abc import Callable

import numba

from ...arrays import Reals
from .instructions import GATHER, PRODUCT, RECURRENCE, SCATTER, SUM, Batch, Code, Plan

__all__ = ["GATHER", "PRODUCT", "RECURRENCE", "SCATTER", "SUM", "Batch", "Code", "Plan", "run"]

logger = logging.getLogger(__name__)

Kernel = Callable[[Code, Plan, Batch, Reals, Reals], None]

# The kernel of this process, which the first call chooses.
_chosen: Kernel | None = None


def run(code: Code, plan: Plan, batch: Batch, series: Reals, result: Reals) -> None:
    """Add to `result[test dof]` the wanted coefficients, where unknown `dof` has the coefficients `series[dof]`.

    Both arrays hold a real and an imaginary part for each monomial, side by side. The constant of `series` is not
    read: the batch has it.
    """
    global _chosen
    if _chosen is None:
        _chosen = _choose_kernel(code, plan, batch, series, result)
    _chosen(code, plan, batch, series, result)


def _choose_kernel(*arguments: object) -> Kernel:
    """Return the vectorised kernel if it compiles for these arguments, and otherwise the plain one.

    The kernels are imported here to save start-up time. Compiling is the work that the first call would do anyway,
    and it reads Numba's cache.
    """
    signature = tuple(numba.typeof(argument) for argument in arguments)
    try:
        from . import vectorised

        vectorised.run.compile(signature)
    except Exception as error:  # A change in Numba's or llvmlite's internals can raise anything.
        from . import plain

        reason = str(error).strip().partition("\n")[0]
        logger.warning(
            "The plain series kernel is in use, because Numba %s cannot compile the vectorised one (%s: %s). "
            "The results are the same, but a reduction takes longer.",
            numba.__version__,
            type(error).__name__,
            reason,
        )
        logger.debug("The vectorised series kernel failed here:", exc_info=True)
        return plain.run
    return vectorised.run
