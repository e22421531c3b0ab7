"""The named parts of a problem: what is unknown, what is given, and what is read off."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike
from ufl import Form
from ufl.core.expr import Expr

from ...arrays import Integers, Mask, Reals
from ...errors import InputError


@dataclass(frozen=True, eq=False)
class Unknown:
    """A function to solve for, or a part of one.

    Unknowns may share a function if their masks do not overlap. What no unknown covers keeps its value.

    Parameters
    ----------
    name
        What messages, `auxiliary` and `Equilibrium.function` call it.
    function
        The function that the forms are written in.
    free
        A mask over the function's `x.array`, as from `dofs_on`, that is true on the entries to solve for.
        By default all are.
    axes
        For a vector, an orthogonal matrix at each node, of shape (nodes, components, components). Its columns are the
        directions that `free` refers to there, so that a node can slide along an oblique wall. At a node whose axes are
        turned, the directions that no unknown covers are held at zero.
    added_to
        Further functions of the same space, to which its values are added. A sum of unknowns is then one function in
        the forms, whose tangent is assembled once and not once for each part.
    interpolated
        A mask like `free`. Its nodes, vertices aside, are not solved for: they take the values that linear elements
        would give them from the free vertices. That suits a field which needs no accuracy, such as a mesh's motion.
    """

    name: str
    function: fem.Function
    free: Mask | None = None
    _: KW_ONLY
    axes: Reals | None = None
    added_to: Sequence[fem.Function] = ()
    interpolated: Mask | None = None


@dataclass(frozen=True, eq=False)
class Link:
    """The equation of an unknown whose nodes take the values that a function has at other places.

    No form can join places that share no cell, such as the two walls of a gap. Give this in place of the unknown's
    form. Both are on Lagrange elements, and what holds the function must hold it at zero.

    Parameters
    ----------
    source
        The function, which is that of some other unknowns.
    points
        For each node of the unknown's space, the place where it reads the function, in the mesh's coordinates. Only
        those of the free nodes count.
    cells
        This rank's cells of the function's mesh among which the places are.
    """

    source: fem.Function
    points: Reals
    cells: Integers


@dataclass(frozen=True, eq=False)
class Input:
    """A scalar constant of the residual that drives the problem, as dc + ac sin(Ωt + phase).

    Parameters
    ----------
    constant
        The constant that the forms are written in. The solvers write into it.
    dc
        The steady level, in `unit`. By default it is the constant's value.
    ac
        The amplitude of the drive, in `unit`.
    phase
        The phase of the drive, in radians.
    unit
        The SI unit of the levels, for messages and plots, such as "V".
    rest
        The level, in `unit`, from which the input is raised where `dc` cannot be reached in one step.
    charge
        For a voltage, the functional that gives its conductor's charge, in C. With it come currents, capacitances
        and circuits.
    key
        What messages call the level, such as "conductor.beam.dc".

    Raises
    ------
    InputError
        If the constant is not a scalar, or a number is not finite.
    """

    constant: fem.Constant
    dc: float | None = None
    ac: float = 0.0
    phase: float = 0.0
    unit: str = ""
    rest: float = 0.0
    charge: Form | None = None
    key: str = ""

    def __post_init__(self) -> None:
        if getattr(self.constant, "ufl_shape", None) != () or not hasattr(self.constant, "value"):
            raise InputError("An input must be a scalar fem.Constant. Multiply one by a direction for a vector.")
        if self.dc is None:
            object.__setattr__(self, "dc", float(self.constant.value))
        if not np.isfinite([dc_level(self), self.ac, self.phase, self.rest]).all():
            raise InputError("An input's dc, ac and phase must be finite numbers.")


def dc_level(given: Input) -> float:
    """Return an input's steady level, which is a number once the input is made."""
    return float(given.dc or 0.0)


@dataclass(frozen=True, eq=False)
class PointValue:
    """An output that is the value of an unknown at a point.

    Parameters
    ----------
    function
        An unknown's function, or a `sub` of it.
    point
        The place in the undeformed mesh, in the mesh's coordinates, which are metres for a `Device`.
    direction
        For a vector, the weights of its components.
    unit
        The SI unit of the value.

    Raises
    ------
    InputError
        If it is given an expression in place of a function.
    """

    function: fem.Function
    point: ArrayLike
    direction: ArrayLike = (1.0,)
    unit: str = "m"

    def __post_init__(self) -> None:
        if not (hasattr(self.function, "function_space") and hasattr(self.function, "x")):
            raise InputError(
                "A PointValue reads an unknown's fem.Function or a `sub` of it, and not an expression. For a slope or "
                "another expression, give a functional as the output, such as its mean over a few cells."
            )


@dataclass(frozen=True, eq=False)
class Field:
    """An expression that pictures and ParaView files show.

    Parameters
    ----------
    expression
        A scalar or a vector expression of the unknowns and the inputs.
    cells
        The cells on which it has a meaning. By default it has on all.
    unit
        Its SI unit.
    """

    expression: Expr
    cells: Integers | None = None
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Clearance:
    """A quantity that must stay positive for a solution to be physical, such as a gap or det F.

    Parameters
    ----------
    form
        A functional whose integrand is the quantity, scaled to be 1 in the undeformed state. It is looked at in each
        quadrature point.
    failure
        What it means that the quantity reaches zero, as a clause for messages: "the beam touches the floor".
    diagnose
        For a quantity that can also vanish because a moving mesh gives out, such as det f, the function that tells
        which it is. It is called on all ranks with the state loaded, and is given the cell in which the quantity is
        least, or None on the ranks that do not own it. It returns "contact" or "mesh", and the clause that takes the
        place of `failure`.
    """

    form: Form
    failure: str
    _: KW_ONLY
    diagnose: Callable[[int | None], tuple[Literal["contact", "mesh"], str]] | None = None


@dataclass(frozen=True, eq=False)
class MeshExtension:
    """The fictitious displacement of a moving mesh, which the solvers adapt to the motion.

    The unknown of `displacement` must be the first auxiliary group, and its equation must be
    ∫ (∇(displacement − origin) stiffness) : ∇test = 0. The solvers set `origin` and `stiffness` to carry the mesh to a
    large deflection in steps, and to stiffen it where the motion strains it most. They also change `stiffness` to see
    how much of a result comes from the mesh's distortion.

    Parameters
    ----------
    displacement
        The mesh's displacement, in m.
    origin
        A function of the same space, for the displacement that the mesh has been carried to.
    stiffness
        A square matrix that is constant in each cell.
    cells
        The cells that move, ghosts included.
    weights
        For each of those cells, the stiffness to start from, which is a multiple of the identity.
    """

    displacement: fem.Function
    origin: fem.Function
    stiffness: fem.Function
    cells: Integers
    weights: Reals


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """Two ways of computing one force, which are compared by the work that they do.

    Parameters
    ----------
    used
        The force as the residual has it, a linear form on the space of the first unknown.
    other
        The same force by another method.
    message
        The warning for a difference of more than 5%. It may hold `{difference}`, their relative difference.
    """

    used: Form
    other: Form
    message: str
