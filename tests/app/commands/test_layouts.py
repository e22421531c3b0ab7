"""The commands on cases that begin from a layout."""

import gdstk
import gmsh
import pytest
from commands import emrom, summary
from layouts import box, cell, gated_beam, save
from meshing.formats.writers import gmsh_session
from pytest import approx

from emrom_fenicsx import InputError, load_case

CASE = """
[layout]
file = "beam.gds"
[layer.si]
mask = 1
thickness = "40 um"
anchor = "2"
[solid.si]
young = "160 GPa"
poisson = 0.22
density = "2330 kg/m^3"
[conductor.beam]
point = [5, 0]
[conductor.gate]
point = [[60, 10]]
rigid = true
dc = "20 V"
[probe.tip]
point = [100, 0]
direction = "y"
[modes]
count = 1
"""


@pytest.fixture
def case(tmp_path):
    drawing = gated_beam().add(box(0, 30, 5, 35), box(-20, -40, 0, -30), box(-18, -38, -2, -32, 2))
    save(drawing.add(box(100.001, 5, 105, 10)), tmp_path / "beam.gds")
    (tmp_path / "beam.toml").write_text(CASE)
    return tmp_path / "beam.toml"


def test_check_tells_and_draws_what_becomes_of_each_island(case, capsys):
    assert emrom("check", case, "--out", case.parent) == 0
    text = capsys.readouterr().out
    for words in (
        'moving, conductor "beam"',
        'rigid, conductor "gate"',
        'at 0 V as "ground"',
        "left out",
        "were healed",
    ):
        assert words in text
    assert "fringing" in text
    assert (case.parent / "check_layout.png").stat().st_size > 10_000


def test_a_run_on_the_saved_mesh_gives_what_the_layout_gives(case, capsys):
    folder = case.parent
    assert emrom("mesh", case, "--out", folder / "saved.msh") == 0
    (folder / "saved.toml").write_text(capsys.readouterr().out)
    for name in ("beam", "saved"):
        assert emrom("run", folder / f"{name}.toml", "--out", folder / name) == 0
    of_layout, of_mesh = summary(folder / "beam"), summary(folder / "saved")
    assert of_mesh["static"]["probes"] == approx(of_layout["static"]["probes"], rel=1e-6)
    assert of_mesh["modes"]["frequency"] == approx(of_layout["modes"]["frequency"], rel=1e-6)
    assert of_layout["layout"]["islands"] == {"moving": 1, "rigid": 2, "left_out": 1}
    assert of_layout["warnings"] == []
    assert load_case(folder / "beam" / "case.toml").fingerprint() == of_layout["fingerprint"]


def test_gmsh_opens_the_saved_mesh_with_its_groups(case):
    assert emrom("mesh", case, "--out", case.parent / "a.msh", "--set", 'layout.model="3d"') == 0
    with gmsh_session():
        gmsh.open(str(case.parent / "a.msh"))
        names = {gmsh.model.getPhysicalName(*each) for each in gmsh.model.getPhysicalGroups()}
    assert {"si", "air", "anchors", "conductor beam", "conductor gate", "si top"} <= names


def test_a_tolerance_refines_the_layouts_mesh_and_verify_finds_it_again(case):
    lines = ["layout.tolerance=3e-4", 'conductor.gate.ac="10 mV"', "damping.quality=1000", "rom.order=3"]
    lines.append('response.frequencies=["255 kHz", "265 kHz"]')
    out = case.parent / "out"
    assert emrom("run", case, "--out", out, *(word for line in lines for word in ("--set", line))) == 0
    found = summary(out)
    assert found["adaptation"]["rounds"] > 0
    assert found["mesh_error"]["frequency"][0] < 3e-4
    assert emrom("verify", out) == 0


def test_init_lists_a_layout_and_drafts_a_case_that_runs(tmp_path, capsys):
    holes = gdstk.Reference(cell(box(0, 0, 2, 2, 7), name="HOLE"), (104, -8), columns=4, rows=4, spacing=(4, 4))
    top = gated_beam().add(holes, box(100, -10, 122, 10), gdstk.Label("GATE", (60, 15)))
    top.remove(top.polygons[3]).add(box(40, 3, 90, 20))
    path = save(top, tmp_path / "a.oas")
    assert emrom("init", tmp_path / "new" / "draft", "--layout", path) == 0
    assert 'text "GATE"' in capsys.readouterr().out
    drafted = load_case(tmp_path / "new" / "draft.toml")
    assert (drafted.layer["silicon"].mask, drafted.layer["silicon"].anchor) == ("1 - 7", "2")
    assert drafted.conductor["gate"].rigid
    assert (tmp_path / "new" / "draft.png").exists()
    assert emrom("run", drafted.path, "--out", tmp_path / "out") == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('mesh={file="a.msh", unit="um"}', r"both \[mesh\] and \[layout\]"),
        ('layer.si.undercut="2 um"', "both an anchor and an undercut"),
        ('layer.air={thickness="2 um"}', "what surrounds the layers"),
        ("layout.window=[5, 0, 1, 1]", "x1 above x0"),
        ("layout.symmetry={z=0}", "normal to x or y"),
        ('conductor.more={region="si"}', r"\[conductor.more\] needs a point, a label or a mask"),
        ('conductor.beam.label="B"', "one of point, label and mask"),
        ('conductor.beam.point=[1, "2"]', "Give a point"),
    ],
)
def test_a_wrong_table_is_refused_as_the_case_is_read(case, line, message):
    with pytest.raises(InputError, match=message):
        load_case(case, [line])


def test_an_unknown_layer_names_the_file_the_table_and_the_layers(case, capsys):
    assert emrom("check", case, "--set", 'layer.si.anchor="9"') == 2
    assert (
        'beam.gds: [layer.si] anchor: The layout has no layer "9".\nIts layers are: 1/0, 2/0.'
        in capsys.readouterr().err
    )
