"""Elastic materials. Each gives its stiffness in the axes of the mesh file, in Pa."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from ..arrays import Reals
from ..errors import InputError
from ..meshing.frame import AXES
from .voigt import cubic_stiffness, rotated

# Single-crystal silicon at room temperature: its density in kg/m³, and its c11, c12 and c44 in Pa.
SILICON_DENSITY = 2330.0
_SILICON_STIFFNESSES = (165.7e9, 63.9e9, 79.6e9)

# The crystal directions that lie along two axes of the mesh, such as {"x": (1, 1, 0), "z": (0, 0, 1)}.
Orientation = Mapping[str, Sequence[float]]

# The cosine below which two directions count as perpendicular, since they may be typed with few digits.
_PERPENDICULAR_TOLERANCE = 1e-3
# A compliance is singular to round-off if its least eigenvalue is below this fraction of its largest entry.
_SINGULAR_COMPLIANCE = 1e-12
# The pairs of axes of ν₁₂, ν₁₃ and ν₂₃.
_POISSON_AXES = ((0, 1), (0, 2), (1, 2))
# Three digits with their signs, in any kind of brackets or none, and with or without spaces or commas between them.
_MILLER_INDICES = re.compile(r"[(\[{<]?" + r"\s*(-?[0-9])[\s,]*" * 3 + r"[)\]}>]?")


@dataclass(frozen=True)
class Isotropic:
    """An isotropic elastic material.

    The stress at the strain E is S = λ tr(E) I + 2μ E, with μ = young / 2(1 + ν) and λ = 2μν / (1 − 2ν).

    Parameters
    ----------
    young
        Young's modulus in Pa, which must be positive.
    poisson
        Poisson's ratio ν, which must be above −1 and below 0.5.

    Raises
    ------
    InputError
        If a constant is out of its range.
    """

    young: float
    poisson: float

    def __post_init__(self) -> None:
        if not 0 < self.young < math.inf:
            raise InputError(f"Young's modulus is {self.young:g} Pa. It must be positive.")
        if not -1 < self.poisson < 0.5:
            raise InputError(f"Poisson's ratio is {self.poisson:g}. It must be above -1 and below 0.5.")

    def stiffness(self) -> Reals:
        """Return the stiffness, which is the same in all axes.

        Returns
        -------
        numpy.ndarray
            The 6 × 6 Voigt matrix in Pa, for xx, yy, zz, yz, xz, xy. It acts on engineering shear strains.
        """
        mu = self.young / (2 * (1 + self.poisson))
        lam = 2 * mu * self.poisson / (1 - 2 * self.poisson)
        return cubic_stiffness(c11=lam + 2 * mu, c12=lam, c44=mu)


@dataclass(frozen=True)
class Cubic:
    """A cubic crystal.

    Parameters
    ----------
    c11
        The stress along a crystal axis for a unit strain along that axis, in Pa.
    c12
        The stress along a crystal axis for a unit strain along another, in Pa.
    c44
        The shear modulus between two crystal axes, in Pa.
    orientation
        The crystal directions that lie along two axes of the mesh file, such as `{"x": (1, 1, 0), "z": (0, 0, 1)}`.
        By default, the crystal's axes are x, y and z.

    Raises
    ------
    InputError
        If the crystal is unstable, as it is unless −c11/2 < c12 < c11 and c44 > 0, or if the orientation is not two
        perpendicular directions.
    """

    c11: float
    c12: float
    c44: float
    orientation: Orientation | None = None

    def __post_init__(self) -> None:
        if not (-self.c11 / 2 < self.c12 < self.c11 < math.inf and 0 < self.c44 < math.inf):
            raise InputError("A cubic crystal is stable only if -c11/2 < c12 < c11 and c44 > 0.")
        mesh_axes_in_crystal(self.orientation)  # It refuses a wrong orientation.

    def stiffness(self) -> Reals:
        """Return the stiffness in the axes of the mesh file.

        Returns
        -------
        numpy.ndarray
            The 6 × 6 Voigt matrix in Pa, for xx, yy, zz, yz, xz, xy. It acts on engineering shear strains.
        """
        return rotated(cubic_stiffness(self.c11, self.c12, self.c44), mesh_axes_in_crystal(self.orientation))


@dataclass(frozen=True)
class Orthotropic:
    """An orthotropic material, given by its engineering constants in its own axes.

    Parameters
    ----------
    young
        Young's moduli (E₁, E₂, E₃), in Pa.
    poisson
        Poisson's ratios (ν₁₂, ν₁₃, ν₂₃). A stress σ along i alone gives the strain −νᵢⱼ σ / Eᵢ along j.
    shear
        The shear moduli (G₁₂, G₁₃, G₂₃), in Pa.
    orientation
        The directions of the material that lie along two axes of the mesh file, such as
        `{"x": (1, 1, 0), "z": (0, 0, 1)}`. By default, the material's axes are x, y and z.

    Raises
    ------
    InputError
        If there are not three of each constant, if a modulus is not positive, if the Poisson's ratios make the
        material unstable, or if the orientation is not two perpendicular directions.
    """

    young: Sequence[float]
    poisson: Sequence[float]
    shear: Sequence[float]
    orientation: Orientation | None = None

    def __post_init__(self) -> None:
        if any(np.shape(constants) != (3,) for constants in (self.young, self.poisson, self.shear)):
            raise InputError("An orthotropic material needs three values each of young, poisson and shear.")
        if not all(0 < modulus < math.inf for modulus in (*self.young, *self.shear)):
            raise InputError("The moduli in young and shear must be positive.")
        if not is_positive_definite(self._compliance()):
            raise InputError("With these Poisson's ratios the material is unstable. Their order is 12, 13, 23.")
        mesh_axes_in_crystal(self.orientation)  # It refuses a wrong orientation.

    def stiffness(self) -> Reals:
        """Return the stiffness in the axes of the mesh file.

        Returns
        -------
        numpy.ndarray
            The 6 × 6 Voigt matrix in Pa, for xx, yy, zz, yz, xz, xy. It acts on engineering shear strains.
        """
        return rotated(np.linalg.inv(self._compliance()), mesh_axes_in_crystal(self.orientation))

    def _compliance(self) -> Reals:
        """Return the Voigt compliance in the material's own axes, in 1/Pa."""
        # Voigt's order of the shears, 23, 13, 12, is the reverse of that of the moduli.
        compliance = np.diag([1 / modulus for modulus in (*self.young, *reversed(self.shear))])
        for (i, j), ratio in zip(_POISSON_AXES, self.poisson, strict=True):
            compliance[i, j] = compliance[j, i] = -ratio / self.young[i]
        return compliance


