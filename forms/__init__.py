"""Formulations. Each is a function from a `Device` to a `Problem`, written with the public API alone."""

from mpi4py import MPI  # noqa: F401  It has to start MPI before DOLFINx is loaded.

from .air import AirDomain
from .energy import energy
from .mechanical import mechanical
from .mgf import mgf
from .mppf import mppf
from .ppf import ppf
from .solid import SolidDomain

__all__ = ["AirDomain", "SolidDomain", "energy", "mechanical", "mgf", "mppf", "ppf"]
