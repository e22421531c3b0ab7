"""Which terms a model keeps at each order, and the error of leaving out the others."""

from dataclasses import replace

import numpy as np

from ...advice import setting
from ...arrays import Mask, Reals
from ...errors import InputError
from .data import ModelData, ModelT

# Above this estimated relative error a result is doubtful, unless the model was built to a wider tolerance.
_DOUBTFUL_ERROR = 0.02

_USUAL_TOLERANCE = 0.005
# Orders are compared in steps of two, since a normal form's resonant terms are of every other degree.
_ORDERS_DROPPED = (0, 2, 4)
# Two terms may suggest any ratio of a geometric series, by accident or since it diverges. It is held to this range.
_SMALLEST_RATIO = 0.15
_LARGEST_RATIO = 0.9
# This stands in for a change of zero in a divisor.
_TINY_CHANGE = 1e-100


def terms_of(
    model: ModelData, order: int | None = None, forcing_order: int | None = None, detuning_order: int = 0
) -> Mask:
    """Return which of a model's monomials belong to O(order, forcing_order), which is by default the model's own.

    The detuning δ may have a degree up to `detuning_order`, which does not count towards `order`.
    """
    if order is None:
        order = model.order
    if forcing_order is None:
        forcing_order = model.forcing_order
    monomials = model.monomials
    drive_degree = monomials.exponents[:, monomials.coordinates.drive].sum(axis=1)
    detuning_degree = monomials.exponents[:, monomials.coordinates.detuning]
    degree = monomials.degree - detuning_degree
    return (degree <= order) & (drive_degree <= forcing_order) & (detuning_degree <= detuning_order)


def truncated(model: ModelT, order: int | None = None, forcing_order: int | None = None) -> ModelT:
    """Return the same model at a lower order. The terms that are left out still serve to estimate its error."""
    if order is None:
        order = model.order
    highest_forcing_order = min(model.forcing_order, order)
    if forcing_order is None:
        forcing_order = highest_forcing_order
    if not (1 <= order <= model.order and 0 <= forcing_order <= highest_forcing_order):
        raise InputError(
            f"O({order},{forcing_order}) is not a truncation of a model of O({model.order},{model.forcing_order}). "
            "Ask for lower orders, or reduce again."
        )
    return replace(model, order=order, forcing_order=forcing_order)


def error_limit(model: ModelData) -> float:
    """Return the estimated relative error above which a result of this model is doubtful."""
    tolerance = model.provenance.get("tolerance") or 0.0
    return max(_DOUBTFUL_ERROR, tolerance)


def last_orders(model: ModelData) -> list[Mask]:
    """Return three sets of terms: up to the highest order that the model holds, and up to two and four below it."""
    highest = int(model.monomials.degree.max())
    return [terms_of(model, max(highest - dropped, 0), detuning_order=1) for dropped in _ORDERS_DROPPED]


def order_error(values: Reals, places: Reals) -> Reals:
    """Return the error that a model's order leaves in a value.

    `values` and `places` have the three sets of `last_orders` along their first axis. They hold the relative changes
    that each set makes to the value, and to a vector that lies along the last axis of `places`.

    The error is the change that the highest order makes, and what lies beyond, summed as a geometric series. The
    ratio of that series comes from the vector, which unlike a single value does not vanish by accident.
    """
    last_step, previous_step = np.linalg.norm(np.diff(places, axis=0), axis=-1)
    ratio = last_step / np.maximum(previous_step, _TINY_CHANGE)
    # A last term that is still large shows slow convergence, however large the one before it.
    ratio = np.maximum(ratio, np.sqrt(last_step))
    ratio = np.clip(ratio, _SMALLEST_RATIO, _LARGEST_RATIO)
    remainder = np.abs(values[0] - values[1]) * ratio / (1 - ratio)
    return np.abs(values[0]) + remainder


def approximant_error(values: Reals) -> Reals:
    """Return the error that rational functions leave in a value, from the agreement between their orders.

    `values` has the relative changes that the highest order and some lower ones make, along its first axis.
    Approximants do not converge term by term, so the largest disagreement with the highest stands for its own error.
    """
    return np.abs(values[0]) + np.abs(values[1:] - values[0]).max(axis=0)


def tolerance_of(model: ModelData) -> float:
    """Return the relative error that a model was built to meet."""
    return model.provenance.get("tolerance") or _USUAL_TOLERANCE


def can_raise_order(model: ModelData) -> bool:
    """Return whether a higher order may help. It does not if order "auto" has tried and found none that serves."""
    return "orders_tried" not in model.provenance


def order_advice(model: ModelData, otherwise: str) -> str:
    """Return the sentence that advises a higher order, or `otherwise` where that has been tried."""
    return f"Raise {setting('rom.order')}." if can_raise_order(model) else otherwise
