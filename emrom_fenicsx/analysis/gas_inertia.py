"""The warning that a film's gas is too heavy, at a mode's frequency, for a theory that leaves out its inertia."""

from collections.abc import Collection

import numpy as np

from ..device import Device
from ..errors import warn
from ..fe import Modes

# This is the density of air at 300 K, in kg/m³ for each Pa.
_DENSITY_PER_PASCAL = 1.161e-5
# At this ρωh²/μ, inertia adds about 9% to the shear of a film.
_MOST_REYNOLDS = 2.0
# The gas matters to a mode if it has this share of its losses.
_NOTABLE = 0.1


def warn_of_gas_inertia(device: Device, modes: Modes, watched: Collection[int]) -> None:
    """Warn if even the thinnest film has inertia in one of the watched modes. It is collective."""
    if not device.gas or "gas" not in modes.losses:
        return
    gap = min(device.mesh.comm.allgather(device.film_faces.gaps.min(initial=np.inf)))
    reynolds = _DENSITY_PER_PASCAL * device.gas.pressure * 2 * np.pi * modes.frequency * gap**2 / device.gas.viscosity
    is_damped = modes.losses["gas"] > _NOTABLE / modes.quality
    doubtful = np.flatnonzero(np.isin(modes.number, list(watched)) & is_damped & (reynolds > _MOST_REYNOLDS))
    if len(doubtful):
        warn(
            f"In mode {modes.number[doubtful[0]]} the films of gas have a Reynolds number ρωh²/μ of "
            f"{reynolds[doubtful[0]]:.2g}, at the density of air. Their inertia is left out, so the true frequency is "
            "lower, and so is a Q that comes from their shear."
        )
