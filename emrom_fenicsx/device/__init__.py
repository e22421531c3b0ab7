"""A device: a tagged mesh with its materials, supports, conductors, loads and probes."""

from typing import TYPE_CHECKING

from .materials import Cubic, Isotropic, Orthotropic, silicon
from .parts import Acceleration, Air, Conductor, Pressure, Probe, Solid, Traction

if TYPE_CHECKING:
    from .device import Device

__all__ = [
    "Acceleration",
    "Air",
    "Conductor",
    "Cubic",
    "Device",
    "Isotropic",
    "Orthotropic",
    "Pressure",
    "Probe",
    "Solid",
    "Traction",
    "silicon",
]


def __getattr__(name: str) -> object:
    """Import `Device` when it is first used. It loads DOLFINx, and a case file is checked without that."""
    if name != "Device":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .device import Device

    return Device
