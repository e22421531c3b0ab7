"""The case file. It is read and checked without DOLFINx or MPI, so that a fault in it shows at once."""

from .case import Case, load_case

__all__ = ["Case", "load_case"]
