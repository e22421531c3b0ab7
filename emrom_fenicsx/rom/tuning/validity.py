"""How far from the values that it was built at a model's series in its parameters can be trusted."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Reals
from ..core.data import ModelData
from ..core.substitution import substituted

TOLERANCES = {"frequency": 1e-3, "static": 0.01, "af_coefficient": 0.05}
_QUANTITIES = {"frequency": "the frequency", "static": "the static value", "af_coefficient": "κ"}
REMEDY = "Raise tuning.order and rom.order, or build the model nearer to that value."


def roughened(model: ModelData, mu: Reals) -> ModelData:
    """The model without the last term of each coefficient's series in each parameter, to judge that series at μ.

    Where a series converges so slowly that its tail outweighs its last term, that term is taken away several times.
    """
    monomials = model.monomials
    unit = np.eye(monomials.coordinates.size, dtype=np.int64)
    weights = np.ones(len(monomials))
    for step, value in zip(unit[monomials.coordinates.parameter], mu, strict=True):
        powers = np.arange(1, monomials.degree.max())
        rows = monomials.index(unit[0] + powers[:, None] * step)
        shifts = (model.dynamics[rows, 0].imag * value**powers)[rows >= 0]
        # Near a point of symmetry, such as zero bias, every other term vanishes, and the last one may say nothing.
        depth = 2 if len(shifts) > 1 and abs(shifts[0]) < abs(shifts[1]) else 1
        last = (monomials.exponents @ step > 0) & (monomials.index(monomials.exponents + depth * step) < 0)
        # The graph style's series do not end at pull-in, since they do not follow the equilibrium.
        tail = 1 if model.style == "graph" else _tail(shifts, depth)
        weights = np.minimum(weights, 1 - tail * last)
    rows = np.arange(len(monomials))
    return substituted(model, monomials, csr_array((weights, (rows, rows))))


def _tail(terms: Reals, depth: int) -> float:
    """The rest of a geometric series as a multiple of its last `depth` terms, between 1 and 9."""
    previous = terms[-2 * depth : -depth].sum() if len(terms) > 2 * depth else 0
    rate = np.clip(terms[-depth:].sum() / previous, 0.5, 0.9) if previous else 0.5
    return float(rate / (1 - rate))


def farthest(holds: Callable[[float], bool], start: float, limit: float) -> float:
    """How far from `start` towards `limit` a condition holds without a break, to a thousandth of that way."""
    good = start
    for bad in start + (limit - start) * np.geomspace(1 / 64, 1, 9):
        if not holds(bad):
            break
        good = bad
    else:
        return limit
    for _ in range(9):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return float(good)


def excess_errors(errors: Mapping[str, float]) -> str:
    """The errors that are beyond their tolerance, as a clause."""
    sizes = {key: f"{each:.2%}" if each < 1 else "over 100%" for key, each in errors.items() if each > TOLERANCES[key]}
    listed = " and ".join(f"{size} in {_QUANTITIES[key]}" for key, size in sizes.items())
    return listed and f"the estimated error is {listed}"
