"""Devices made of flat layers on structured meshes, for which the field has a closed form. Lengths are in µm."""

import numpy as np
from devices import DENSITY, UM, at, grid

import emrom_fenicsx as emrom

PLATE = emrom.Solid(emrom.Isotropic(1e12, 0.0), DENSITY, kinematics="linear")
SIDES, FRONT, FACE = 21, 22, 30


def is_3d(cell):
    return cell in ("tetrahedron", "hexahedron")


def spring(permittivity=None):
    return emrom.Solid(emrom.Isotropic(1e6, 0.0), 1e-7 * DENSITY, kinematics="linear", permittivity=permittivity)


def layered(thicknesses, along, cell, cells_each=2, width=(0, 2), sides=None):
    """Layers along y, numbered from 1. `FACE + k` is the top of layer k, and `FACE` the bottom of the first."""
    heights = np.r_[0, np.cumsum(thicknesses)]
    lines = np.interp(np.arange(cells_each * len(thicknesses) + 1) / cells_each, range(len(heights)), heights)
    regions = {k + 1: lambda x, k=k: (x[1] > heights[k]) & (x[1] < heights[k + 1]) for k in range(len(thicknesses))}
    boundaries = {FACE + k: at(1, each) for k, each in enumerate(heights)}
    boundaries[SIDES] = sides or at(0, along[0], along[-1])
    if is_3d(cell):
        boundaries[FRONT] = at(2, width[0], width[-1])
    return grid([along, lines, *([width] if is_3d(cell) else [])], cell, regions, boundaries)


class Column:
    """Layers of 2 × 2 µm between planes of symmetry, so that nothing fringes."""

    area = 4 * UM**2

    @staticmethod
    def device(thicknesses, solids, clamped, conductors, probe, cell="triangle", cells_each=2, **options):
        walls = [SIDES, FRONT] if is_3d(cell) else [SIDES]
        return emrom.Device(
            layered(thicknesses, [0, 1, 2], cell, cells_each),
            solids,
            supports={**dict.fromkeys(walls, "symmetry"), **({} if clamped is None else {FACE + clamped: "clamped"})},
            conductors=conductors,
            probes={"p": emrom.Probe([UM, probe * UM, UM][: 2 + is_3d(cell)], "y")},
            depth=None if is_3d(cell) else 2 * UM,
            **options,
        )
