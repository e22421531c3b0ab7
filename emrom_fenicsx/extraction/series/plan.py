"""Tables that say which products of coefficients make up each monomial of a pass."""

import numpy as np

from ...arrays import Integers
from ...dpim import Monomials
from .kernel import Plan


def plan_for(monomials: Monomials, targets: Integers | None) -> tuple[Plan, Integers]:
    """The plan, and the independent monomials whose coefficients it needs of the unknowns.

    With targets, which share a degree, the pass gives the part of their coefficients that comes from lower
    degrees. Without, it gives the whole series.
    """
    if targets is None:
        given, extra = monomials.independent, np.zeros(0, dtype=int)
    else:
        divisors = np.concatenate([monomials.factors(target)[0] for target in targets])
        divisors = divisors[monomials.degree[divisors] < monomials.degree[targets[0]]]
        given, extra = np.unique(np.minimum(divisors, monomials.conjugate[divisors])), targets
    return _plan(monomials, given, extra), given


def _plan(monomials: Monomials, given: Integers, extra: Integers) -> Plan:
    computed = np.r_[given, extra]
    conjugates = monomials.conjugate[given]
    listed = np.r_[computed, conjugates[conjugates != given]]
    place = np.full(len(monomials), -1)
    place[listed] = np.arange(len(listed))
    mirrors = np.r_[np.where(conjugates != given, place[conjugates], -1), np.full(len(extra), -1)]
    factors = [np.column_stack(monomials.factors(each)) for each in computed]
    counts = [len(each) for each in factors]
    pairs = np.vstack(factors)
    shares = monomials.degree[pairs[:, 0]] / np.maximum(monomials.degree[pairs].sum(axis=1), 1)
    wanted = len(given) if len(extra) else 0
    offsets = (2 * place[pairs]).astype(np.int32)
    return Plan(len(given), wanted, len(computed), len(listed), mirrors, np.r_[0, np.cumsum(counts)], offsets, shares)
