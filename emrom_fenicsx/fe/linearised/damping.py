"""The damping matrix C between the entries with mass. The rest of it belongs to the first-order fields."""

from petsc4py import PETSc

from ...linalg.matrices import add
from ..statement.damping import rayleigh_of
from .elimination import Elimination
from .first_order import solid_part, with_mass_only


def damping_matrix(elimination: Elimination, omega: float) -> PETSc.Mat | None:
    """Return it on primary vectors, or None if it is zero. A quality factor is that of a mode at `omega`, in rad/s."""
    blocks = elimination.tangent.discretisation.summed_damping
    return add(rayleigh_matrix(elimination, omega), solid_part(elimination, blocks) if blocks else None)


def with_algebraic_rows(elimination: Elimination, damping: PETSc.Mat | None) -> PETSc.Mat | None:
    """Return `damping_matrix` with the rest of C added, where all of that acts on primary unknowns."""
    discretisation = elimination.tangent.discretisation
    whole = discretisation.merge(discretisation.summed_damping, elimination.unknowns, elimination.unknowns)
    return add(add(whole, with_mass_only(elimination, whole), -1.0), damping)


def rayleigh_matrix(elimination: Elimination, omega: float) -> PETSc.Mat | None:
    """Return Rayleigh's part of `damping_matrix`."""
    _, given = rayleigh_of(elimination.tangent.discretisation.statement.damping)
    proportional = add(None, elimination.mass, omega / given.quality if given.quality else given.alpha)
    return add(proportional, elastic_stiffness(elimination), given.beta) if given.beta else proportional


def elastic_stiffness(elimination: Elimination) -> PETSc.Mat:
    """Return the K of Rayleigh's damping, which is zero on the unknowns without mass."""
    tangent = elimination.tangent
    if tangent.discretisation.statement.elastic is None:
        return with_mass_only(elimination, elimination.stiffness)
    primary = tangent.layout.primary
    blocks = tangent.sums(primary, primary, elastic=True)
    matrix = tangent.discretisation.merge(blocks, elimination.unknowns, elimination.unknowns)
    return with_mass_only(elimination, matrix) if elimination.may_be_constrained else matrix
