"""The strains and stresses of a Saint Venant–Kirchhoff solid."""

from collections.abc import Mapping
from typing import Any

import ufl
from ufl import Identity, as_matrix, as_vector, grad, inner
from ufl.core.expr import Expr

import emrom_fenicsx as emrom

from ..geometry.coefficients import piecewise

_VOIGT = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]}


def voigt(strain: Expr) -> Expr:
    """Return a strain as Voigt's vector, with engineering shear strains."""
    return as_vector([strain[i, j] * (1 if i == j else 2) for i, j in _VOIGT[strain.ufl_shape[0]]])


def from_voigt(stress: Expr) -> Expr:
    """Return a stress as a matrix, given Voigt's vector."""
    size, pairs = next(each for each in _VOIGT.items() if len(each[1]) == len(stress))
    return as_matrix([[stress[pairs.index((min(i, j), max(i, j)))] for j in range(size)] for i in range(size)])


def hooke(stiffness: Expr, strain: Expr) -> Expr:
    """The stress is A : E, with A as a Voigt matrix."""
    return from_voigt(stiffness * voigt(strain))


def green_strain(u: Expr, linear: bool) -> Expr:
    """The strain is E = (FᵀF − I)/2, written so that small strains lose no digits, or else its linear part."""
    H = grad(u)
    return (H + H.T) / 2 if linear else (H + H.T + H.T * H) / 2


def first_piola(u: Expr, stiffness: Expr, prestress: Expr, linear: bool) -> Expr:
    """The first Piola stress is F S, with S = A : E + S₀. At small strain only the prestress turns with the solid."""
    F = Identity(len(u)) + grad(u)
    stress = hooke(stiffness, green_strain(u, linear))
    return stress + F * prestress if linear else F * (stress + prestress)


def von_mises(stress: Expr) -> Expr:
    """Return von Mises's equivalent stress. In 2D it is that of the stresses in the plane."""
    symmetric = ufl.sym(stress)
    return ufl.sqrt(abs(1.5 * inner(symmetric, symmetric) - 0.5 * ufl.tr(symmetric) ** 2))


def stress_field(device: "emrom.Device", stresses: Mapping[Any, Expr]) -> "emrom.Field":
    """Return von Mises's stress for pictures, given the first Piola stress of each region."""
    pieces = [(device.cells(region), von_mises(each)) for region, each in stresses.items()]
    return emrom.Field(piecewise(device.mesh, pieces), device.solid_cells, "Pa")


def elastic_degree(device: "emrom.Device") -> int:
    """Return the degree of the rule in the solid. On straight simplices it is exact for the cubic term."""
    return max(2 * device.degree, 4 * (device.degree - 1) if device.mesh.ufl_cell().is_simplex else 0)
