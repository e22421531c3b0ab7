"""Abaqus input files give the device that was drawn."""

import numpy as np
import pytest
from meshing.formats.writers import device_on, saved_by_gmsh
from pytest import approx
from sketches import assert_is_the_bridge, measure

from emrom_fenicsx import Device, InputError, Isotropic, ResultWarning, Solid, read_mesh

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
        ("*End Part", "*Ngen\n1, 3\n*End Part", r"\*NGEN in line 16 generates or moves"),
        ("*End Part", "", r"\*PART in line 3 has no \*END PART"),
        ("part=Bridge", "part=Brigde", 'no part "Brigde"'),
        (" 8, 12", " <n>, 12", r"\*PARAMETER <n>"),
        ("LEFT", "lfet", 'the set "lfet"'),
        ("nodes.inp", "a.inp", "twice"),
        (" 13, 12\n", "", "damaged or truncated"),
    ],
)
def test_faults_are_named(path, old, new, message):
    path.write_text(INP.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_mesh(path)


# A strip of 40 × 1 in two elements. Its part and its assembly each have a `Set-1`.
STRIP = """*Part, name=Strip
*Node
1, 0, 0
2, 20, 0
3, 40, 0
4, 0, 1
5, 20, 1
6, 40, 1
*Element, type=CPE4
1, 1, 2, 5, 4
2, 2, 3, 6, 5
*Elset, elset=Set-1, generate
1, 2
*Nset, nset=Set-1, generate
1, 6, 1
*End Part
*Assembly, name=Assembly
*Instance, name=Strip-1, part=Strip
*End Instance
*Nset, nset=Set-1, instance=Strip-1
1, 4
*Elset, elset=Set-1, instance=Strip-1
1,
*End Assembly
"""


def strip(folder, old="*End Assembly", new="", cards=""):
    (folder / "a.inp").write_text(STRIP.replace("*End Assembly", f"{cards}\n*End Assembly").replace(old, new or old))
    return read_mesh(folder / "a.inp", 1e-6)


def size_and_centre(tagged, dim, name):
    size, *moment = measure(tagged.mesh, dim, tagged.entities(dim, name, "The test"))
    return [size, *np.divide(moment, size)]


def test_a_parts_set_and_the_assemblys_of_the_same_name_are_two(tmp_path):
    tagged = strip(tmp_path)
    for name in ("Strip.Set-1", "strip-1.SET-1"):
        assert size_and_centre(tagged, 2, name) == approx([40, 20, 0.5])
    assert size_and_centre(tagged, 1, "Assembly.Set-1") == approx([1, 0, 0.5])
    for dim in (1, 2):
        with pytest.raises(InputError, match=r'Choose among "Strip\.Set-1", "Assembly\.Set-1"'):
            tagged.entities(dim, "Set-1", "The test")


def test_instances_are_moved_and_turned_and_a_parts_set_is_in_all_of_them(tmp_path):
    second = "*End Instance\n*Instance, name=Strip-2, part=Strip\n10, 5\n10, 5, 0, 10, 5, 1, 90\n*End Instance"
    tagged = strip(tmp_path, "*End Instance", second)
    assert size_and_centre(tagged, 2, "Strip-2.Set-1") == approx([40, 9.5, 25])
    assert size_and_centre(tagged, 2, "Strip.Set-1")[0] == approx(80)


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        ("*Nset, nset=x,\n instance=Strip-1\n3, 6", [1, 40, 0.5]),
        ("  * N SET , NS=x, inst=Strip-1, gen\n3, 6, 3", [1, 40, 0.5]),
        ('*Nset, nset=x,\nStrip-1.3, "Strip-1.6"', [1, 40, 0.5]),
        ("*Node\n1, -5, 0\n*Nset, nset=RP\n1\n*Nset, nset=x, instance=Strip-1\n1, 4", [1, 0, 0.5]),
        ("*Nset, nset=x, elset=Set-1", [42, 10, 0.5]),
        ("*Surface, name=x\nStrip-1.Set-1,", [82, 20, 0.5]),
        ("*Surface, name=a\n1, S1\n*Surface, name=b\n2, S1\n*Surface, name=x, combine=union\na, b", [40, 20, 0]),
        (
            "*Surface, name=a\nStrip-1.Set-1, S3\n*Surface, name=b\n1, S3\n*Surface, name=x, comb=DIFF\na, b",
            [20, 30, 1],
        ),
        ("*Surface, name=x, type=node\nSet-1, 1.0", [1, 0, 0.5]),
    ],
)
def test_every_way_of_naming_a_boundary(tmp_path, cards, expected):
    assert size_and_centre(strip(tmp_path, cards=cards), 1, "x") == approx(expected)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("*Element, type=MASS, elset=m\n1, Strip-1.3", "elements of type MASS, which the device is solved without"),
        ("*Tie, name=glue\na, b", r"\*TIE, which the device is solved without"),
        ("*Nset, nset=x, instance=Strip-1\n1, 4, 3", r"node at \(40, 0\) is on no facet"),
    ],
)
def test_what_is_left_out_warns(tmp_path, cards, message):
    with pytest.warns(ResultWarning, match=message):
        strip(tmp_path, cards=cards).entities(1, "x" if "=x" in cards else "Assembly.Set-1", "The test")


def test_the_family_of_the_elements_must_suit_the_case(tmp_path):
    solids = {"Strip.Set-1": Solid(Isotropic(160e9, 0.2), 2330)}
    with pytest.warns(ResultWarning, match="CPS4R, are in plane stress.*plane_stress=true"):
        Device(strip(tmp_path, "CPE4", "CPS4R"), solids)
    with pytest.warns(ResultWarning, match="CPE4, are in plane strain"):
        Device(strip(tmp_path), solids, plane_stress=True)
    with pytest.raises(InputError, match="CAX4, are axisymmetric"):
        len(Device(strip(tmp_path, "CPE4", "CAX4"), solids).solid_cells)
