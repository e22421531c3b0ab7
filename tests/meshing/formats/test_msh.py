"""Meshes in Gmsh's formats give the device that was drawn."""

import pytest
from meshing.formats.writers import GEO, GROUPS, device_on, saved_by_gmsh
from sketches import assert_is_the_bridge

from emrom_fenicsx import InputError, read_mesh


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(
    "options",
    [{}, {"ElementOrder": 2}, {"RecombineAll": 1}, {"RecombineAll": 1, "ElementOrder": 2, "SecondOrderIncomplete": 1}],
    ids=str,
)
def test_gmsh_formats_give_the_same_device(tmp_path, version, binary, options):
    assert_is_the_bridge(device_on(saved_by_gmsh(tmp_path / "a.msh", MshFileVersion=version, Binary=binary, **options)))


@pytest.mark.parametrize("options", [{"SaveAll": 1}, {"SaveParametric": 1}, {"FirstNodeTag": 1000}], ids=str)
def test_saving_options_change_nothing(tmp_path, options):
    untagged = "Point(9) = {0, 5, 0}; Line(9) = {5, 9}; Line(10) = {9, 6}; Curve Loop(3) = {9, 10, -3};"
    script = GEO + GROUPS + untagged + "Plane Surface(3) = {3};"
    assert_is_the_bridge(device_on(saved_by_gmsh(tmp_path / "a.msh", script, **options)))


def test_save_all_in_format_2_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"Mesh\.SaveAll"):
        read_mesh(saved_by_gmsh(tmp_path / "a.msh", MshFileVersion=2.2, SaveAll=1))


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\r\n"), ("utf-8", "\r"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_line_ends_and_marks_change_nothing(tmp_path, version, encoding, newline):
    path = saved_by_gmsh(tmp_path / "a.msh", MshFileVersion=version)
    path.write_text(path.read_text(), encoding=encoding, newline=newline)
    assert_is_the_bridge(device_on(path))
