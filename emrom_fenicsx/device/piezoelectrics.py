"""Piezoelectric materials, whose constants are given in the crystal's axes and used in those of the mesh."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Reals
from ..errors import InputError
from ..meshing.frame import Frame
from ..meshing.text import did_you_mean
from .directions import Direction, unit_vector
from .materials import Material, Orientation, is_positive_definite, mesh_axes_in_crystal
from .voigt import IN_PLANE, OUT_OF_PLANE, in_plane, rotated, rotated_coupling

VACUUM_PERMITTIVITY = 8.8541878188e-12
"""In F/m, after CODATA 2022."""

# At room temperature, as COMSOL's example models have them: c11, c12, c13, c33 and c44 in GPa; e31, e33 and e15 in
# C/m²; the relative ε11 and ε33 at fixed strain.
_KNOWN = {
    "AlN": ((410, 149, 99, 389, 125), (-0.58, 1.55, -0.48), (9, 9)),
    "PZT-5A": ((120.35, 75.18, 75.09, 110.87, 21.05), (-5.351, 15.784, 12.295), (919.1, 826.6)),
    "PZT-5H": ((127.21, 80.21, 84.67, 117.44, 22.99), (-6.623, 23.240, 17.035), (1704.4, 1433.6)),
}
DENSITIES = {"AlN": 3300.0, "PZT-5A": 7750.0, "PZT-5H": 7500.0}
"""Those of the materials that are known by name, in kg/m³."""

_NEEDED_ELASTIC = ("11", "12", "13", "33", "44")
# The entries that a material which is the same all round its axis 3 has twice.
_ELASTIC_TWINS = {"22": "11", "23": "13", "55": "44"}
_COUPLING_TWINS = {"32": "31", "24": "15"}
# A turn by this angle, in radians, is no symmetry of any crystal.
_ANY_ANGLE = 1.0
# Constants that such a turn changes by less than this share are the same all round, as far as they have been typed.
_ALL_ROUND = 0.01


class Constants(NamedTuple):
    """The stress form in some axes: S = stiffness E − couplingᵀ 𝐄, and D = coupling E + ε₀ permittivity 𝐄."""

    stiffness: Reals
    coupling: Reals
    permittivity: Reals

    def rotated(self, axes: Reals) -> "Constants":
        """Return the constants in new axes, which are the rows of `axes`."""
        stiffness, coupling = rotated(self.stiffness, axes), rotated_coupling(self.coupling, axes)
        return Constants(stiffness, coupling, axes @ self.permittivity @ axes.T)

    def in_plane(self, plane_stress: bool) -> "Constants":
        """Return the constants of the xy plane, in which the field lies.

        In plane stress the strains out of the plane give way, which changes the coupling and the permittivity too.
        """
        coupling, permittivity = self.coupling[:2, IN_PLANE], self.permittivity[:2, :2]
        if plane_stress:
            outer = self.coupling[:2, OUT_OF_PLANE]
            yielding = outer @ np.linalg.inv(self.stiffness[np.ix_(OUT_OF_PLANE, OUT_OF_PLANE)])
            coupling = coupling - yielding @ self.stiffness[np.ix_(OUT_OF_PLANE, IN_PLANE)]
            permittivity = permittivity + yielding @ outer.T / VACUUM_PERMITTIVITY
        return Constants(in_plane(self.stiffness, plane_stress), coupling, permittivity)


@dataclass(frozen=True)
class Piezoelectric:
    """A linear piezoelectric material, which is an insulator.

    At the strain E and the electric field 𝐄, its stress is S = c : E − eᵀ𝐄, and its flux density is D = e : E + ε𝐄.

    Constants are named by their Voigt indices in the crystal's axes, of which the third is the polar one. Those that
    are left out are as in a material that is the same all round that axis: 22 is as 11, 23 as 13, 55 as 44, 66 follows
    from 11 and 12, e32 is as e31, e24 as e15, and the others are zero.

    Parameters
    ----------
    elastic
        At a fixed field, the stiffnesses `c11`, `c12`, `c13`, `c33`, `c44` and any others in Pa, or the compliances
        `s11` and so on in 1/Pa. It may also be an elastic material such as an `Isotropic`, in the crystal's axes.
    coupling
        The stress form's `e31`, `e33`, `e15` and any others in C/m², or the strain form's `d31` and so on in C/N.
    permittivity
        Relative to the vacuum's: one number, or one along each of the crystal's axes. It is that at a fixed strain in
        the stress form, and that at a fixed stress in the strain form.
    poling
        The direction of the polar axis: an axis of the mesh file, such as `"z"` or `"-y"`, or a vector of any length.
    orientation
        In place of `poling`, for a crystal that is not the same all round its polar axis: its directions that lie
        along two axes of the mesh file, such as `{"x": (1, 0, 0), "z": (0, 0, 1)}`.

    Raises
    ------
    InputError
        If a constant is missing or unknown, the constants are not positive definite, or the axes are not given.
    """

    elastic: Mapping[str, float] | Material
    coupling: Mapping[str, float]
    permittivity: float | Sequence[float]
    poling: Direction | None = None
    orientation: Orientation | None = None

    def __post_init__(self) -> None:
        constants_of(self)  # It refuses whatever is wrong.

    @classmethod
    def named(cls, name: str, poling: Direction) -> Self:
        """Return a common material at room temperature.

        Parameters
        ----------
        name
            `"AlN"`, `"PZT-5A"` or `"PZT-5H"`. Their densities, which a `Solid` needs, are 3300, 7750 and 7500 kg/m³.
        poling
            The direction of the polar axis: an axis of the mesh file, or a vector of any length.

        Returns
        -------
        Piezoelectric
            That material, with the constants of COMSOL's example models.

        Raises
        ------
        InputError
            If the name is none of those.
        """
        if name not in _KNOWN:
            raise InputError(
                f'There is no piezoelectric "{name}".{did_you_mean(name, _KNOWN)}\nThere are: {", ".join(_KNOWN)}.'
            )
        gigapascals, coupling, (across, along) = _KNOWN[name]
        elastic = {f"c{indices}": 1e9 * each for indices, each in zip(_NEEDED_ELASTIC, gigapascals, strict=True)}
        return cls(elastic, dict(zip(("e31", "e33", "e15"), coupling, strict=True)), (across, across, along), poling)

    def stiffness(self) -> Reals:
        """Return the stiffness at a fixed electric field, in the axes of the mesh file.

        Returns
        -------
        numpy.ndarray
            The 6 × 6 Voigt matrix in Pa, for xx, yy, zz, yz, xz, xy. It acts on engineering shear strains.
        """
        return constants_of(self).stiffness


def constants_of(material: Piezoelectric) -> Constants:
    """Return a material's stress form in the axes of the mesh file."""
    if (material.poling is None) == (material.orientation is None):
        raise InputError(
            'A piezoelectric needs poling, the direction of its polar axis, such as "z" or "-y". '
            "A crystal that differs round that axis takes an orientation in its place, and not beside it."
        )
    own = _in_crystal_axes(material)
    if material.poling is None:
        return own.rotated(mesh_axes_in_crystal(material.orientation))
    if not _is_same_all_round(own):
        raise InputError(
            "These constants are not the same all round the polar axis, so poling does not place the crystal. "
            "Give an orientation in its place, such as { x = [1, 0, 0], z = [0, 0, 1] }."
        )
    return own.rotated(_axes_around(unit_vector(material.poling)))


