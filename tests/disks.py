"""An eighth of a disk, between planes of symmetry that meet at 45°, and the quarter that is made of two such."""

import numpy as np
from devices import SILICON, UM, at, grid

# isort: split
from dolfinx import mesh as meshes

import emrom_fenicsx as emrom

RADIUS, GAP = 10.0, 1.0
"""In µm."""
SOLID, AIR = 1, 2
CUTS, RIM, FACE, ELECTRODE = 11, 12, 13, 14


def sector(radii, heights, regions, boundaries, is_eighth):
    """A quarter of a disk, or its half below the diagonal. The tests for its tags take the radius and the height.

    It is a square's grid with each ring of nodes bent into an arc, and is its own mirror image in the diagonal.
    """
    mesh, *_ = grid([radii, radii, *heights], "tetrahedron" if heights else "triangle", {}, {})
    tdim = mesh.topology.dim
    if is_eighth:
        mesh, *_ = meshes.create_submesh(mesh, tdim, meshes.locate_entities(mesh, tdim, lambda x: x[1] < x[0] + 1e-12))
    cuts = {CUTS: lambda x: at(1, 0)(x) | (np.isclose(x[0], x[1]) if is_eighth else at(0, 0)(x))}
    tags = []
    for dim, tests, cut_tests in ((tdim, regions, {}), (tdim - 1, boundaries, cuts)):
        mesh.topology.create_entities(dim)
        mesh.topology.create_connectivity(dim, tdim)
        numbers = mesh.topology.index_map(dim)
        every = np.arange(numbers.size_local + numbers.num_ghosts, dtype=np.int32)
        x, values = meshes.compute_midpoints(mesh, dim, every).T / UM, np.zeros_like(every)
        for number, test in tests.items():
            values[test(x[:2].max(axis=0), x[2])] = number
        for number, test in cut_tests.items():
            values[test(x)] = number
        tags.append(meshes.meshtags(mesh, dim, every[values > 0], values[values > 0]))
    x = mesh.geometry.x
    radius = x[:, :2].max(axis=1)
    angle = np.pi / 4 * (1 + (x[:, 1] - x[:, 0]) / np.where(radius > 0, radius, 1))
    x[:, 0], x[:, 1] = radius * np.cos(angle), radius * np.sin(angle)
    return mesh, *tags


def breathing_disk(dc=0.0, rings=20, supports=None, **options):
    """An eighth of a free disk in 2D, with a ring of air between it and an electrode."""
    mesh = sector(
        [*np.linspace(0, RADIUS, rings + 1), RADIUS + GAP],
        [],
        {SOLID: lambda r, _: r < RADIUS, AIR: lambda r, _: r > RADIUS},
        {RIM: lambda r, _: np.isclose(r, RADIUS), ELECTRODE: lambda r, _: np.isclose(r, RADIUS + GAP)},
        is_eighth=True,
    )
    probes = {"along": emrom.Probe([RADIUS * UM, 0], "x")}
    probes["oblique"] = emrom.Probe(np.full(2, RADIUS * UM / np.sqrt(2)), [1, 1])
    return _device(mesh, dc, {CUTS: "symmetry"} | (supports or {}), probes, **options)


def clamped_disk(dc=0.0, rings=3, is_eighth=True, **options):
    """A part of a clamped plate in 3D, 0.5 µm thick, with a layer of air between it and an electrode."""
    mesh = sector(
        np.linspace(0, RADIUS, rings + 1),
        [[-0.5, 0, GAP]],
        {SOLID: lambda _, z: z < 0, AIR: lambda _, z: z > 0},
        {
            RIM: lambda r, z: np.isclose(r, RADIUS) & (z < 0),
            FACE: lambda _, z: np.isclose(z, 0),
            ELECTRODE: lambda _, z: np.isclose(z, GAP),
        },
        is_eighth,
    )
    return _device(mesh, dc, {CUTS: "symmetry", RIM: "clamped"}, {"centre": emrom.Probe([0, 0, 0], "z")}, **options)


def _device(mesh, dc, supports, probes, **options):
    return emrom.Device(
        mesh,
        {SOLID: SILICON},
        air=emrom.Air(AIR),
        supports=supports,
        conductors={
            "disk": emrom.Conductor(region=SOLID, dc=dc, ac=dc / 100),
            "electrode": emrom.Conductor(boundary=ELECTRODE),
        },
        damping=emrom.Damping(quality=100),
        probes=probes,
        **options,
    )
