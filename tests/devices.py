"""Small devices on structured meshes, most of them with a solution in closed form."""

from functools import cache
from pathlib import Path

import numpy as np
from mpi4py import MPI

# isort: split
from dolfinx import mesh as meshes

import emrom_fenicsx as emrom

UM = 1e-6
EPS0 = 8.8541878188e-12
YOUNG, DENSITY = 154e9, 2330.0
SILICON = emrom.Solid(emrom.Isotropic(YOUNG, 0.0), DENSITY)
CASES = Path(__file__).parent / "cases"
SOFTENING = ('conductor.beam={dc="4 V", ac="45 mV"}',)


def case_problem(name, *overrides):
    return emrom.load_case(CASES / f"{name}.toml", overrides).problem()


@cache
def beam_bias(*overrides):
    """The paper's beam, with `ppf` unless told otherwise. Tests share it, and with it its factorisations."""
    return emrom.equilibrium(case_problem("beam", 'formulation="ppf"', *overrides))


def grid(lines, cell, regions, boundaries, bend=None):
    """A mesh with nodes on the given lines of each axis, in µm, and tags where functions of a midpoint are true."""
    counts, dim = [len(each) - 1 for each in lines], len(lines)
    create = meshes.create_rectangle if dim == 2 else meshes.create_box
    corners = [np.zeros(dim), np.array(counts, dtype=float)]
    mesh = create(MPI.COMM_WORLD, corners, counts, meshes.CellType[cell], ghost_mode=meshes.GhostMode.shared_facet)
    x = mesh.geometry.x
    for axis, each in enumerate(lines):
        x[:, axis] = np.asarray(each)[np.rint(x[:, axis]).astype(int)]
    tags = []
    for entity_dim, tests in ((dim, regions), (dim - 1, boundaries)):
        mesh.topology.create_entities(entity_dim)
        mesh.topology.create_connectivity(entity_dim, dim)
        numbers = mesh.topology.index_map(entity_dim)
        every = np.arange(numbers.size_local + numbers.num_ghosts, dtype=np.int32)
        middles, values = meshes.compute_midpoints(mesh, entity_dim, every).T, np.zeros(len(every), dtype=np.int32)
        for number, test in tests.items():
            values[test(middles)] = number
        tags.append(meshes.meshtags(mesh, entity_dim, every[values > 0], values[values > 0]))
    if bend:
        bend(x)
    x *= UM
    return mesh, *tags


def at(axis, *places):
    return lambda x: np.any([np.isclose(x[axis], each) for each in places], axis=0)


def bridge(cell="triangle", dc=20.0, ac=0.5, cells=6, solid=SILICON, air=None, **options):
    """A clamped beam of 60 × 2 µm under a gap of 1.5 µm. In 3D it is 4 µm wide."""
    width = [[0, 4]] if cell in ("tetrahedron", "hexahedron") else []
    mesh = grid(
        [np.linspace(0, 60, cells + 1), [0, 2, 2.6, 3.5], *width],
        cell,
        {1: lambda x: x[1] < 2, 2: lambda x: x[1] > 2},
        {11: lambda x: at(0, 0, 60)(x) & (x[1] < 2), 12: at(1, 2), 13: at(1, 3.5)},
    )
    parts = {
        "air": air or emrom.Air(2),
        "supports": {11: "clamped"},
        "conductors": {
            "beam": emrom.Conductor(region=1, dc=dc, ac=ac),
            "electrode": emrom.Conductor(boundary=13, faces=12, gap=1.5 * UM),
        },
        "damping": emrom.Damping(quality=50),
        "probes": {"mid": emrom.Probe([30 * UM, UM, UM][: 2 + len(width)], "y")},
    }
    return emrom.Device(mesh, {1: solid}, **({} if width else {"depth": 4 * UM}) | parts | options)


class Piston:
    """A rigid plate on a massless spring, between walls that let nothing fringe."""

    gap, area = UM, 4 * UM**2
    stiffness, mass = 1e6 * area / (2 * UM), DENSITY * area * UM
    pull_in = np.sqrt(8 * stiffness * gap**3 / (27 * EPS0 * area))

    @classmethod
    def device(cls, cell="triangle", dc=0.0, ac=0.0, permittivity=1.0, loads=None, quality=100):
        width = [[0, 2]] if cell in ("tetrahedron", "hexahedron") else []
        walls = {14: at(0, 0, 2), 15: at(2, 0, 2)} if width else {14: at(0, 0, 2)}
        mesh = grid(
            [[0, 1, 2], [0, 2, 3, 3.5, 4], *width],
            cell,
            {1: lambda x: x[1] < 2, 2: lambda x: (x[1] > 2) & (x[1] < 3), 3: lambda x: x[1] > 3},
            {11: at(1, 0), 12: at(1, 3), 13: at(1, 4), **walls},
        )
        return emrom.Device(
            mesh,
            {
                1: emrom.Solid(emrom.Isotropic(1e6, 0.0), 1e-7 * DENSITY, kinematics="linear"),
                2: emrom.Solid(emrom.Isotropic(1e12, 0.0), DENSITY, kinematics="linear"),
            },
            air=emrom.Air(3, permittivity),
            supports={11: "clamped", **dict.fromkeys(walls, "symmetry")},
            conductors={
                "plate": emrom.Conductor(region=[1, 2], dc=dc, ac=ac),
                "top": emrom.Conductor(boundary=13, faces=12, gap=cls.gap),
            },
            damping=emrom.Damping(quality=quality),
            probes={"centre": emrom.Probe([UM, 2.5 * UM, UM][: 2 + len(width)], "y")},
            loads=loads,
            depth=None if width else 2 * UM,
        )

    @classmethod
    def voltage(cls, share):
        """At which the plate rests at a share of the gap."""
        return np.sqrt(2 * cls.stiffness * share * (1 - share) ** 2 * cls.gap**3 / (EPS0 * cls.area))
