"""One cantilever has one frequency, in every format and in every kind of cell."""

import re

import emrom_forms
import numpy as np
import pytest
from commands import emrom as command
from meshing.formats.blocks import SCRIPTS, Block
from meshing.formats.writers import saved_by_gmsh, saved_by_meshio
from pytest import approx
from sketches import measure

import emrom_fenicsx as emrom
from emrom_fenicsx.meshing.formats import read_contents
from emrom_fenicsx.meshing.topology import outline

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")

# Euler and Bernoulli's frequency, which shear and rotary inertia lower by 0.2% at this slenderness.
FREQUENCY = 1.875104**2 / (2 * np.pi * 40e-6**2) * np.sqrt(160e9 * 2e-6**2 / 12 / 2330) * 0.998
SERENDIPITY, COMPLETE = {"ElementOrder": 2, "SecondOrderIncomplete": 1}, {"ElementOrder": 2}


def assert_is_the_cantilever(path, region="beam", root="root"):
    solid = emrom.Solid(emrom.Isotropic(160e9, 0.0), 2330)
    device = emrom.Device(emrom.read_mesh(path, 1e-6), {region: solid}, supports={root: "clamped"})
    mesh = device.mesh
    # A node in the wrong place would curve a cell, and cells that do not conform would add surface inside.
    assert mesh.ufl_domain().ufl_coordinate_element().degree == 1
    assert measure(mesh, 2, outline(mesh, device.solid_cells))[0] == approx(2 * (80 + 160 + 8))
    assert measure(mesh, 2, device.clamped)[0] == approx(8)
    modes = emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(device)), 1)
    assert modes.frequency[0] == approx(FREQUENCY, rel=2e-3)


def write(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize("options", [{}, SERENDIPITY, COMPLETE], ids=["linear", "serendipity", "complete"])
@pytest.mark.parametrize("cells", ["prisms", "mixed"])
def test_prisms_and_pyramids_are_split_into_tetrahedra_that_conform(tmp_path, cells, options):
    path = saved_by_gmsh(tmp_path / "a.msh", SCRIPTS[cells], **options)
    shapes = {block.shape for block in read_contents(path).elements}
    assert shapes >= ({"prism"} if cells == "prisms" else {"hexahedron", "pyramid", "tetrahedron"})
    assert_is_the_cantilever(path)


@pytest.mark.parametrize("options", [{}, SERENDIPITY], ids=["linear", "quadratic"])
@pytest.mark.parametrize("suffix", [".med", ".unv"])
@pytest.mark.parametrize("cells", ["tetrahedra", "prisms", "hexahedra"])
def test_salome(tmp_path, cells, suffix, options):
    assert_is_the_cantilever(saved_by_gmsh(tmp_path / f"a{suffix}", SCRIPTS[cells], **options))


@pytest.mark.parametrize(
    ("cells", "style", "options"),
    [
        ("mixed", "small", {}),
        ("hexahedra", "free", SERENDIPITY),
        ("prisms", "large", SERENDIPITY),
        ("mixed", "large", SERENDIPITY),
    ],
)
def test_nastran(tmp_path, cells, style, options):
    text = Block(tmp_path, cells, **options).nastran(style)
    # Eight columns round the nodes, so only the larger fields leave cells of second order straight.
    assert_is_the_cantilever(write(tmp_path / "a.bdf", text), 7, "SPC 3")


@pytest.mark.parametrize("field_format", [0, 1, 2])
def test_nastran_as_gmsh_writes_it(tmp_path, field_format):
    options = {"BdfFieldFormat": field_format, "SaveElementTagType": 2, **SERENDIPITY}
    assert_is_the_cantilever(saved_by_gmsh(tmp_path / "a.nas", SCRIPTS["hexahedra"], **options), 1, 2)


@pytest.mark.parametrize(
    ("cells", "options"), [("prisms", SERENDIPITY), ("hexahedra", SERENDIPITY), ("tetrahedra", {})]
)
def test_abaqus(tmp_path, cells, options):
    assert_is_the_cantilever(write(tmp_path / "a.inp", Block(tmp_path, cells, **options).abaqus()))


@pytest.mark.parametrize(
    ("cells", "version", "options"), [("mixed", 2, {}), ("mixed", 4, COMPLETE), ("prisms", 4, COMPLETE)]
)
def test_comsol(tmp_path, cells, version, options):
    path = write(tmp_path / "a.mphtxt", Block(tmp_path, cells, **options).comsol(version))
    assert_is_the_cantilever(path)
    assert_is_the_cantilever(path, 1, 5)


def text_in(suffix, folder):
    """Return the text of the cantilever in a format, and the tags of its region and its root."""
    block = Block(folder, "prisms")
    own = {".inp": block.abaqus, ".bdf": lambda: block.nastran("small"), ".mphtxt": block.comsol}
    if suffix in own:
        return own[suffix]()
    return saved_by_gmsh(folder / f"gmsh{suffix}", SCRIPTS["prisms"]).read_text()


def described(path):
    contents = read_contents(path)
    groups = [(str(each.label).lower(), each.nodes.tolist()) for each in contents.elements]
    return contents.points.tolist(), groups, {str(k).lower(): v.tolist() for k, v in contents.node_sets.items()}


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".unv", ".bdf", ".mphtxt"])
def test_encodings_line_ends_letter_cases_and_blank_lines_change_nothing(tmp_path, suffix):
    text, path = text_in(suffix, tmp_path), tmp_path / f"a{suffix}"
    expected = described(write(path, text))
    for variant in (
        text.encode("utf-16"),
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.replace("\n", "\r").encode(),
        text.upper().encode(),
        text.lower().encode(),
        ("\n" + text.replace("\n", "\n \n")).encode(),
    ):
        path.write_bytes(variant)
        assert described(path) == expected, variant[:40]


