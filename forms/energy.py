"""The force as the exact derivative of the discrete field energy, which is right at corners and edges."""

from functools import partial

import emrom_fenicsx as emrom

from .parts.combining import OwnParts, combine, stated
from .parts.conductors import Conductors
from .parts.insulators import insulating_solids, rigid_insulators
from .parts.potential import Potential
from .parts.sliding import SlidingAir, sliding_air
from .parts.solid import SolidDomain
from .sticking import sticking_energy


def energy(device: "emrom.Device", stiffening: float = 0.75, *, parts: OwnParts = ()) -> "emrom.Problem":
    """State a device, its air and its insulators with the force that is the derivative of the discrete field energy.

    The air's mesh slides along flat walls, and the solvers carry it along with a large deflection.

    Parameters
    ----------
    device
        The device, with air, insulators or both.
    stiffening
        The power with which the stiffness of the air's mesh rises towards the conductors' corners, where its cells
        would invert first.
    parts
        Further physics of your own: functions that each take the `SolidDomain` and return a `Part`.

    Returns
    -------
    Problem
        The full model in SI. Its unknowns are the solid's `displacement` and the `potential`. Air adds its `extension`
        and `correction` and two multipliers, and conductors that float add their `floating voltages`.
    """
    solid = SolidDomain(device)
    potential = Potential(Conductors(device), solid.measures)
    media, extension, still = [], None, list(device.dielectrics)
    if device.air:
        # Beyond a boundary layer nothing deforms.
        following, still = (still, []) if device.air.layer is None else ([], still)
        air, extension = sliding_air(SlidingAir(solid, potential, following), stiffening)
        media.append(air)
    if still:
        media.append(rigid_insulators(potential, still))
    media += insulating_solids(solid, potential)

    was_released = device.air and not (device.insulators or device.floating or parts)
    earlier_version = partial(sticking_energy, device, stiffening) if was_released else None
    all_parts = [*potential.with_conductors(media), *stated(solid, parts)]
    return combine(solid, all_parts, extension=extension, earlier_version=earlier_version)
