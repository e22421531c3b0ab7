"""Cells of second and third order keep their shape, in every format."""

import math

import meshio
import pytest
from meshing.formats.writers import saved_by_gmsh, saved_by_meshio
from pytest import approx
from sketches import measure

from emrom_fenicsx import Device, Isotropic, Solid, read_mesh

# A quarter of a ring, with radii 1 and 2, and what makes it 1 high.
RING = """
Point(1) = {1, 0, 0};
edge() = Extrude{1, 0, 0}{Point{1}; Layers{2};};
face() = Extrude{{0, 0, 1}, {0, 0, 0}, Pi / 2}{Curve{edge(1)}; Layers{6}; RECOMBINE};
"""
FLAT = 'Physical Surface("ring") = {face(1)}; Physical Curve("end") = {edge(1)};'
HIGH = """
body() = Extrude{0, 0, 1}{Surface{face(1)}; Layers{2}; RECOMBINE};
Physical Volume("ring") = {body(1)}; Physical Surface("end") = {body(2)};
"""


@pytest.mark.parametrize(("suffix", "tdim"), [(".msh", 2), (".msh", 3), (".inp", 2), (".inp", 3), (".xdmf", 3)])
@pytest.mark.parametrize(("recombine", "incomplete"), [(0, 0), (1, 0), (1, 1)])
def test_curved_cells_follow_the_circle(tmp_path, suffix, tdim, recombine, incomplete):
    """Straight cells would miss the ring's volume by 1%."""
    script = (RING + (FLAT if tdim == 2 else HIGH)).replace("RECOMBINE", "Recombine;" * recombine)
    path = tmp_path / ("a.inp" if suffix == ".inp" else "a.msh")
    saved_by_gmsh(path, script, ElementOrder=2, SecondOrderIncomplete=incomplete, MshFileVersion=2.2)
    if suffix == ".xdmf":
        path = saved_by_meshio(tmp_path / "a.xdmf", meshio.read(path, "gmsh"), data_format="XML")
    ring, end = ("ring", "end") if suffix != ".xdmf" else (1, 2)
    device = Device(read_mesh(path, 1e-6), {ring: Solid(Isotropic(1, 0), 1)}, supports={end: "clamped"})
    assert measure(device.mesh, tdim, device.solid_cells)[:3] == approx([3 * math.pi / 4, 7 / 3, 7 / 3], rel=1e-4)
    assert measure(device.mesh, tdim - 1, device.clamped)[:3] == approx([1, 1.5, 0])


def test_cubic_cells_are_read(tmp_path):
    mesh = read_mesh(saved_by_gmsh(tmp_path / "a.msh", (RING + FLAT).replace("RECOMBINE", ""), ElementOrder=3), 1e-6)
    assert measure(mesh.mesh, 2, mesh.entities(2, "ring", ""))[0] == approx(3 * math.pi / 4, rel=1e-5)
