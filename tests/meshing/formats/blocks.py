"""One cantilever of 40 × 2 × 4 µm in any cells, and writers of the formats that Gmsh does not write well."""

from itertools import product

import numpy as np

from emrom_fenicsx.meshing.formats import read_contents

from .writers import saved_by_gmsh

_START = "Point(1) = {0, 0, 0}; edge() = Extrude{0, 2, 0}{Point{1}; Layers{2};};\n"
_GROUPS = """
Physical Volume("beam") = Volume{:};
Physical Surface("root") = Surface In BoundingBox{-1e-3, -1, -1, 1e-3, 3, 5};
"""


def _extruded(face, body):
    return f"""{_START}face() = Extrude{{0, 0, 4}}{{Curve{{edge(1)}}; Layers{{2}}; {face}}};
    Extrude{{40, 0, 0}}{{Surface{{face(1)}}; Layers{{16}}; {body}}}{_GROUPS}"""


SCRIPTS = {
    "tetrahedra": _extruded("", ""),
    "prisms": _extruded("", "Recombine;"),
    "hexahedra": _extruded("Recombine;", "Recombine;"),
    # Gmsh joins the bricks of the first half to the tetrahedra of the second by pyramids.
    "mixed": f"""{_START}face() = Extrude{{0, 0, 4}}{{Curve{{edge(1)}}; Layers{{2}}; Recombine;}};
    half() = Extrude{{20, 0, 0}}{{Surface{{face(1)}}; Layers{{8}}; Recombine;}};
    Extrude{{20, 0, 0}}{{Surface{{half(0)}};}} Mesh.MeshSizeMax = 2;{_GROUPS}""",
}
# The vertices of each shape in its reference cell, as Gmsh numbers them.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CORNERS = {
    "triangle": [(0, 0), (1, 0), (0, 1)],
    "quadrilateral": _SQUARE,
    "tetrahedron": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "pyramid": [*((*xy, 0) for xy in _SQUARE), (0.5, 0.5, 1)],
    "prism": [(*xy, z) for z in (0, 1) for xy in ((0, 0), (1, 0), (0, 1))],
    "hexahedron": [(*xy, z) for z, xy in product((0, 1), _SQUARE)],
}
# The edges in the order of their nodes, with the vertices counted from 1, as the two programs' manuals draw them.
_ABAQUS_EDGES = {
    "tetrahedron": "12 23 31 14 24 34",
    "prism": "12 23 31 45 56 64 14 25 36",
    "hexahedron": "12 23 34 41 56 67 78 85 15 26 37 48",
}
_NASTRAN_EDGES = _ABAQUS_EDGES | {
    "pyramid": "12 23 34 41 15 25 35 45",
    "prism": "12 23 31 14 25 36 45 56 64",
    "hexahedron": "12 23 34 41 15 26 37 48 56 67 78 85",
}


