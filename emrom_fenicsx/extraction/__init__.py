"""From a problem's UFL integrands to multilinear forms about an equilibrium."""

from .system import FiniteElementSystem

__all__ = ["FiniteElementSystem"]
