"""The forces in a frame that turns steadily: Coriolis's 2ρ Ω × u̇ in C, and the centrifugal ρ Ω × (Ω × (X + u)) in R."""

from collections.abc import Callable

import numpy as np
import ufl
from ufl import Form
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import constant
from .part import MovingSolid, Part


def rotation(solid: MovingSolid, load: "emrom.Rotation", inertia: Callable[[Expr], Form], preload: Expr) -> Part:
    """Return a rotation as a part, given in the axes of the mesh. `inertia` is the virtual work of an acceleration."""
    mesh, size = solid.device.mesh, solid.device.tdim
    # This matrix takes a vector to its cross product with Ω.
    spin = constant(mesh, np.cross(np.eye(3), load.dc * np.asarray(load.direction))[:size, :size])
    arm = ufl.SpatialCoordinate(mesh) - constant(mesh, load.point) + solid.displacement
    centrifugal = inertia(preload * spin * (spin * arm))
    return Part(centrifugal, damping={"rotation": inertia(2 * spin * ufl.TrialFunction(solid.space))})
