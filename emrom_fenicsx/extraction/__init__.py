"""From a problem's UFL integrands to multilinear forms about an equilibrium."""

from .. import fe  # noqa: F401  It has to start MPI before PETSc is loaded.
from .multilinear import MultilinearForms
from .system import FiniteElementSystem
from .taylor import taylor_test

__all__ = ["FiniteElementSystem", "MultilinearForms", "taylor_test"]
