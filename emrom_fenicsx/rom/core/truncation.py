"""Which terms a model keeps at each order, and the error of leaving out the others."""

from dataclasses import replace

import numpy as np

from ...arrays import Mask, Reals
from ...errors import InputError
from .data import ModelData, ModelT

# From this estimated error on a result is doubtful, unless the model was built to a wider tolerance.
_DOUBTFUL = 0.02
# Two terms may suggest any rate of convergence, by accident or since the series diverges. It is held to this range.
_RATES = (0.15, 0.9)


def terms_of(
    model: ModelData, order: int | None = None, forcing_order: int | None = None, detuning_order: int = 0
) -> Mask:
    """Which of the monomials belong to O(p, q), by default the model's own, with δ up to the given degree."""
    p, q = model.order if order is None else order, model.forcing_order if forcing_order is None else forcing_order
    exponents, coordinates = model.monomials.exponents, model.monomials.coordinates
    in_drive, in_detuning = exponents[:, coordinates.drive].sum(axis=1), exponents[:, coordinates.detuning]
    return (model.monomials.degree - in_detuning <= p) & (in_drive <= q) & (in_detuning <= detuning_order)


def truncated(model: ModelT, order: int | None = None, forcing_order: int | None = None) -> ModelT:
    """The same model at a lower order. The terms left out still serve to estimate its error."""
    p = model.order if order is None else order
    q = min(model.forcing_order, p) if forcing_order is None else forcing_order
    if not (1 <= p <= model.order and 0 <= q <= min(p, model.forcing_order)):
        raise InputError(
            f"O({p},{q}) is not a truncation of a model of O({model.order},{model.forcing_order}). "
            "Ask for lower orders, or reduce again."
        )
    return replace(model, order=p, forcing_order=q)


def error_limit(model: ModelData) -> float:
    return max(_DOUBTFUL, model.provenance.get("tolerance") or 0.0)


def last_orders(model: ModelData) -> list[Mask]:
    """The terms up to the highest order that the model holds, and up to two and four below it."""
    highest = int(model.monomials.degree.max())
    return [terms_of(model, max(highest - fewer, 0), detuning_order=1) for fewer in (0, 2, 4)]


def order_error(values: Reals, places: Reals) -> Reals:
    """The error of a model from the changes that `last_orders` (first axis) make to a value and to a vector.

    What lies beyond the highest order is summed as a geometric series. Its rate comes from the vector, which
    unlike a single value does not vanish by accident.
    """
    last, previous = np.linalg.norm(np.diff(places, axis=0), axis=-1)
    # A last term that is still large shows slow convergence, however large the one before it.
    rate = np.clip(np.maximum(last / np.maximum(previous, 1e-100), np.sqrt(last)), *_RATES)
    return np.abs(values[0]) + np.abs(values[0] - values[1]) * rate / (1 - rate)
