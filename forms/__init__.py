"""Formulations. Each is a function from a `Device` to a `Problem`, written with the public API alone."""

from mpi4py import MPI  # noqa: F401  It has to start MPI before DOLFINx is loaded.

from .energy import energy
from .mechanical import mechanical
from .mgf import mgf
from .mppf import mppf
from .parts.air import AirDomain
from .parts.part import Part
from .parts.solid import SolidDomain
from .ppf import ppf

__all__ = ["AirDomain", "Part", "SolidDomain", "energy", "mechanical", "mgf", "mppf", "ppf"]
