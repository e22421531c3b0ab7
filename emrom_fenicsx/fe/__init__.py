"""The full finite element model: its statement, its assembly, and its own solutions."""

from . import compat as compat  # It has to be first.

# isort: split
from .bias import equilibrium
from .damping import Damping
from .declarations import Clearance, CrossCheck, Field, Input, PointValue, Unknown
from .measures import ds_on, dx_on
from .modes import Modes, eigenmodes
from .newmark import newmark
from .points import locate
from .problem import Problem
from .spaces import dofs_on
from .state import State
from .statics import Equilibrium

__all__ = [
    "Clearance",
    "CrossCheck",
    "Damping",
    "Equilibrium",
    "Field",
    "Input",
    "Modes",
    "PointValue",
    "Problem",
    "State",
    "Unknown",
    "dofs_on",
    "ds_on",
    "dx_on",
    "eigenmodes",
    "equilibrium",
    "locate",
    "newmark",
]
