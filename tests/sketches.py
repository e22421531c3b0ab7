"""Tiny devices for tests: a mesh as plain arrays that can be altered and saved, and a case to go with it."""

from dataclasses import dataclass, replace

import numpy as np
import tomli_w

from emrom_fenicsx.app.case import load_case

# The sizes of the bridge, in micrometres.
LENGTH = 40.0
THICKNESS = 1.0
GAP = 0.5

# Gmsh's type of the element with each (dimension, number of nodes).
_GMSH_TYPES = {(1, 2): 1, (2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 6): 6}

# The case file of the bridge.
TABLES = {
    "formulation": "energy",
    "mesh": {"file": "bridge.msh", "unit": "um", "depth": "10 um"},
    "solid": {"beam": {"young": "160 GPa", "poisson": 0.2, "density": "2330 kg/m^3"}},
    "air": {"region": "air"},
    "support": {"anchors": "clamped"},
    "conductor": {
        "beam": {"region": "beam", "dc": "50 V", "ac": "0.5 V"},
        "electrode": {"boundary": "electrode", "faces": "top", "gap": "0.5 um"},
    },
    "damping": {"quality": 500},
    "probe": {"mid": {"point": [20.0, 0.5], "direction": "y"}},
}


@dataclass(frozen=True)
class Sketch:
    """A mesh as plain arrays. `groups` holds, for each (dimension, number, name), rows of indices into `points`."""

    points: np.ndarray
    groups: dict

    def __getitem__(self, name):
        return self.groups[self.key_of(name)]

    def key_of(self, name):
        """Return the (dimension, number, name) of the first group with this name."""
        return next(key for key in self.groups if key[2] == name)

    def with_group(self, dim, number, name, rows):
        """Return the sketch with this group, which replaces any of the same dimension and number."""
        others = {key: each for key, each in self.groups.items() if key[:2] != (dim, number)}
        return replace(self, groups=others | {(dim, number, name): np.array(rows)})

    def mapped(self, matrix, shift=0.0):
        """Return the sketch with each point x moved to matrix · x + shift."""
        return replace(self, points=self.points @ np.transpose(matrix) + shift)

    def shuffled(self, seed):
        """Return the sketch with its nodes, its elements and the vertices of each simplex in a random order."""
        random = np.random.default_rng(seed)
        order = random.permutation(len(self.points))
        new_index = order.argsort()
        groups = {}
        for key, rows in self.groups.items():
            elements = random.permutation(new_index[rows])
            groups[key] = random.permuted(elements, axis=1)
        return Sketch(self.points[order], groups)

    def msh(self, numbers=None):
        """Return the text of a file in Gmsh's format 2.2. The nodes have these numbers, or else count from 1."""
        numbers = np.arange(1, len(self.points) + 1) if numbers is None else numbers
        names = [f'{dim} {number} "{name}"' for dim, number, name in self.groups if name]
        nodes = [f"{number} {x!r} {y!r} {z!r}" for number, (x, y, z) in zip(numbers, self.points.tolist(), strict=True)]
        elements = [
            f"{_GMSH_TYPES[dim, len(row)]} 2 {number} {number} {' '.join(map(str, numbers[row]))}"
            for (dim, number, _), rows in self.groups.items()
            for row in rows
        ]
        numbered_elements = [f"{number} {element}" for number, element in enumerate(elements, start=1)]
        lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
        for section, entries in {"PhysicalNames": names, "Nodes": nodes, "Elements": numbered_elements}.items():
            lines += [f"${section}", str(len(entries)), *entries, f"$End{section}"]
        return "\n".join(lines) + "\n"


