"""A device: a tagged mesh with its materials, supports, conductors, loads and probes."""

import importlib
from typing import TYPE_CHECKING, Any

from .materials import Cubic, Isotropic, Orthotropic, silicon
from .parts import Acceleration, Air, Conductor, Pressure, Probe, Solid, Traction

if TYPE_CHECKING:
    from .device import Device

# These load DOLFINx, which a case file is checked without.
_HOME_OF = {"Device": "device"}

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


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)
