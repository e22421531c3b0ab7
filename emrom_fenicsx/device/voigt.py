"""Stiffnesses as Voigt matrices, which are ordered xx, yy, zz, yz, xz, xy and act on engineering shear strains."""

import numpy as np

from ..arrays import Reals

# The two tensor indices of each Voigt index, and the Voigt index of each pair of tensor indices.
_TENSOR_INDICES = np.array([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)])
_VOIGT_INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])

IN_PLANE, OUT_OF_PLANE = [0, 1, 5], [2, 3, 4]
"""The Voigt indices of xx, yy and xy, and the others."""


def cubic_stiffness(c11: float, c12: float, c44: float) -> Reals:
    """Return the stiffness of a cubic crystal in its own axes."""
    stiffness = np.diag([c11 - c12] * 3 + [c44] * 3).astype(float)
    stiffness[:3, :3] += c12
    return stiffness


def rotated(stiffness: Reals, axes: Reals) -> Reals:
    """Return the stiffness in new axes, which are the rows of `axes`."""
    tensor = stiffness[_VOIGT_INDEX[:, :, None, None], _VOIGT_INDEX]
    # For each Voigt index, the new axes of its first and of its second tensor index.
    first, second = axes[_TENSOR_INDICES.T]
    return np.einsum("ai,aj,ijkl,bk,bl->ab", first, second, tensor, first, second)


def rotated_coupling(coupling: Reals, axes: Reals) -> Reals:
    """Return the 3 × 6 piezoelectric constants e in new axes, which are the rows of `axes`."""
    first, second = axes[_TENSOR_INDICES.T]
    return np.einsum("ai,ijk,bj,bk->ab", axes, coupling[:, _VOIGT_INDEX], first, second)


def stress_matrix(stress: Reals) -> Reals:
    """Return a stress as a 3 × 3 matrix, given all six of Voigt's components, or xx, yy and xy."""
    whole = np.zeros(6)
    whole[IN_PLANE if len(stress) == len(IN_PLANE) else slice(None)] = stress
    return whole[_VOIGT_INDEX]


def in_plane(stiffness: Reals, plane_stress: bool) -> Reals:
    """Return the stiffness for xx, yy and xy, when either the stresses or the strains out of that plane vanish."""
    kept = np.ix_(IN_PLANE, IN_PLANE)
    if not plane_stress:
        return stiffness[kept]
    compliance = np.linalg.inv(stiffness)
    return np.linalg.inv(compliance[kept])


def mirrored(stiffness: Reals, normal: Reals) -> Reals:
    """Return the mirror image of a stiffness in a plane. In 2D it is that for xx, yy and xy."""
    kept = np.ix_(IN_PLANE, IN_PLANE) if len(normal) == 2 else np.ix_(range(6), range(6))
    whole = np.zeros((6, 6))
    whole[kept] = stiffness
    return rotated(whole, _mirror(normal))[kept]


def mirrored_coupling(coupling: Reals, normal: Reals) -> Reals:
    """Return the mirror image of the piezoelectric constants e in a plane. In 2D they are those of that plane."""
    kept = np.ix_(range(len(normal)), IN_PLANE if len(normal) == 2 else range(6))
    whole = np.zeros((3, 6))
    whole[kept] = coupling
    return rotated_coupling(whole, _mirror(normal))[kept]


def _mirror(normal: Reals) -> Reals:
    unit = np.pad(normal, (0, 3 - len(normal)))
    return np.eye(3) - 2 * np.outer(unit, unit)