def bridge(columns=8, air_rows=1):
    """Return a beam of one row of triangles, clamped at both ends, under air and an electrode, in micrometres."""
    heights = [0, *np.linspace(THICKNESS, THICKNESS + GAP, air_rows + 1)]
    x, y = np.meshgrid(np.linspace(0, LENGTH, columns + 1), heights)
    node = np.arange(x.size).reshape(x.shape)
    # The corners of each rectangle of the grid, counterclockwise from its lower left.
    a, b, c, d = node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]
    triangles = np.stack([a, b, c, a, c, d], axis=-1)
    lines = np.stack([node[:, :-1], node[:, 1:]], axis=-1)
    groups = {
        (2, 1, "beam"): triangles[0].reshape(-1, 3),
        (2, 2, "air"): triangles[1:].reshape(-1, 3),
        (1, 3, "anchors"): node[:2, [0, -1]].T,
        (1, 4, "top"): lines[1],
        (1, 5, "electrode"): lines[-1],
        (1, 6, "bottom"): lines[0],
    }
    return Sketch(np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]), groups)


def write_case(folder, sketch=None, **tables):
    """Save the bridge and return its case file. Each given table replaces the bridge's, and None removes it."""
    (folder / "bridge.msh").write_text((sketch or bridge()).msh(), encoding="utf-8")
    path = folder / "bridge.toml"
    kept = {name: table for name, table in (TABLES | tables).items() if table is not None}
    path.write_text(tomli_w.dumps(kept), encoding="utf-8")
    return path


def device_of(folder, sketch=None, *overrides, **tables):
    """Return the device of the case that `write_case` saves, with these lines of TOML as overrides."""
    return load_case(write_case(folder, sketch, **tables), overrides).device()


def measure(mesh, dim, entities):
    """Return the length, area or volume of cells or of straight facets, and its first moment, in micrometres."""
    # Imported here, so that a test of the case file alone does not load DOLFINx.
    import basix
    from dolfinx.mesh import entities_to_geometry

    from emrom_fenicsx.fe.statement.compat import coordinate_element, geometry_nodes

    tdim = mesh.topology.dim
    entities = entities[entities < mesh.topology.index_map(dim).size_local]
    element = coordinate_element(mesh)
    if dim == tdim:
        nodes = geometry_nodes(mesh)[entities]
    else:
        facet_type = basix.cell.subentity_types(element.cell_type)[dim][0]
        element = basix.create_element(basix.ElementFamily.P, facet_type, 1)
        nodes = entities_to_geometry(mesh, dim, entities)[:, : element.dim]
    points, weights = basix.make_quadrature(element.cell_type, 8)
    coordinates = mesh.geometry.x[nodes, :tdim] * 1e6
    basis_and_gradient = element.tabulate(1, points)[..., 0]
    x, *tangents = np.einsum("dqn,cnx->dcqx", basis_and_gradient, coordinates)
    jacobian = np.stack(tangents, axis=-2)
    sizes = np.sqrt(np.linalg.det(jacobian @ jacobian.swapaxes(-1, -2))) * weights
    return mesh.comm.allreduce(np.array([sizes.sum(), *np.einsum("cq,cqx->x", sizes, x)]))


def assert_is_the_bridge(device):
    """Assert that every set that a formulation asks for has the size and the centroid of the drawing."""
    expected = [
        (2, device.solid_cells, LENGTH * THICKNESS, THICKNESS / 2),
        (2, device.air_cells, LENGTH * GAP, THICKNESS + GAP / 2),
        (1, device.clamped, 2 * THICKNESS, THICKNESS / 2),
        (1, device.interface, LENGTH, THICKNESS),
        (1, device.conductor_facets("beam"), LENGTH, THICKNESS),
        (1, device.conductor_facets("electrode"), LENGTH, THICKNESS + GAP),
        (1, device.plates()[0].facets, LENGTH, THICKNESS),
    ]
    for dim, entities, size, height in expected:
        np.testing.assert_allclose(measure(device.mesh, dim, entities), size * np.array([1, LENGTH / 2, height]), 1e-9)
    np.testing.assert_allclose(device.probes["mid"].point, [20e-6, 0.5e-6])
    np.testing.assert_allclose(device.probes["mid"].direction, [0, 1])