@pytest.mark.parametrize("suffix", [".unv", ".bdf", ".mphtxt", ".med"])
def test_a_truncated_file_is_refused_and_a_script_of_that_name_or_beside_it_is_not_run(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    data = (
        saved_by_gmsh(path, SCRIPTS["prisms"]).read_bytes() if suffix == ".med" else text_in(suffix, tmp_path).encode()
    )
    script = f'Printf("ran") > "{tmp_path}/trace";\n'
    (tmp_path / f"a{suffix}.opt").write_text(script)
    for content in (data[: len(data) * 3 // 4], script.encode()):
        path.write_bytes(content)
        with pytest.raises(emrom.InputError, match=rf"^a\{suffix}: "):
            read_contents(path)
    path.write_bytes(data)
    read_contents(path)
    assert not (tmp_path / "trace").exists()


def test_the_families_of_a_med_file_give_its_groups_of_cells_and_of_nodes(tmp_path):
    import meshio

    block = Block(tmp_path, "tetrahedra")
    ((_, cells),) = block.cells
    families = {"cell_tags": [-1 - np.arange(len(cells)) % 2]}
    mesh = meshio.Mesh(block.points, [("tetra", cells)], {"point_tags": 1 * (block.points[:, 0] == 0)}, families)
    mesh.point_tags, mesh.cell_tags = {1: ["root"]}, {-1: ["beam", "half"], -2: ["beam"]}
    assert_is_the_cantilever(saved_by_meshio(tmp_path / "a.med", mesh))


def test_a_group_of_nodes_in_a_universal_file_is_a_boundary(tmp_path):
    path = saved_by_gmsh(tmp_path / "a.unv", SCRIPTS["prisms"])
    contents = read_contents(path)
    members = [f"{7:10}{number:10}{0:10}{0:10}" for number in contents.node_numbers[contents.points[:, 0] == 0]]
    rows = ["".join(members[k : k + 2]) for k in range(0, len(members), 2)]
    group = ["    -1", "  2467", f"{9:10}" + f"{0:10}" * 6 + f"{len(members):10}", "held nodes", *rows, "    -1", ""]
    assert_is_the_cantilever(write(path, path.read_text() + "\n".join(group)), root="held nodes")


@pytest.mark.parametrize(
    ("card", "kind", "message"),
    [
        ("GRID,9999,5,0.,0.,0.", emrom.InputError, "GRID 9999 is in the coordinate system 5"),
        ("GRDSET,,2", emrom.InputError, "coordinate system 2"),
        ("CTRIAX6,9999,1,1,2,3", emrom.InputError, "axisymmetric"),
        ("CTETRA,9999,1,1,2,3,4,5", emrom.InputError, "lacks some of its nodes"),
        ("=,*1", emrom.InputError, "replicates"),
        (
            "RBE2,9999,1,123,2\nCONM2,9998,1,,1.-9",
            emrom.ResultWarning,
            "RBE2, CONM2, which the device is solved without",
        ),
    ],
)
def test_what_changes_the_meaning_of_bulk_data_is_named(tmp_path, card, kind, message):
    path = write(tmp_path / "a.bdf", text_in(".bdf", tmp_path).replace("ENDDATA", f"{card}\nENDDATA"))
    with pytest.raises(kind, match=message):
        read_contents(path)


def test_nastran_includes_files_and_reads_its_own_way_of_writing_exponents(tmp_path):
    write(tmp_path / "grids.dat", "GRID\t1\t\t1.5-3\t-2.+1\t.5D1\nGRID,2\nGRID,3,,1.")
    path = write(tmp_path / "a.bdf", "include 'grids.dat'\nctria3,1,,1,2,3")
    assert read_contents(path).points.tolist() == [[1.5e-3, -20, 5], [0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".unv", ".med", ".bdf", ".mphtxt", "no groups"])
def test_the_draft_of_every_format_passes_the_check(tmp_path, suffix, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if suffix in (".med", "no groups"):
        script = SCRIPTS["prisms"] if suffix == ".med" else re.sub(r"Physical.*", "", SCRIPTS["prisms"])
        path = saved_by_gmsh(tmp_path / ("a.med" if suffix == ".med" else "a.msh"), script)
    else:
        path = write(tmp_path / f"a{suffix}", text_in(suffix, tmp_path))
    assert command("init", "draft", "--mesh", path) == 0
    assert ("FILL IN" in (tmp_path / "draft.toml").read_text()) == (suffix == "no groups")
    device = emrom.load_case(tmp_path / "draft.toml").device()
    assert measure(device.mesh, 3, device.solid_cells)[0] == approx(320)
    assert measure(device.mesh, 2, device.clamped)[0] == approx(8)
    assert emrom_forms.mechanical(device).dofs


def test_a_header_as_netgen_writes_it_is_read(tmp_path):
    text = saved_by_gmsh(tmp_path / "a.msh", SCRIPTS["tetrahedra"], MshFileVersion=2.2).read_text()
    assert_is_the_cantilever(write(tmp_path / "a.msh", text.replace("2.2 0 8", "2.000000 0 8")))


@pytest.mark.parametrize(("attribute", "area"), [("gmsh:physical", 8), ("tags", 4)])
def test_only_in_gmshs_own_attribute_is_a_negative_tag_the_same_group(tmp_path, attribute, area):
    import meshio

    block = Block(tmp_path, "prisms")
    ((_, prisms),), ((_, triangles),) = block.cells, block.root
    tags = [np.ones(len(prisms), dtype=int), 3 * (-1) ** np.arange(len(triangles))]
    mesh = meshio.Mesh(block.points, [("wedge", prisms), ("triangle", triangles)], cell_data={attribute: tags})
    tagged = emrom.read_mesh(saved_by_meshio(tmp_path / "a.xdmf", mesh), 1e-6)
    assert measure(tagged.mesh, 2, tagged.entities(2, 3, ""))[0] == approx(area)
