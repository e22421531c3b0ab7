"""Gmsh scripts are meshed, and leave nothing behind."""

import gmsh
import pytest
from meshing.formats.writers import GEO, GROUPS, device_on, gmsh_session, saved_by_gmsh
from pytest import approx
from sketches import assert_is_the_bridge, device_of, measure, write_case

from emrom_fenicsx import InputError, ResultWarning, load_case, read_mesh
from emrom_fenicsx.app.case.case import has_fingerprint


def test_a_script_that_meshes_saves_and_exits_leaves_no_file(tmp_path):
    (tmp_path / "kept.msh").write_text("mine")
    ending = 'Mesh 2; RefineMesh;\nSave "kept.msh"; Save Sprintf("new%g.msh", 1); // Save "a";\nExit;'
    (tmp_path / "a.geo").write_text(GEO + GROUPS + ending)
    device = device_on(tmp_path / "a.geo")
    assert_is_the_bridge(device)
    assert len(device.solid_cells) == 4 * 8
    assert {path.name for path in tmp_path.iterdir()} == {"a.geo", "kept.msh", "bridge.msh", "bridge.toml"}
    assert (tmp_path / "kept.msh").read_text() == "mine"


def test_includes_resolve_from_the_script_and_count_in_the_fingerprint(tmp_path):
    (tmp_path / "my parts").mkdir()
    (tmp_path / "my parts/groups.geo").write_text(f'Include "../shape.geo";{GROUPS}Save "a.msh";', "utf-8-sig")
    (tmp_path / "shape.geo").write_text(GEO)
    (tmp_path / "a.geo").write_text('Include "my parts/groups.geo";', newline="\r\n")
    case = load_case(write_case(tmp_path), ["mesh.file='a.geo'"])
    assert_is_the_bridge(case.device())
    assert not list(tmp_path.rglob("a.msh"))
    before = case.fingerprint()
    (tmp_path / "shape.geo").write_text(GEO.replace("40", "41"))
    assert case.fingerprint() != before


@pytest.mark.parametrize("ending", ["\n", 'Mesh 3; Save "a.msh";'])
def test_step_is_imported(tmp_path, ending):
    with gmsh_session():
        gmsh.model.occ.addBox(0, 0, 0, 4, 2, 1)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "box.step"))
    script = 'SetFactory("OpenCASCADE"); v() = ShapeFromFile("box.step"); Physical Volume("box") = v();'
    (tmp_path / "a.geo").write_text(script + ending)
    mesh = read_mesh(tmp_path / "a.geo", 1e-6)
    assert measure(mesh.mesh, 3, mesh.entities(3, "box", "")) == approx([8, 16, 8, 4])


def test_parameters_set_constants(tmp_path):
    (tmp_path / "a.geo").write_text(GEO + GROUPS)
    assert read_mesh(tmp_path / "a.geo", parameters={"length": 7}).mesh.geometry.x.max() == 7


@pytest.mark.parametrize(
    ("script", "parameters", "message"),
    [
        (GEO + GROUPS, {"lenght": 7}, 'no parameter "lenght". Did you mean "length"'),
        ("length = 3;" + GEO + GROUPS, {"length": 7}, "overwrites the parameter"),
        ('\n\nPoint(1) = {0, 0;\nSave "a.msh";', {}, r"'a\.geo', line 3"),
        ('Include "absent.geo";' + GEO + GROUPS, {}, "absent.geo"),
    ],
)
def test_faults_are_named(tmp_path, script, parameters, message):
    (tmp_path / "a.geo").write_text(script)
    with pytest.raises(InputError, match=message):
        read_mesh(tmp_path / "a.geo", parameters=parameters)


def test_a_script_named_msh_or_lying_beside_one_is_not_run(tmp_path):
    script = f'Printf("ran") > "{tmp_path}/trace";\n'
    (tmp_path / "a.msh").write_text(script + GEO + GROUPS)
    with pytest.raises(InputError, match="not a Gmsh mesh"):
        read_mesh(tmp_path / "a.msh")
    (tmp_path / "bridge.msh.opt").write_text(script)
    assert_is_the_bridge(device_of(tmp_path))
    assert not (tmp_path / "trace").exists()


BAR = """SetFactory("OpenCASCADE");
DefineConstant[length = 100];
Rectangle(1) = {0, 0, 0, length, 2}; MeshSize{:} = 2;
Physical Surface("bar") = {1};
"""


def area_and_cells(path):
    tagged = read_mesh(path, 1e-6)
    cells = tagged.entities(2, "bar", "")
    return round(measure(tagged.mesh, 2, cells)[0], 6), len(cells)


def test_a_script_that_saves_keeps_its_neighbours_and_its_options_and_all_are_in_the_fingerprint(tmp_path):
    script = tmp_path / "a.geo"
    script.write_text(f'If (FileExists("local.dat"))\nInclude StrCat("local", ".dat");\nEndIf\n{BAR}Save "x.msh";')
    case = load_case(write_case(tmp_path), ["mesh.file='a.geo'"])
    fingerprints, (area, cells) = [case.fingerprint()], area_and_cells(script)
    (tmp_path / "local.dat").write_text("length = 50;\n")
    fingerprints.append(case.fingerprint())
    assert (area, area_and_cells(script)[0]) == (200, 100)
    (tmp_path / "a.geo.opt").write_text("Mesh.MeshSizeFactor = 0.25;\n")
    assert area_and_cells(script)[1] > 3 * cells
    assert len({*fingerprints, case.fingerprint()}) == 3
    assert has_fingerprint(case, fingerprints[0])


def test_a_script_stops_at_exit_and_what_it_writes_for_itself_is_gone_afterwards(tmp_path):
    (tmp_path / "own.geo").write_text("length = 10;\n")
    start = 'Printf("length = 30;") > "own.geo"; Printf("1") > "new.txt"; Include "own.geo";\n'
    (tmp_path / "a.geo").write_text(start + BAR + "Exit;\nDilate{{0, 0, 0}, {2, 1, 1}}{Surface{1};}")
    assert area_and_cells(tmp_path / "a.geo")[0] == 60
    assert {path.name: path.read_text() for path in tmp_path.glob("[no]*")} == {"own.geo": "length = 10;\n"}


def test_a_script_may_merge_another_programs_mesh_whose_names_are_padded(tmp_path):
    saved_by_gmsh(tmp_path / "other.med", GEO + GROUPS.replace("-4", "4"))
    (tmp_path / "a.geo").write_text('Merge "other.med"; Save "x.msh";')
    assert_is_the_bridge(device_on(tmp_path / "a.geo"))


@pytest.mark.parametrize("curves", ["4, 8", "8"])
def test_a_group_that_lists_a_missing_entity_is_an_error_only_where_it_is_used(tmp_path, curves):
    (tmp_path / "a.geo").write_text(f'{BAR}Physical Curve("root") = {{{curves}}};')
    with pytest.warns(ResultWarning, match=r"Gmsh says of a\.geo.*curve 8"):
        tagged = read_mesh(tmp_path / "a.geo")
    assert len(tagged.entities(2, "bar", "[solid]"))
    with pytest.raises(InputError, match=r'names "root".*lists curve 8'):
        tagged.entities(1, "root", "[support]")
