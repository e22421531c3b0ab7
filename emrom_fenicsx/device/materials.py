"""Elastic materials. Each gives its stiffness in the axes of the mesh file, in Pa.

Voigt matrices are ordered xx, yy, zz, yz, xz, xy and act on engineering shear strains.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from ..arrays import Reals
from ..errors import InputError

AXES = ("x", "y", "z")
SILICON_DENSITY = 2330.0

# The crystal directions that lie along two axes of the mesh, such as {"x": (1, 1, 0), "z": (0, 0, 1)}.
Orientation = Mapping[str, Sequence[float]]

_PAIRS = np.array([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)])
_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


@dataclass(frozen=True)
class Isotropic:
    """S = λ tr(E) I + 2μ E, with μ = young / 2(1 + ν) and λ = 2μν / (1 − 2ν)."""

    young: float
    poisson: float

    def __post_init__(self) -> None:
        if not 0 < self.young < math.inf:
            raise InputError(f"Young's modulus is {self.young:g} Pa. It must be positive.")
        if not -1 < self.poisson < 0.5:
            raise InputError(f"Poisson's ratio is {self.poisson:g}. It must be above -1 and below 0.5.")

    def stiffness(self) -> Reals:
        mu = self.young / (2 * (1 + self.poisson))
        lam = 2 * mu * self.poisson / (1 - 2 * self.poisson)
        return _cubic(lam + 2 * mu, lam, mu)


@dataclass(frozen=True)
class Cubic:
    """A cubic crystal. With no orientation, its axes are those of the mesh."""

    c11: float
    c12: float
    c44: float
    orientation: Orientation | None = None

    def __post_init__(self) -> None:
        if not (-self.c11 / 2 < self.c12 < self.c11 < math.inf and 0 < self.c44 < math.inf):
            raise InputError("A cubic crystal is stable only if -c11/2 < c12 < c11 and c44 > 0.")
        _rotation(self.orientation)

    def stiffness(self) -> Reals:
        return turned(_cubic(self.c11, self.c12, self.c44), _rotation(self.orientation))


@dataclass(frozen=True)
class Orthotropic:
    """Engineering constants in the material's own axes: (E₁, E₂, E₃), (ν₁₂, ν₁₃, ν₂₃) and (G₁₂, G₁₃, G₂₃).

    A stress σ along i alone gives the strain −νᵢⱼ σ / Eᵢ along j.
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
        compliance = self._compliance()
        if not (np.isfinite(compliance).all() and np.linalg.eigvalsh(compliance)[0] > 1e-12 * compliance.max()):
            raise InputError("With these Poisson's ratios the material is unstable. Their order is 12, 13, 23.")
        _rotation(self.orientation)

    def stiffness(self) -> Reals:
        return turned(np.linalg.inv(self._compliance()), _rotation(self.orientation))

    def _compliance(self) -> Reals:
        compliance = np.diag([1 / modulus for modulus in (*self.young, *reversed(self.shear))])
        for (i, j), ratio in zip([(0, 1), (0, 2), (1, 2)], self.poisson, strict=True):
            compliance[i, j] = compliance[j, i] = -ratio / self.young[i]
        return compliance


Material = Isotropic | Cubic | Orthotropic


def silicon(wafer: str = "100", direction: str = "110", normal: str = "z") -> Cubic:
    """Single-crystal silicon at room temperature: c11, c12 and c44 are 165.7, 63.9 and 79.6 GPa.

    The wafer's normal is along the mesh axis `normal`, and `direction` along x (along y if the normal is x).
    A direction that is not in the wafer's plane stands for its family: "110" on a "100" wafer is [011].
    """
    if normal not in AXES:
        raise InputError(f'The wafer\'s normal is "{normal}". It must be "x", "y" or "z".')
    plane, along = _miller(wafer), _miller(direction)
    for indices, signs in product(permutations(along), product((1, -1), repeat=3)):
        member = tuple(index * sign for index, sign in zip(indices, signs, strict=True))
        if np.dot(member, plane) == 0:
            return Cubic(165.7e9, 63.9e9, 79.6e9, {"y" if normal == "x" else "x": member, normal: plane})
    raise InputError(f'No direction of the family "{direction}" lies in a "{wafer}" wafer.')


def turned(stiffness: Reals, axes: Reals) -> Reals:
    """The stiffness in new axes, which are the rows of `axes`."""
    tensor = stiffness[_VOIGT[:, :, None, None], _VOIGT]
    i, j = axes[_PAIRS.T]
    return np.einsum("ai,aj,ijkl,bk,bl->ab", i, j, tensor, i, j)


def in_plane(stiffness: Reals, plane_stress: bool) -> Reals:
    """The stiffness for xx, yy and xy, when either the stresses or the strains out of that plane vanish."""
    kept = np.ix_([0, 1, 5], [0, 1, 5])
    return np.linalg.inv(np.linalg.inv(stiffness)[kept]) if plane_stress else stiffness[kept]


def _cubic(c11: float, c12: float, c44: float) -> Reals:
    stiffness = np.diag([c11 - c12] * 3 + [c44] * 3).astype(float)
    stiffness[:3, :3] += c12
    return stiffness


def _rotation(orientation: Orientation | None) -> Reals:
    """The axes of the mesh, as rows, in the axes of the crystal."""
    if orientation is None:
        return np.eye(3)
    given = {AXES.index(axis): vector for axis, vector in orientation.items() if axis in AXES}
    if len(orientation) != 2 or len(given) != 2 or any(len(v) != 3 or not any(v) for v in given.values()):
        raise InputError("An orientation gives the crystal directions along two axes: x = [1, 1, 0], z = [0, 0, 1].")
    axes = np.zeros((3, 3))
    for axis, vector in given.items():
        axes[axis] = np.divide(vector, math.hypot(*vector))
    third = 3 - sum(given)
    first, second = (third + 1) % 3, (third + 2) % 3
    if not abs(axes[first] @ axes[second]) < 1e-3:
        raise InputError("The two directions of the orientation are not perpendicular.")
    axes[third] = np.cross(axes[first], axes[second])
    # The nearest rotation, since directions may be typed with few digits.
    left, _, right = np.linalg.svd(axes)
    return left @ right


def _miller(text: str) -> tuple[int, ...]:
    indices = re.fullmatch(r"[(\[{<]?" + r"\s*(-?[0-9])[\s,]*" * 3 + r"[)\]}>]?", str(text).strip())
    if indices is None or not any(map(int, indices.groups())):
        raise InputError(f'"{text}" is not three Miller indices, such as "100" or "1-10".')
    return tuple(map(int, indices.groups()))
