import pytest
from euler_bernoulli import HARDENING
from pytest import approx
from sketches import GAP, LENGTH, bridge, measure

from emrom_fenicsx import InputError, equilibrium, load_case, reduce
from emrom_fenicsx.app.commands.init import write_starter

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")


@pytest.mark.parametrize(
    ("template", "parameters", "solid", "electrodes"),
    [
        ("beam", "length=400, cells=20", 400 * 1.5, {"electrode": 400}),
        (
            "comb",
            "fingers=4, outer_length=80",
            108 * 8 + 360 + 2 * (2 * (80 + 65) + 6 * 33.5 + 4 * 42),
            {"left": 215, "right": 215},
        ),
        ("fork", "gap=2", 200 * 3 + 2 * (15 * 8 + 10 * 5), {"drive": 126, "sense": 126}),
        ("mirror", "width=100", 2 * (100 * 30 + 2 * 30), {"left": 52.5 * 33, "right": 52.5 * 33}),
    ],
)
def test_a_starter_is_a_sound_device_that_follows_its_parameters(tmp_path, template, parameters, solid, electrodes):
    path, drawing = write_starter("my device", tmp_path / "new", template)
    assert (path.name, drawing.name) == ("my device.toml", "my device.geo")
    device = load_case(path, [f"mesh.parameters={{{parameters}}}"]).device()
    assert len(device.clamped) and device.probes
    assert measure(device.mesh, device.tdim, device.solid_cells)[0] == approx(solid)
    sizes = {name: measure(device.mesh, device.tdim - 1, device.conductor_facets(name))[0] for name in electrodes}
    assert sizes == approx(electrodes)


def curve_of(template, folder):
    case = load_case(write_starter(template, folder)[0])
    rom, window = case.rom, case.response.frequencies
    model = reduce(equilibrium(case.problem()), rom.masters, rom.order, rom.forcing_order, window=window)
    return model.frequency_response(*window)


def test_the_beam_gives_the_curve_of_an_euler_bernoulli_model(tmp_path):
    response = curve_of("beam", tmp_path)
    assert response.peak.amplitude["mid"] == approx(HARDENING.peak.amplitude, rel=3e-3)
    assert response.folds == approx(HARDENING.folds, rel=2e-4)


@pytest.mark.parametrize("template", ["comb", "fork"])
def test_a_starter_is_driven_until_it_jumps_and_gives_no_warning(tmp_path, template):
    assert len(curve_of(template, tmp_path).folds) == 2


def test_the_name_chooses_the_template(tmp_path):
    assert list(load_case(write_starter("fork", tmp_path)[0]).conductor) == ["fork", "drive", "sense"]
    assert list(load_case(write_starter("other", tmp_path)[0]).conductor) == ["beam", "electrode"]
    with pytest.raises(InputError, match='Did you mean "mirror"'):
        write_starter("a", tmp_path, "miror")


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "beam.geo").write_text("mine")
    with pytest.raises(InputError, match=r"beam\.geo exists already"):
        write_starter("beam", tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"beam.geo": "mine"}


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_draft_from_a_mesh_describes_its_device(tmp_path, scale):
    sketch = bridge().mapped([[scale, 0, 0], [0, 0, 0], [0, scale, 0]])
    (tmp_path / "a.msh").write_text(sketch.msh().replace("beam", "poutre n°1\\ {{ 'é' }}"), encoding="utf-8")
    (path,) = write_starter("draft", tmp_path / "cases", mesh=tmp_path / "a.msh")
    device = load_case(path).device()
    assert measure(device.mesh, 2, device.air_cells)[0] == approx(LENGTH * GAP)
    assert measure(device.mesh, 1, device.clamped)[0] == approx(2)
    assert [each.moves for each in device.conductors.values()] == [True, False]
    assert device.probes["centre"].direction.tolist() == [0, 1]
