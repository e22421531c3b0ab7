"""Untidy meshes give the same device, and unsound ones a message."""

import unicodedata
from dataclasses import replace

import numpy as np
import pytest
from sketches import TABLES, Sketch, assert_is_the_bridge, bridge, device_of, write_case

import emrom_fenicsx as emrom
from emrom_fenicsx import InputError
from emrom_fenicsx.meshing.topology import count as count_entities

pytestmark = pytest.mark.parallel

SILICON = TABLES["solid"]["beam"]


def test_gaps_in_the_numbering_and_unused_nodes_change_nothing(tmp_path):
    sketch = bridge()
    sketch = replace(sketch, points=np.vstack([sketch.points, [[1e3, 0, 7], [0, 0, 0]]]))
    case = write_case(tmp_path)
    (tmp_path / "bridge.msh").write_text(sketch.msh(numbers=10**9 - 17 * np.arange(len(sketch.points))))
    assert_is_the_bridge(emrom.load_case(case).device())


@pytest.mark.parametrize("seed", range(3))
def test_renumbered_and_clockwise_cells_change_nothing(tmp_path, seed):
    assert_is_the_bridge(device_of(tmp_path, bridge().shuffled(seed)))


@pytest.mark.parametrize(("first", "second", "normal"), [(0, 1, 2), (0, 2, 1), (1, 2, 0)])
def test_a_mesh_may_lie_in_any_plane_with_the_axes_of_its_file(tmp_path, first, second, normal):
    axes = np.eye(3)[[first, second, normal]].T
    probe = {"point": (axes @ [20, 0.5, 7]).tolist(), "direction": "xyz"[second]}
    solid = SILICON | {"prestress": {"xyz"[first] * 2: "5 Pa", "xyz"[normal] * 2: "9 Pa"}}
    device = device_of(tmp_path, bridge().mapped(axes, 7 * axes[:, 2]), probe={"mid": probe}, solid={"beam": solid})
    assert_is_the_bridge(device)
    assert device.prestress("beam").tolist() == [[5, 0], [0, 0]]


def test_an_entity_may_be_in_several_groups_and_a_tag_in_several_dimensions(tmp_path):
    sketch = bridge()
    sketch = sketch.with_group(2, 3, "anchors", np.vstack([sketch["beam"], sketch["air"]]))
    assert_is_the_bridge(device_of(tmp_path, sketch.with_group(1, 1, "beam", sketch["top"])))


def test_tags_may_be_lists_of_names_and_numbers(tmp_path):
    sketch = bridge()
    air = sketch["air"]
    electrode = sketch["electrode"]
    sketch = sketch.with_group(2, 2, "air", air[:9]).with_group(2, 7, None, air[6:])
    sketch = sketch.with_group(1, 5, "electrode", electrode[:3]).with_group(1, 7, "rest", electrode[3:])
    assert_is_the_bridge(
        device_of(tmp_path, sketch, "air.region=['air', 7]", "conductor.electrode.boundary=[5, 'rest']")
    )


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_names_may_have_spaces_and_accents(tmp_path, encoding):
    name = "poutre encastrée"
    decomposed = unicodedata.normalize("NFD", name)
    case = write_case(tmp_path, solid={decomposed: SILICON})
    (tmp_path / "bridge.msh").write_text(bridge().msh().replace("beam", name), encoding=encoding)
    assert_is_the_bridge(emrom.load_case(case, [f"conductor.beam.region='{name}'"]).device())


def test_a_region_that_is_not_listed_is_ignored_whatever_its_cells(tmp_path):
    """The electrode is meshed, in quadrilaterals, so its boundary lies inside the mesh."""
    sketch = bridge()
    edges = sketch["electrode"]
    count = len(sketch.points)
    sketch = replace(sketch, points=np.vstack([sketch.points, np.add(sketch.points, [0, 1, 0])]))
    sketch = sketch.with_group(2, 9, "metal", np.hstack([edges, edges[:, ::-1] + count]))
    assert_is_the_bridge(device_of(tmp_path, sketch))
    # With all regions, the quadrilaterals are split.
    whole = emrom.read_mesh(tmp_path / "bridge.msh")
    assert count_entities(whole.mesh, 2, whole.entities(2, "metal", "")) == 2 * len(edges)


def with_point(index, point):
    """Return the bridge with one node moved to the point."""
    points = bridge().points
    points[index] = point
    return replace(bridge(), points=points)


@pytest.mark.parametrize(
    ("sketch", "message"),
    [
        (with_point(10, [5, 0, 0]), r'degenerate cells.* "beam", at \('),
        (with_point(10, [5, np.nan, 0]), "NaN"),
        (with_point(10, [5, 1, 1]), "do not lie in one plane"),
        (with_point(10, [5, -0.5, 0]), "overlap"),
        (bridge().with_group(2, 7, "more", [[0, 10, 19]]), "overlap"),
        (Sketch(bridge().points, {(2, 1, "beam"): np.array([[0, 1, 9, 10]])}), "degenerate"),
        (Sketch(bridge().points, {(1, 1, "top"): bridge()["top"]}), "no surfaces or volumes"),
        (
            Sketch(np.random.default_rng(0).random((6, 3)), {(3, 1, "a"): np.arange(6)[None]}),
            "overlap",
        ),
    ],
)
def test_an_unsound_mesh_is_refused_on_every_rank(tmp_path, sketch, message):
    (tmp_path / "a.msh").write_text(sketch.msh())
    with pytest.raises(InputError, match=rf"a\.msh: .*{message}"):
        emrom.read_mesh(tmp_path / "a.msh")


@pytest.mark.parametrize("with_names", [True, False])
def test_a_device_takes_the_mesh_data_of_dolfinx(tmp_path, with_names):
    from dolfinx.io.gmsh import read_from_msh
    from dolfinx.mesh import GhostMode, create_cell_partitioner
    from mpi4py import MPI

    write_case(tmp_path, bridge().mapped(1e-6 * np.eye(3)))
    partitioner = create_cell_partitioner(GhostMode.shared_facet, 2)
    data = read_from_msh(tmp_path / "bridge.msh", MPI.COMM_WORLD, gdim=2, partitioner=partitioner)
    beam, air, anchors, top, electrode = ["beam", "air", "anchors", "top", "electrode"] if with_names else range(1, 6)
    device = emrom.Device(
        data if with_names else (data.mesh, data.cell_tags, data.facet_tags),
        solids={beam: emrom.Solid(emrom.silicon(), 2330)},
        air=emrom.Air(air),
        supports={anchors: "clamped"},
        conductors={
            "beam": emrom.Conductor(region=beam),
            "electrode": emrom.Conductor(boundary=electrode, faces=top, gap=0.5e-6),
        },
        probes={"mid": emrom.Probe((20e-6, 0.5e-6), (0, 3))},
    )
    assert_is_the_bridge(device)
