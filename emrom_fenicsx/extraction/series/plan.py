"""Tables that say which products of coefficients make up each monomial of a pass."""

import numpy as np

from ...arrays import Integers
from ...dpim import Monomials
from .instructions import ABSENT, Plan


def plan_for(monomials: Monomials, targets: Integers | None) -> tuple[Plan, Integers]:
    """Return the plan of a pass, and the independent monomials whose coefficients it needs of the unknowns.

    With targets, which share a degree, the pass gives the part of their coefficients that comes from lower
    degrees. Without, it gives the whole series.
    """
    if targets is None:
        given = monomials.independent
        targets = np.zeros(0, dtype=int)
    else:
        given = _lower_divisors(monomials, targets)
    return _plan(monomials, given, targets), given


def _lower_divisors(monomials: Monomials, targets: Integers) -> Integers:
    """Return the independent monomials of lower degree that divide a target, or whose conjugates do."""
    divisors = np.concatenate([monomials.factors(target)[0] for target in targets])
    divisors = divisors[monomials.degree[divisors] < monomials.degree[targets[0]]]
    return np.unique(np.minimum(divisors, monomials.conjugate[divisors]))


def _plan(monomials: Monomials, given: Integers, targets: Integers) -> Plan:
    """Return the plan that lists the given monomials, then the targets, and then the conjugates of the given."""
    computed = np.r_[given, targets]
    conjugates = monomials.conjugate[given]
    is_complex = conjugates != given
    listed = np.r_[computed, conjugates[is_complex]]
    position = np.full(len(monomials), ABSENT)
    position[listed] = np.arange(len(listed))

    mirrors = np.full(len(computed), ABSENT)
    mirrors[: len(given)] = np.where(is_complex, position[conjugates], ABSENT)

    pairs_by_monomial = [np.column_stack(monomials.factors(monomial)) for monomial in computed]
    counts = [len(pairs) for pairs in pairs_by_monomial]
    pairs = np.vstack(pairs_by_monomial)
    degrees = monomials.degree[pairs]
    return Plan(
        given=len(given),
        wanted=len(given) if len(targets) else 0,
        computed=len(computed),
        size=len(listed),
        mirrors=mirrors,
        starts=np.r_[0, np.cumsum(counts)],
        pairs=position[pairs].astype(np.int32),
        shares=degrees[:, 0] / np.maximum(degrees.sum(axis=1), 1),
    )
