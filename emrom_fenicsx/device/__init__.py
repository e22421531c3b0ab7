"""A device: a tagged mesh with its materials, supports, conductors, loads and probes."""

from typing import TYPE_CHECKING

from ..meshing.layout.stack import Layer
from .gas import Film, Gas
from .heat import Heat
from .layout import Layout
from .materials import Cubic, Isotropic, Orthotropic, silicon
from .parts import Acceleration, Air, Coating, Conductor, Dielectric, Pressure, Probe, Solid, Traction
from .piezoelectrics import Piezoelectric
from .rotation import Rotation

if TYPE_CHECKING:
    from .device import Device

__all__ = [
    "Acceleration",
    "Air",
    "Coating",
    "Conductor",
    "Cubic",
    "Device",
    "Dielectric",
    "Film",
    "Gas",
    "Heat",
    "Isotropic",
    "Layer",
    "Layout",
    "Orthotropic",
    "Piezoelectric",
    "Pressure",
    "Probe",
    "Rotation",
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
