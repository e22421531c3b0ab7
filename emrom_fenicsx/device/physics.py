"""What a device is made of, apart from its mesh."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..fe import Damping
from .gas import Gas
from .heat import Heat
from .parts import Air, Conductor, Dielectric, Load, Probe, Solid, Support


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The arguments of a `Device` that do not depend on its mesh."""

    solids: Mapping[Any, Solid]
    conductors: Mapping[str, Conductor]
    dielectrics: Mapping[Any, Dielectric]
    air: Air | None
    supports: Mapping[Any, Support]
    probes: Mapping[str, Probe]
    loads: Mapping[str, Load]
    damping: Damping | None
    heat: Heat | None
    gas: Gas | None
