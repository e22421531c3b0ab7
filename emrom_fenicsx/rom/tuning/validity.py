"""How far from the values that it was built at a model's series in its parameters can be trusted."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.sparse import csr_array

from ...advice import setting
from ...arrays import Complexes, Integers, Reals
from ..core.data import ModelData
from ..core.substitution import substituted

TOLERANCES = {"frequency": 1e-3, "static": 0.01, "af_coefficient": 0.05}
"""The largest relative error of each quantity within the valid range."""

_NAMES_IN_MESSAGES = {"frequency": "the frequency", "static": "the static value", "af_coefficient": "κ"}

# The ratio of a geometric series is held between these, so that its tail is 1 to 9 times its last term.
_LEAST_RATIO = 0.5
_LARGEST_RATIO = 0.9

# A search for the end of a range tries these shares of the way, and then halves the step on which it failed.
# That finds the end to a thousandth of the way.
_TRIAL_SHARES = np.geomspace(1 / 64, 1, 9)
_BISECTIONS = 9


def roughened(model: ModelData, mu: Reals) -> ModelData:
    """Return the model without the last term of each coefficient's series in each parameter, to judge it at μ.

    Where a series converges so slowly that its tail outweighs its last term, that term is taken away several times.
    """
    monomials = model.monomials
    unit_exponents = np.eye(monomials.coordinates.size, dtype=np.int64)
    weights = np.ones(len(monomials))
    for unit, value in zip(unit_exponents[monomials.coordinates.parameter], mu, strict=True):
        shifts = _frequency_shifts(model, unit, value)
        # Near a point of symmetry, such as zero bias, every other term vanishes, and the last one may say nothing.
        nearly_symmetric = len(shifts) > 1 and abs(shifts[0]) < abs(shifts[1])
        dropped = 2 if nearly_symmetric else 1

        has_parameter = monomials.exponents @ unit > 0
        ends_its_series = monomials.index(monomials.exponents + dropped * unit) < 0
        is_last = has_parameter & ends_its_series
        # The graph style's series do not end at pull-in, since they do not follow the equilibrium.
        times_removed = 1 if model.style == "graph" else _tail_factor(shifts, dropped)
        weights = np.minimum(weights, 1 - times_removed * is_last)

    diagonal = np.arange(len(monomials))
    return substituted(model, monomials, csr_array((weights, (diagonal, diagonal))))


def _frequency_shifts(model: ModelData, unit: Integers, value: float) -> Reals:
    """Return what each power of a parameter, from the first on, adds to the first master's angular frequency.

    `unit` is the exponent of the monomial μ of that parameter, and `value` is its μ.
    """
    monomials = model.monomials
    first_z = np.eye(monomials.coordinates.size, dtype=np.int64)[0]
    powers = np.arange(1, monomials.degree.max())
    rows = monomials.index(first_z + powers[:, None] * unit)
    shifts = model.dynamics[rows, 0].imag * value**powers
    return shifts[rows >= 0]


def _tail_factor(terms: Reals, count: int) -> float:
    """Return the rest of a series, taken as geometric, as a multiple of its last `count` terms."""
    last = terms[-count:].sum()
    previous = terms[-2 * count : -count].sum() if len(terms) > 2 * count else 0
    ratio = np.clip(last / previous, _LEAST_RATIO, _LARGEST_RATIO) if previous else _LEAST_RATIO
    return float(ratio / (1 - ratio))


def frequency_error(eigenvalues: Complexes, rough_eigenvalues: Complexes) -> float:
    """Return the largest relative change of any master's frequency, whichever order the masters are in."""
    return float(np.abs(np.sort(np.abs(rough_eigenvalues)) / np.sort(np.abs(eigenvalues)) - 1).max())


def farthest_valid(is_valid: Callable[[float], bool], start: float, limit: float) -> float:
    """Return the value farthest from `start` towards `limit` up to which a condition holds without a break."""
    valid = start
    for trial in start + (limit - start) * _TRIAL_SHARES:
        if not is_valid(trial):
            return _bisect(is_valid, valid, trial)
        valid = trial
    return limit


def _bisect(is_valid: Callable[[float], bool], valid: float, invalid: float) -> float:
    """Return the last valid value that bisection finds between a valid and an invalid one."""
    for _ in range(_BISECTIONS):
        middle = (valid + invalid) / 2
        if is_valid(middle):
            valid = middle
        else:
            invalid = middle
    return float(valid)


def describe_excess(errors: Mapping[str, float]) -> str:
    """Return a clause that gives the errors beyond their tolerance, or "" if there are none."""
    excesses = []
    for quantity, error in errors.items():
        if error > TOLERANCES[quantity]:
            size = f"{error:.2%}" if error < 1 else "over 100%"
            excesses.append(f"{size} in {_NAMES_IN_MESSAGES[quantity]}")
    if not excesses:
        return ""
    return f"the estimated error is {' and '.join(excesses)}"


def remedy() -> str:
    """Return the advice for a value at which a model is not to be trusted."""
    return f"Raise {setting('tuning.order')} and {setting('rom.order')}, or build the model nearer to that value."