Material = Isotropic | Cubic | Orthotropic


def silicon(wafer: str = "100", direction: str = "110", normal: str = "z") -> Cubic:
    """Return single-crystal silicon at room temperature, as it lies in a wafer.

    Its c11, c12 and c44 are 165.7, 63.9 and 79.6 GPa. Its density, which a `Solid` needs, is 2330 kg/m³.

    Parameters
    ----------
    wafer
        The Miller indices of the wafer's plane, such as `"100"` or `"111"`.
    direction
        The Miller indices of the crystal direction along x, or along y if the normal is x. A direction that is not
        in the wafer's plane stands for the first of its family that is: `"110"` on a `"100"` wafer is `"011"`. A
        `"110"` wafer has two different directions of the family `"111"`, so write `"1-11"` or `"-111"`.
    normal
        The axis of the mesh file that is normal to the wafer: `"x"`, `"y"` or `"z"`. It is `"y"` for a section
        through the wafer that is drawn in the xy plane.

    Returns
    -------
    Cubic
        The crystal with that orientation.

    Raises
    ------
    InputError
        If a text is not three Miller indices or not an axis, or if no direction of the family lies in the wafer.
    """
    if normal not in AXES:
        raise InputError(f'The wafer\'s normal is "{normal}". It must be "x", "y" or "z".')
    plane = _parse_miller_indices(wafer)
    family = _parse_miller_indices(direction)
    axis_in_wafer = "y" if normal == "x" else "x"
    # The first member of the family is the direction as it was given.
    for indices, signs in product(permutations(family), product((1, -1), repeat=3)):
        member = tuple(index * sign for index, sign in zip(indices, signs, strict=True))
        if np.dot(member, plane) == 0:
            return Cubic(*_SILICON_STIFFNESSES, orientation={axis_in_wafer: member, normal: plane})
    raise InputError(f'No direction of the family "{direction}" lies in a "{wafer}" wafer.')


def is_silicon(material: object) -> bool:
    """Return whether a material is one that `silicon` gives."""
    return isinstance(material, Cubic) and (material.c11, material.c12, material.c44) == _SILICON_STIFFNESSES


def is_positive_definite(compliance: Reals) -> bool:
    """Return whether a compliance or a like matrix is finite, and positive definite by more than round-off."""
    if not np.isfinite(compliance).all():
        return False
    least_eigenvalue = np.linalg.eigvalsh(compliance)[0]
    return bool(least_eigenvalue > _SINGULAR_COMPLIANCE * compliance.max())


def mesh_axes_in_crystal(orientation: Orientation | None) -> Reals:
    """Return the rotation whose rows are the axes of the mesh file, in the axes of the crystal."""
    if orientation is None:
        return np.eye(3)
    given = {AXES.index(axis): vector for axis, vector in orientation.items() if axis in AXES}
    has_two_axes = len(orientation) == 2 and len(given) == 2
    if not has_two_axes or not all(len(vector) == 3 and any(vector) for vector in given.values()):
        raise InputError("An orientation gives the crystal directions along two axes: x = [1, 1, 0], z = [0, 0, 1].")

    axes = np.zeros((3, 3))
    for axis, vector in given.items():
        axes[axis] = np.divide(vector, math.hypot(*vector))
    # The two given axes follow the missing one in cyclic order, so that the three are right-handed.
    (missing,) = {0, 1, 2} - given.keys()
    first = axes[(missing + 1) % 3]
    second = axes[(missing + 2) % 3]
    if not abs(first @ second) < _PERPENDICULAR_TOLERANCE:
        raise InputError("The two directions of the orientation are not perpendicular.")
    axes[missing] = np.cross(first, second)

    # Take the nearest rotation, since the directions need not be exactly perpendicular.
    left, _, right = np.linalg.svd(axes)
    return left @ right


def _parse_miller_indices(text: str) -> tuple[int, ...]:
    """Return the three Miller indices in a text such as "1-10" or "(0 0 1)"."""
    match = _MILLER_INDICES.fullmatch(str(text).strip())
    indices = tuple(map(int, match.groups())) if match else ()
    if not any(indices):
        raise InputError(f'"{text}" is not three Miller indices, such as "100" or "1-10".')
    return indices