def constants_in_mesh(material: Piezoelectric, frame: Frame, plane_stress: bool) -> Constants:
    """Return a material's stress form in the axes of a mesh. In 2D, refuse a poling that leaves the plane."""
    if material.poling is None:
        constants = constants_of(material).rotated(frame.rotation)
    else:
        constants = constants_of(replace(material, poling=_poling_in_mesh(material.poling, frame)))
    return constants if len(frame.axes) == 3 else constants.in_plane(plane_stress)


def _poling_in_mesh(poling: Direction, frame: Frame) -> Reals:
    try:
        return frame.direction(unit_vector(poling))
    except InputError as fault:
        raise InputError(f"Its poling does not suit the mesh. {fault} A 2D section must hold the polar axis.") from None


def _in_crystal_axes(material: Piezoelectric) -> Constants:
    stiffness = _stiffness(material.elastic)
    letter, coupling = _matrix(material.coupling, "coupling", "ed", rows=3, twins=_COUPLING_TWINS)
    if np.shape(material.permittivity) not in ((), (3,)):
        raise InputError("The permittivity of a piezoelectric is one number, or three along the crystal's axes.")
    permittivity = np.diag(np.broadcast_to(np.asarray(material.permittivity, dtype=float), 3))
    if not (np.isfinite(permittivity).all() and (permittivity.diagonal() >= 1).all()):
        raise InputError(f"The permittivity is {material.permittivity}. It is relative, so it must be at least 1.")
    if letter == "e":
        return Constants(stiffness, coupling, permittivity)

    at_fixed_strain = permittivity - coupling @ stiffness @ coupling.T / VACUUM_PERMITTIVITY
    if not is_positive_definite(at_fixed_strain):
        raise InputError(
            "The constants are not positive definite: the coupling is too strong for this permittivity. "
            "Beside d31 and d33 it must be the permittivity at a fixed stress. Check that, and their unit."
        )
    return Constants(stiffness, coupling @ stiffness, at_fixed_strain)


