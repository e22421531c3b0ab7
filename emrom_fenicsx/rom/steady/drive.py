"""Whether a model has a drive, and the orders that it needs for the resonance that it was built for."""

import numpy as np

from ...advice import setting
from ...dpim.styles import RESONANCE_WIDTH
from ...errors import InputError
from ..core.data import ModelData
from .solver.sweep import Sweep


def why_not_driven(model: ModelData, sweep: Sweep) -> str | None:
    """Return the message that says why nothing drives the model in this sweep, or None if something does."""
    if model.forcing_order == 0:
        return (
            "There is no response, since the model has no terms of the drive. "
            f"Set {setting('rom.forcing_order')} to 1 or more."
        )
    if not any(signal.ac for signal in model.inputs.values()):
        return "There is no response, since nothing is driven. Give a conductor or a load an `ac` amplitude."
    if sweep.varied == "frequency" and sweep.held == 0:
        return "There is no response, since the drive is 0."
    return None


def least_orders(model: ModelData) -> tuple[int, int]:
    """Return the lowest O(p, q) that has the terms which cause the resonance that the model was built for."""
    natural_rates = np.abs(model.eigenvalues) / (2 * np.pi * model.drive_frequency)

    # A master at n times the drive's frequency resonates through ζⁿ.
    multiples = np.rint(natural_rates)
    is_superharmonic = np.abs(multiples / natural_rates - 1) <= RESONANCE_WIDTH
    orders = [(int(n), int(n)) for n in multiples[is_superharmonic]]

    # A master at 1/n of the drive's frequency resonates through ζ z̄ⁿ⁻¹.
    divisors = np.rint(1 / natural_rates)
    is_subharmonic = np.abs(divisors * natural_rates - 1) <= RESONANCE_WIDTH
    orders += [(int(n), 1) for n in divisors[is_subharmonic]]
    return min(orders, default=(1, 1))


def require_orders(model: ModelData) -> None:
    """Raise an `InputError` if the model's orders are too low for the resonance that it was built for."""
    p, q = least_orders(model)
    if model.forcing_order < q:
        raise InputError(
            f"A drive at 1/{q} of a master's frequency resonates through its terms of degree {q}, but the "
            f"forcing order is {model.forcing_order}. Raise {setting('rom.forcing_order')} to {q} or more."
        )
    if model.order < p:
        raise InputError(
            f"A drive at {p} times a master's frequency resonates through terms of degree {p}, but the "
            f"order is {model.order}. Raise {setting('rom.order')} to {p + 1} or more."
        )
