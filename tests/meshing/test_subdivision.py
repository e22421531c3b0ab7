"""Split cells fill the same regions and boundaries, and a kept mesh comes back the same."""

from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx
from sketches import measure

import emrom_fenicsx as emrom
from emrom_fenicsx.meshing.kept import read_kept, write_kept
from emrom_fenicsx.meshing.reading import divided, read_whole
from emrom_fenicsx.meshing.subdivision import subdivided
from emrom_fenicsx.meshing.topology import count, outline

# Two halves of a block of 4 × 2 × 1, with groups that overlap and a boundary between them.
BLOCK = """
DefineConstant[dimension = 2, bricks = 0];
SetFactory("OpenCASCADE");
If (dimension == 2)
  Rectangle(1) = {0, 0, 0, 2, 2}; Rectangle(2) = {2, 0, 0, 2, 2}; Coherence;
  Physical Surface("left") = {1}; Physical Surface("all") = {1, 2};
  Physical Curve("seam") = Curve In BoundingBox{1.9, -1, -1, 2.1, 3, 2};
Else
  Box(1) = {0, 0, 0, 2, 2, 1}; Box(2) = {2, 0, 0, 2, 2, 1}; Coherence;
  Physical Volume("left") = {1}; Physical Volume("all") = {1, 2};
  Physical Surface("seam") = Surface In BoundingBox{1.9, -1, -1, 2.1, 3, 2};
EndIf
Transfinite Curve{:} = 3;
If (bricks)
  Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};
EndIf
"""
DISK = """
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1}; MeshSize{:} = 0.5; Mesh.ElementOrder = 2;
Physical Surface("all") = {1};
"""


def whole_of(folder, text, **parameters):
    (folder / "part.geo").write_text(text)
    return read_whole(folder / "part.geo", 1e-6, parameters, None, None)


def split_twice(whole):
    random = np.random.default_rng(1)
    for _ in range(2):
        whole = subdivided(whole, random.random(len(whole.cells)) < 0.3)
    return whole


@pytest.mark.parametrize("bricks", [0, 1])
@pytest.mark.parametrize("dimension", [2, 3])
def test_split_cells_conform_and_keep_their_groups(tmp_path, dimension, bricks):
    coarse = whole_of(tmp_path, BLOCK, dimension=dimension, bricks=bricks)
    fine = split_twice(coarse)
    tagged = divided(fine, MPI.COMM_SELF, "part")
    mesh, everything = tagged.mesh, tagged.entities(dimension, "all", "")
    assert count(mesh, dimension, everything) == len(fine.cells) > 2 * len(coarse.cells)
    assert measure(mesh, dimension, tagged.entities(dimension, "left", ""))[:2] == approx([4, 4])
    assert measure(mesh, dimension - 1, tagged.entities(dimension - 1, "seam", ""))[:2] == approx([2, 4])
    # A hanging node would show as surface inside the block.
    assert measure(mesh, dimension - 1, outline(mesh, everything))[0] == approx(12 if dimension == 2 else 28)


def test_curved_cells_stay_curved(tmp_path):
    tagged = divided(split_twice(whole_of(tmp_path, DISK)), MPI.COMM_SELF, "part")
    assert measure(tagged.mesh, 2, tagged.entities(2, "all", ""))[0] == approx(np.pi, rel=3e-4)


def test_a_kept_mesh_comes_back_node_for_node_and_a_damaged_one_is_refused(tmp_path):
    whole, path = split_twice(whole_of(tmp_path, BLOCK)), tmp_path / "mesh.npz"
    write_kept(path, whole)
    back = read_kept(path)
    assert (back.points == whole.points).all() and (back.cells == whole.cells).all()
    assert (back.frame, back.pieces) == (whole.frame, whole.pieces)
    assert {label: each.tolist() for label, each in back.members.items()} == {
        label: each.tolist() for label, each in whole.members.items()
    }
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(emrom.InputError, match=r"mesh\.npz.*damaged"):
        emrom.read_mesh(path, comm=MPI.COMM_SELF)


def test_a_kept_mesh_of_format_1_opens():
    tagged = emrom.read_mesh(Path(__file__).parents[1] / "stored" / "mesh-format-1.npz", comm=MPI.COMM_SELF)
    assert measure(tagged.mesh, 2, tagged.entities(2, "left", ""))[0] == approx(4)
    assert measure(tagged.mesh, 1, tagged.entities(1, "seam", ""))[0] == approx(2)
