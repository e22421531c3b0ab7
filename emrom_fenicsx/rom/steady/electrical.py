"""The resonator as its terminals see it, for small signals."""

from math import inf

import numpy as np

from ...errors import InputError
from ..core.data import ModelData

UNDAMPED = 1e-12  # Of Re λ/|λ|; an eigensolver cannot tell less from none.


def circuit_elements(
    model: ModelData, conductor: str, sense: str | None = None, master: int | None = None
) -> tuple[float, float, float, float]:
    """Return Rm, Lm, Cm and C0 from a small voltage on `conductor` to the current into it, or out of `sense`.

    All other conductors stay at their DC voltages. `master` is a mode number, the first master's by default.
    Rm, Lm and Cm are negative where `sense` inverts the signal. Where the mode does not couple, Cm is zero.

    With q = C V + θ η for the mass-normalised coordinate η, reciprocity makes θ·V the force on η, so Lm = 1/θ².
    """
    conductors = list(model.charges)
    if not conductors:
        raise InputError("This model has no charges, so it has no equivalent circuit. Use an electric formulation.")
    if model.capacitance is None or not model.mode_coordinates:
        raise InputError("This model lacks its capacitance matrix or its mode coordinates. Reduce again at this bias.")
    ends = [conductor, conductor if sense is None else sense]
    for name in ends:
        if name not in conductors:
            raise InputError(f'The model has no conductor "{name}". Its conductors are: {", ".join(conductors)}.')
    if master is not None and master not in model.masters:
        raise InputError(f"Mode {master} is not a master of this model. Its masters are {list(model.masters)}.")

    column = 0 if master is None else model.masters.index(master)
    z = model.monomials.index(np.eye(model.monomials.coordinates.size)[column])
    sign = 1 if ends[0] == ends[1] else -1
    # Squares and not moduli, so that the phase of z cancels; a sum, as a master may mix modes of one frequency.
    mass = sum(each.coefficients[z] ** 2 for each in model.mode_coordinates)
    coupling = sign * float((np.prod([model.charges[name].coefficients[z] for name in ends]) / mass).real)
    C0 = sign * float(model.capacitance[conductors.index(ends[0]), conductors.index(ends[1])]) + 0.0
    if not coupling:
        return inf, inf, 0.0, C0
    eigenvalue = complex(model.eigenvalues[column])
    Rm = -2 * eigenvalue.real / coupling if abs(eigenvalue.real) > UNDAMPED * abs(eigenvalue) else 0.0
    return Rm, 1 / coupling, coupling / abs(eigenvalue) ** 2, C0