def _stiffness(given: Mapping[str, float] | Material) -> Reals:
    if not isinstance(given, Mapping):
        return given.stiffness()
    letter, matrix = _matrix(given, "elastic", "cs", rows=6, twins=_ELASTIC_TWINS)
    missing = [letter + indices for indices in _NEEDED_ELASTIC if letter + indices not in given]
    if missing:
        raise InputError(f"The elastic constants lack {', '.join(missing)}.")
    if np.tril(matrix, -1).any():
        raise InputError(f"An elastic constant has its lower index first: write {letter}13, and not {letter}31.")
    if f"{letter}66" not in given:
        matrix[5, 5] = (matrix[0, 0] - matrix[0, 1]) * (0.5 if letter == "c" else 2.0)
    matrix += np.triu(matrix, 1).T
    if not is_positive_definite(matrix):
        raise InputError(
            "The elastic constants are not positive definite, so the material is unstable. "
            f"Check their signs and units, above all those of {letter}12 and {letter}13."
        )
    return matrix if letter == "c" else np.linalg.inv(matrix)


def _matrix(
    entries: Mapping[str, float], what: str, letters: str, rows: int, twins: Mapping[str, str]
) -> tuple[str, Reals]:
    """Return which of two letters the names of some entries have, and their matrix with six columns."""
    first, second = letters[0], letters[1]
    for name, value in entries.items():
        if not re.fullmatch(f"[{letters}][1-{rows}][1-6]", name) or not math.isfinite(value):
            raise InputError(
                f"The {what} constants have {name} = {value:g}. They take finite ones such as {first}33 or {second}33."
            )
    used = {name[0] for name in entries}
    if len(used) != 1:
        raise InputError(f"Give the {what} constants either as {first}33 and so on, or as {second}33 and so on.")
    by_indices = {name[1:]: value for name, value in entries.items()}
    by_indices = {twin: by_indices.get(other, 0.0) for twin, other in twins.items()} | by_indices
    matrix = np.zeros((rows, 6))
    for indices, value in by_indices.items():
        matrix[int(indices[0]) - 1, int(indices[1]) - 1] = value
    return used.pop(), matrix


def _is_same_all_round(constants: Constants) -> bool:
    cosine, sine = math.cos(_ANY_ANGLE), math.sin(_ANY_ANGLE)
    turned = constants.rotated(np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]]))
    return all(np.abs(a - b).max() <= _ALL_ROUND * np.abs(a).max() for a, b in zip(constants, turned, strict=True))


def _axes_around(polar: Reals) -> Reals:
    """Return a rotation whose rows are the axes of the mesh file, in those of a crystal with this polar axis."""
    polar = np.pad(polar, (0, 3 - len(polar)))
    first = np.cross(np.eye(3)[np.abs(polar).argmin()], polar)
    first /= np.linalg.norm(first)
    return np.column_stack([first, np.cross(polar, first), polar])
