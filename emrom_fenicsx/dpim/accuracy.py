"""Which terms, beyond a model's own, are worth computing to judge its error."""

from dataclasses import replace

from .monomials import Truncation

# From this order on, the last three odd orders show the rate of convergence, and no higher one is needed.
SELF_JUDGING_ORDER = 7

# A resonance gains terms only at every second degree, so an order is compared with the one two above it.
_ORDER_STEP = 2

# The terms of a higher forcing order are computed to at least this total degree.
_LEAST_ORDER_FOR_FORCING = 5

# The terms that are linear in δ correct a steady state, and the quadratic ones judge that correction.
_DETUNING_ORDER = 2

# The terms in δ are a small correction, so they are computed to a low total degree and a low degree in the drive.
_ORDER_FOR_DETUNING = 4
_MOST_FORCING_ORDER_FOR_DETUNING = 3


def judging_truncations(model: Truncation) -> list[Truncation]:
    """Return the truncations whose further terms show the error of a model of order O(p, q).

    They show the effect of p, of q, and of the distance δ from the frequency Ω₀ that the model is built at.
    """
    truncations = []
    if model.order < SELF_JUDGING_ORDER:
        higher_order = min(model.order + _ORDER_STEP, SELF_JUDGING_ORDER)
        truncations.append(replace(model, order=higher_order))

    if model.forcing_order:
        fixed_parameters = tuple((count, 0) for count, _ in model.parameter_groups)
        higher_forcing_order = model.forcing_order + _ORDER_STEP
        more_forcing = Truncation(
            order=max(_LEAST_ORDER_FOR_FORCING, higher_forcing_order),
            forcing_order=higher_forcing_order,
            parameter_groups=fixed_parameters,
        )
        with_detuning = Truncation(
            order=_ORDER_FOR_DETUNING,
            forcing_order=min(model.forcing_order, _MOST_FORCING_ORDER_FOR_DETUNING),
            detuning_order=_DETUNING_ORDER,
            parameter_groups=fixed_parameters,
        )
        truncations += [more_forcing, with_detuning]
    return truncations
