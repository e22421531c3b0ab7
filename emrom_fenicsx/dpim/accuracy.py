"""Which terms, beyond a model's own, are worth computing to judge its error."""

from dataclasses import replace

from .monomials import Truncation

# From this order on, the last three odd orders show the rate of convergence, and no higher one is needed.
SELF_JUDGING_ORDER = 7


def judging_truncations(model: Truncation) -> list[Truncation]:
    """Truncations whose further terms show the effect of p, of q, and of the distance δ from Ω₀.

    The terms that are linear in δ correct a steady state, and the quadratic ones judge that correction.
    """
    p, q = model.order, model.forcing_order
    further = [replace(model, order=min(p + 2, SELF_JUDGING_ORDER))] if p < SELF_JUDGING_ORDER else []
    if q:
        fixed = tuple((count, 0) for count, _ in model.parameter_groups)
        further.append(Truncation(max(5, q + 2), q + 2, 0, fixed))
        further.append(Truncation(4, min(q, 3), 2, fixed))
    return further
