"""The resonator as its terminals see it, for small signals."""

from math import inf

import numpy as np

from ...errors import InputError
from ..core.data import ModelData

# An eigensolver cannot tell a damping ratio |Re λ|/|λ| below this from none.
_UNDAMPED = 1e-12


def circuit_elements(
    model: ModelData, conductor: str, sense: str | None = None, master: int | None = None
) -> tuple[float, float, float, float]:
    """Return the elements of the Butterworth–Van Dyke circuit of one master.

    With the charges q = C V + θ η for the mass-normalised coordinate η, reciprocity makes θ·V the force on η,
    so Lm = 1/θ².

    Parameters
    ----------
    model
        A model with charges, a capacitance matrix and mode coordinates.
    conductor
        The conductor that carries the small voltage. All others stay at their DC voltages.
    sense
        The conductor out of which the current is taken. By default it is the current into `conductor`.
    master
        A mode number, by default the first master's.

    Returns
    -------
    tuple
        Rm in Ω, Lm in H, and Cm and C0 in F. The first three are negative where `sense` inverts the signal.
        Where the mode does not couple, Cm is zero, and Rm and Lm are infinite.

    Raises
    ------
    InputError
        If the model lacks that data, one of the conductors, or that master.
    """
    sensed = conductor if sense is None else sense
    conductors = list(model.charges)
    if not conductors:
        raise InputError("This model has no charges, so it has no equivalent circuit. Use an electric formulation.")
    if model.capacitance is None or not model.mode_coordinates:
        raise InputError("This model lacks its capacitance matrix or its mode coordinates. Reduce again at this bias.")
    for name in (conductor, sensed):
        if name not in conductors:
            raise InputError(f'The model has no conductor "{name}". Its conductors are: {", ".join(conductors)}.')
    if master is not None and master not in model.masters:
        raise InputError(f"Mode {master} is not a master of this model. Its masters are {list(model.masters)}.")

    # Charges count the current into a conductor, and that of a second conductor is taken out of it.
    sign = 1 if sensed == conductor else -1
    capacitance = float(model.capacitance[conductors.index(conductor), conductors.index(sensed)])
    C0 = sign * capacitance + 0.0  # The sum turns −0.0 into 0.0.

    master_index = 0 if master is None else model.masters.index(master)
    theta_squared = sign * _coupling_product(model, master_index, conductor, sensed)
    if theta_squared == 0:
        return inf, inf, 0.0, C0

    eigenvalue = complex(model.eigenvalues[master_index])
    is_damped = abs(eigenvalue.real) > _UNDAMPED * abs(eigenvalue)
    Rm = -2 * eigenvalue.real / theta_squared if is_damped else 0.0
    Lm = 1 / theta_squared
    Cm = theta_squared / abs(eigenvalue) ** 2
    return Rm, Lm, Cm, C0


def _coupling_product(model: ModelData, master_index: int, first: str, second: str) -> float:
    """Return the product of two conductors' θ, the charge for a unit of a master's mass-normalised coordinate."""
    exponents_of_z = np.eye(model.monomials.coordinates.size)[master_index]
    z = model.monomials.index(exponents_of_z)
    # These are squares and not moduli, so that the phase of z cancels. A master may mix modes of one frequency,
    # so they are summed over the modes.
    modal_mass = sum(mode.coefficients[z] ** 2 for mode in model.mode_coordinates)
    charge_product = np.prod([model.charges[name].coefficients[z] for name in (first, second)])
    return float((charge_product / modal_mass).real)
