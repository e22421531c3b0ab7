"""Abaqus input files give the device that was drawn."""

import pytest
from meshing.formats.writers import device_on, saved_by_gmsh
from sketches import assert_is_the_bridge

from emrom_fenicsx import InputError, read_mesh

INP = """*Heading
** Two quadrilaterals of beam under two of air
*Part, name=Bridge
*Include, input=nodes.inp
*Element, type=CPE4R
 1, 1, 2, 12, 11
 2, 2, 3,
 13, 12
*ELEMENT, TYPE=CPE4, ELSET=air
 7, 11, 12, 22, 21
 8, 12, 13, 23, 22
*Elset, elset=left
 1,
*Elset, elset=beam
 LEFT, 2
*End Part
*Assembly, name=Assembly
*Instance, name=Bridge-1, part=Bridge
*End Instance
*Nset, nset="anchors", instance=Bridge-1
 1, 11, 3, 13
*Nset, nset=electrode, generate
 21, 23, 1
*Surface, type=ELEMENT, name=top
 Bridge-1.beam, S3
*End Assembly
*Node Output
U
"""


@pytest.fixture
def path(tmp_path):
    """The path for an input file, beside the file of nodes that `INP` includes."""
    rows = [f"{10 * j + i + 1}, {20.0 * i}, {y}" for j, y in enumerate([0, 1, 1.5]) for i in range(3)]
    (tmp_path / "nodes.inp").write_text("\n".join(["*Node", *rows]))
    return tmp_path / "a.inp"


@pytest.mark.parametrize("options", [{}, {"ElementOrder": 2}, {"SaveGroupsOfNodes": 1, "RecombineAll": 1}], ids=str)
def test_from_gmsh(tmp_path, options):
    assert_is_the_bridge(device_on(saved_by_gmsh(tmp_path / "a.inp", **options)))


def test_node_sets_and_surfaces_are_boundaries(path):
    path.write_text(INP, newline="\r\n")
    assert_is_the_bridge(device_on(path))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*End Instance", "5, 0, 0\n*End Instance", "moves the mesh"),
        ("*End Part", "*End Part\n*Part, name=Other", "several parts"),
        ("CPE4R", "SPRINGA", "type SPRINGA"),
        ("LEFT", "lfet", 'the set "lfet"'),
        ("nodes.inp", "a.inp", "twice"),
        (" 13, 12\n", "", "damaged or truncated"),
    ],
)
def test_faults_are_named(path, old, new, message):
    path.write_text(INP.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_mesh(path)
