"""The bridge as other programs write it."""

import pickle
import subprocess
import sys
from contextlib import contextmanager

import gmsh
import meshio
import numpy as np
from sketches import bridge, write_case

from emrom_fenicsx import load_case

# The drawing of the bridge as a Gmsh script, and its physical groups.
GEO = """
DefineConstant[length = 40];
Point(1) = {0, 0, 0}; Point(2) = {length, 0, 0}; Point(3) = {0, 1, 0};
Point(4) = {length, 1, 0}; Point(5) = {0, 1.5, 0}; Point(6) = {length, 1.5, 0};
Line(1) = {1, 2}; Line(2) = {3, 4}; Line(3) = {5, 6}; Line(4) = {1, 3}; Line(5) = {2, 4};
Line(6) = {3, 5}; Line(7) = {4, 6};
Curve Loop(1) = {1, 5, -2, -4}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -3, -6}; Plane Surface(2) = {2};
Transfinite Curve{1:3} = 5; Transfinite Curve{4:7} = 2; Transfinite Surface{1, 2};
"""
GROUPS = """
Physical Surface("beam") = {1}; Physical Surface("air") = {2}; Physical Surface("all") = {1, 2};
Physical Curve("anchors") = {-4, 5}; Physical Curve("top") = {2}; Physical Curve("electrode") = {3};
Physical Curve("level") = {1, 2, 3}; Physical Point("corner") = {1};
"""


@contextmanager
def gmsh_session():
    """Run Gmsh, silently, for the length of the block."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield
    finally:
        gmsh.finalize()


def saved_by_gmsh(path, script=GEO + GROUPS, **options):
    """Mesh a script with these of Gmsh's mesh options, save the mesh, and return its path."""
    path.with_suffix(".geo").write_text(script + "\n")
    with gmsh_session():
        gmsh.open(str(path.with_suffix(".geo")))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    return path


def saved_by_meshio(path, mesh, **options):
    """Save a mesh and return its path. meshio runs apart, since its HDF5 library clashes with that of DOLFINx."""
    script = "import pickle, sys; path, mesh, options = pickle.load(sys.stdin.buffer); mesh.write(path, **options)"
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps((path, mesh, options)), check=True)
    return path


def device_on(path, *overrides):
    """Return the device of the bridge's case on another mesh file."""
    return load_case(write_case(path.parent), [f"mesh.file='{path.name}'", *overrides]).device()


def saved_as_xdmf(path, *dims):
    """Save the groups of the bridge that have these dimensions as XDMF, and return the path."""
    sketch = bridge()
    groups = {key: rows for key, rows in sketch.groups.items() if key[0] in dims}
    cells = [({1: "line", 2: "triangle"}[dim], rows) for (dim, *_), rows in groups.items()]
    tags = [np.full(len(rows), number) for (_, number, _), rows in groups.items()]
    return saved_by_meshio(path, meshio.Mesh(sketch.points, cells, cell_data={"tags": tags}), data_format="XML")