class Block:
    """The cantilever's nodes, numbered from 1, and its cells and the facets of its root by shape."""

    def __init__(self, folder, cells, **options):
        contents = read_contents(saved_by_gmsh(folder / "source.msh", SCRIPTS[cells], **options))
        self.points = contents.points
        self.cells, self.root = (
            [(each.shape, contents.rows(each.nodes)) for each in contents.elements if each.label.name == name]
            for name in ("beam", "root")
        )
        self.root_nodes = np.unique(np.concatenate([nodes.ravel() for _, nodes in self.root])) + 1

    def by_edges(self, edges):
        """Yield each cell's shape and nodes. The node on an edge is found by where it lies."""
        for shape, nodes in self.cells:
            count = len(_CORNERS[shape])
            for row in nodes:
                pairs = [[int(k) - 1 for k in word] for word in edges[shape].split()] if len(row) > count else []
                middles = self.points[row[pairs]].mean(axis=1) if pairs else np.empty((0, 3))
                nearest = np.linalg.norm(self.points[row] - middles[:, None], axis=2).argmin(axis=1)
                yield shape, [*(row[:count] + 1), *(row[nearest] + 1)]

    def abaqus(self):
        lines = ["*Node", *(f"{k}, {x!r}, {y!r}, {z!r}" for k, (x, y, z) in enumerate(self.points.tolist(), 1))]
        for k, (_, nodes) in enumerate(self.by_edges(_ABAQUS_EDGES), 1):
            lines += [f"*Element, type=C3D{len(nodes)}, elset=beam", ", ".join(map(str, [k, *nodes]))]
        return "\n".join([*lines, "*Nset, nset=root", *map(str, self.root_nodes), ""])

    def nastran(self, style):
        names = {"tetrahedron": "CTETRA", "pyramid": "CPYRAM", "prism": "CPENTA", "hexahedron": "CHEXA"}
        digits = 12 if style == "large" else 6
        cards = [["GRID", k, "", *(f"{x:.9f}"[:digits] for x in point)] for k, point in enumerate(self.points, 1)]
        cards += [[names[shape], k, 7, *nodes] for k, (shape, nodes) in enumerate(self.by_edges(_NASTRAN_EDGES), 1)]
        cards.append(["SPC1", 3, 123, *self.root_nodes])
        width, count = (16, 4) if style == "large" else (8, 8)
        lines = ["SOL 103", "CEND", "BEGIN BULK", "$ A comment, with a comma"]
        for name, *fields in cards:
            for start in range(0, len(fields), count):
                mark = ("" if start else name) + {"large": "*", "small": "+" * bool(start), "free": ""}[style]
                words = list(map(str, fields[start : start + count]))
                fixed = mark.ljust(8) + "".join(word.rjust(width) for word in words)
                lines.append(",".join([mark, *words]) if style == "free" else fixed)
        return "\n".join([*lines, "ENDDATA", ""])

    def comsol(self, version=4):
        names = dict(zip(_CORNERS, ("tri", "quad", "tet", "pyr", "prism", "hex"), strict=True))
        lines = ["# Created by a test", "0 1", "3 # number of tags", *["5 mesh1"] * 3, "3", *["3 obj"] * 3]
        lines += ["0 0 1", "4 Mesh # class", f"{version} # version", "3 # sdim", str(len(self.points)), "0"]
        lines += [" ".join(map(repr, point)) for point in self.points.tolist()]
        lines.append(str(len(self.cells) + len(self.root)))
        for entity, blocks in ((4, self.root), (1, self.cells)):
            for shape, nodes in blocks:
                name = names[shape] + "2" * (nodes.shape[1] > len(_CORNERS[shape]))
                lines += [f"{len(name)} {name} # type name", str(nodes.shape[1]), str(len(nodes))]
                lines += [" ".join(map(str, self._by_place(shape, row))) for row in nodes]
                lines += ["3", "1", "0.5 0.5 0.5"] * (version < 4)
                lines += [str(len(nodes)), *[str(entity)] * len(nodes), *["0"] * (version < 4)]
        for label, dim, entity in (("beam", 3, 1), ("root", 2, 4)):
            lines += ["0 0 1", "9 Selection", "0", f"4 {label} # Label", "5 mesh1", str(dim), "1", str(entity)]
        return "\n".join([*lines, ""])

    def _by_place(self, shape, row):
        """Return the vertices and then the other nodes, each by rising z, y and x in the reference cell."""
        corners = np.array(_CORNERS[shape], dtype=float)
        weights = np.array(list(product((0, 1), repeat=len(corners)))[1:], dtype=float)
        weights = weights[np.argsort(weights.sum(axis=1), kind="stable")]
        weights /= weights.sum(axis=1, keepdims=True)
        distances = np.linalg.norm(weights @ self.points[row[: len(corners)]] - self.points[row, None], axis=2)
        places = (weights[(distances < 1e-9).argmax(axis=1)] @ corners).round(6)
        return row[np.lexsort([*places.T, np.arange(len(row)) >= len(corners)])]
