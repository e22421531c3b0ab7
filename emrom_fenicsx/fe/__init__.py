"""The full finite element model: its statement, its discretisation, its linearisation, and its own solutions."""

from .statement import compat as compat  # It has to be first.

# isort: split
from .discrete.problem import Problem, discretisation_of
from .discrete.state import State
from .solve.bias import equilibrium
from .solve.eigenpairs import numbered_eigenpairs
from .solve.modes import Modes, eigenmodes, numbered_modes
from .solve.newmark import newmark
from .solve.statics import Equilibrium, linearisation_of
from .statement.damping import Damping
from .statement.declarations import Clearance, CrossCheck, Field, Input, Link, MeshExtension, PointValue, Unknown
from .statement.measures import ds_on, dx_on
from .statement.points import locate
from .statement.spaces import dofs_on

__all__ = [
    "Clearance",
    "CrossCheck",
    "Damping",
    "Equilibrium",
    "Field",
    "Input",
    "Link",
    "MeshExtension",
    "Modes",
    "PointValue",
    "Problem",
    "State",
    "Unknown",
    "discretisation_of",
    "dofs_on",
    "ds_on",
    "dx_on",
    "eigenmodes",
    "equilibrium",
    "linearisation_of",
    "locate",
    "newmark",
    "numbered_eigenpairs",
    "numbered_modes",
]
