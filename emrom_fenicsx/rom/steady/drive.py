"""Whether a model has a drive, and the orders that it needs for the resonance that it was built for."""

import numpy as np

from ...dpim.styles import RESONANCE_WIDTH
from ...errors import InputError
from ..core.data import ModelData
from .solver.sweep import Sweep


def undriven(model: ModelData, sweep: Sweep) -> str | None:
    """Why there is no curve to draw, if so."""
    if model.forcing_order == 0:
        return "There is no response, since the model has no terms of the drive. Set rom.forcing_order to 1 or more."
    if not any(each.ac for each in model.inputs.values()):
        return "There is no response, since nothing is driven. Give a conductor or a load an `ac` amplitude."
    if sweep.varied == "frequency" and sweep.held == 0:
        return "There is no response, since the drive is 0."
    return None


def least_orders(model: ModelData) -> tuple[int, int]:
    """The O(p, q) from which a model has the terms that cause the resonance it was built for."""
    ratios = np.abs(model.eigenvalues) / (2 * np.pi * model.drive_frequency)
    multiples, divisors = np.rint(ratios), np.rint(1 / ratios)
    orders = [
        *((int(n), int(n)) for n in multiples[np.abs(multiples / ratios - 1) <= RESONANCE_WIDTH]),
        *((int(n), 1) for n in divisors[np.abs(divisors * ratios - 1) <= RESONANCE_WIDTH]),
    ]
    return min(orders, default=(1, 1))


def require_orders(model: ModelData) -> None:
    p, q = least_orders(model)
    if model.forcing_order < q:
        raise InputError(
            f"A drive at 1/{q} of a master's frequency resonates through its terms of degree {q}, but the "
            f"forcing order is {model.forcing_order}. Raise rom.forcing_order to {q} or more."
        )
    if model.order < p:
        raise InputError(
            f"A drive at {p} times a master's frequency resonates through terms of degree {p}, but the "
            f"order is {model.order}. Raise rom.order to {p + 1} or more."
        )
