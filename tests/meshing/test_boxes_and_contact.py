"""Groups that are given by boxes, cells of mixed shapes, and parts that touch without being joined."""

import pickle
import re

import numpy as np
import pytest
from meshing.formats.writers import GEO, saved_by_gmsh
from mpi4py import MPI
from pytest import approx
from sketches import Sketch, assert_is_the_bridge, device_of, measure, write_case

import emrom_fenicsx as emrom

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")

BY_BOXES = {
    "mesh": {"file": "bare.msh", "unit": "um", "depth": "10 um"},
    "region": {"beam": {"box": [0, 0, 40, 1]}},
    "boundary": {"left": {"box": [0, 0, 0, 1]}, "right": {"box": [40, 1, 0, 40, 0, 0]}},
    "support": {"left": "clamped", "right": "clamped"},
    "air": {"region": {"box": [-1, -1, 50, 50]}},
    "conductor": {
        "beam": {"region": "beam"},
        "electrode": {"boundary": {"box": [0, 1.5, 40, 1.5]}, "faces": [{"box": [0, 1, 40, 1]}], "gap": "0.5 um"},
    },
}
SILICON = emrom.Solid(emrom.Isotropic(160e9, 0.0), 2330)


@pytest.fixture
def folder(tmp_path):
    saved_by_gmsh(tmp_path / "bare.msh", GEO)
    return tmp_path


def test_a_mesh_with_no_groups_is_a_device_by_boxes(folder):
    case = emrom.load_case(write_case(folder, **BY_BOXES))
    assert_is_the_bridge(pickle.loads(pickle.dumps(case)).device())
    assert emrom.load_case(case.path, ["region.beam.box=[0, 0, 40, 1.01]"]).fingerprint() != case.fingerprint()


@pytest.mark.parametrize(
    ("override", "kind", "message"),
    [
        (
            "boundary.left.box=[-2, 0, -1, 1]",
            emrom.InputError,
            '"left" holds no whole facet.*between (0, 0, 0) and (40',
        ),
        ("region.beam.box=[0, 5, 40, 6]", emrom.InputError, '"beam" holds the centre of no cell'),
        ("region.beam.box=[0, 0, 40]", emrom.InputError, "A box is "),
        ("region.beam.box=[0, 0, 40, 1.3]", emrom.ResultWarning, '"beam" cuts through'),
    ],
)
def test_a_box_that_misses_says_so(folder, override, kind, message):
    with pytest.raises(kind, match=".*".join(map(re.escape, message.split(".*")))):
        device_of(folder, None, override, **BY_BOXES)


def mesh_of(folder, script):
    path = folder / "a.geo"
    if MPI.COMM_WORLD.rank == 0:
        path.write_text(f'SetFactory("OpenCASCADE");\n{script}')
    return emrom.read_mesh(path, 1e-6)


@pytest.mark.parallel
@pytest.mark.parametrize("incomplete", [0, 1])
def test_triangles_and_quadrilaterals_of_second_order_are_split_and_stay_curved(shared_path, incomplete):
    tagged = mesh_of(
        shared_path,
        f"""Disk(1) = {{0, 0, 0, 1}}; Disk(2) = {{0, 0, 0, 2}}; Coherence; Recombine Surface{{1}};
        MeshSize{{:}} = 0.4; Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = {incomplete};
        Physical Surface("core") = {{1}}; Physical Surface("both") = {{1, 2}};""",
    )
    areas = [measure(tagged.mesh, 2, tagged.entities(2, name, ""))[0] for name in ("core", "both")]
    assert areas == approx([np.pi, 4 * np.pi], rel=1e-4)
    assert len(emrom.Device(tagged, {"both": SILICON}).solid_cells)


@pytest.mark.parallel
@pytest.mark.parametrize(
    "script",
    [
        "Rectangle(1) = {0, 0, 0, 10, 2}; Rectangle(2) = {10, -3.3, 0, 5, 8}; MeshSize{:} = 2;",
        # The nodes of the hub and of the rim lie on one circle, and on no chord of the other.
        """Disk(1) = {0, 0, 0, 5}; Disk(3) = {0, 0, 0, 9}; BooleanDifference(2) = {Surface{3}; Delete;}{Surface{1};};
        Delete{Surface{1};} Disk(1) = {0, 0, 0, 5}; Rotate{{0, 0, 1}, {0, 0, 0}, 0.1}{Surface{1};}""",
        "Box(1) = {-9, -1, 0, 18, 2, 1}; Box(2) = {-1, -9, 1, 2, 18, 1}; MeshSize{:} = 3;",
    ],
    ids=["flat", "curved", "crossing"],
)
def test_solids_that_touch_where_their_nodes_do_not_match_are_refused_with_the_place(shared_path, script):
    with pytest.raises(emrom.InputError, match=r"touch at \(.*\), but their nodes do not match"):
        len(emrom.Device(mesh_of(shared_path, script), {"all": SILICON}).solid_cells)


@pytest.mark.parallel
def test_a_narrow_curved_gap_is_no_contact(shared_path):
    script = """Disk(1) = {0, 0, 0, 5}; Disk(3) = {0, 0, 0, 9}; Disk(4) = {0, 0, 0, 5.02};
    BooleanDifference(2) = {Surface{3}; Delete;}{Surface{4}; Delete;};
    Rotate{{0, 0, 1}, {0, 0, 0}, 0.1}{Surface{1};} Mesh.ElementOrder = 2; MeshSize{:} = 2;"""
    assert len(emrom.Device(mesh_of(shared_path, script), {"all": SILICON}).solid_cells)


@pytest.mark.parallel
def test_a_cut_whose_faces_are_split_along_other_diagonals_only_warns(shared_path):
    # Each pair of tetrahedra has the unit square for its base, one above it and one below.
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]] * 2 + [[0.5, 0.5, 1], [0.5, 0.5, -1]], dtype=float)
    cells = np.array([[0, 1, 2, 8], [0, 2, 3, 8], [4, 5, 7, 9], [5, 6, 7, 9]])
    if MPI.COMM_WORLD.rank == 0:
        (shared_path / "a.msh").write_text(Sketch(points, {(3, 1, "both"): cells}).msh())
    with pytest.warns(emrom.ResultWarning, match="is cut at"):
        len(emrom.Device(emrom.read_mesh(shared_path / "a.msh", 1e-6), {"both": SILICON}).solid_cells)
