import pytest
from commands import emrom as command
from commands import summary
from euler_bernoulli import HARDENING
from pytest import approx
from scipy.constants import epsilon_0, pi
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
            "fingers=3, spring_length=150",
            164 * 10 + 112 * 12 + 2 * (2 * 2 * 150 + 12 * 30 + 12 * 21.5 + 3 * 3 * 40),
            {"left": 2 * 31.5 + 12 + 7 * 40, "right": 2 * 31.5 + 12 + 7 * 40},
        ),
        ("cmut", "width=30, electrode=12", 18 * 1.25 - 15 * 0.25, {"top": 6, "substrate": 18}),
        ("fork", "gap=2", 200 * 3 + 2 * (15 * 8 + 10 * 5), {"drive": 126, "sense": 126}),
        ("mirror", "width=100", 4 * (100 * 30 + 2 * 70), dict.fromkeys(("left", "right"), 55.5 * 33 + 9 * (55.5 + 33))),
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


def test_the_fork_is_driven_until_it_jumps_and_gives_no_warning(tmp_path):
    assert len(curve_of("fork", tmp_path).folds) == 2


@pytest.mark.parametrize(("template", "bend"), [("cmut", -1), ("pmut", 1)])
def test_a_transducer_resonates_within_its_window_and_gives_no_warning(tmp_path, template, bend):
    response = curve_of(template, tmp_path)
    assert 1e-3 < bend * (response.peak.frequency / response.model.frequency - 1) < 1e-2


def test_the_gyroscope_reports_the_scale_factor_of_two_matched_masses(tmp_path):
    assert command("run", write_starter("gyroscope", tmp_path)[0], "--out", tmp_path / "out") == 0
    found = summary(tmp_path / "out")
    # The sense mode has the longer faces, and so the lower Q.
    drive, rate, quality = found["response"]["peak"], pi / 180, min(found["modes"]["quality"][:2])
    matched = 2 * rate * quality * drive["amplitude"]["drive"] / (2 * pi * drive["frequency"])
    assert found["warnings"] == []
    assert found["gyroscope"]["angular_gain"] == approx(1, abs=0.01)
    assert found["gyroscope"]["probes"]["sense"]["amplitude"] == approx(matched, rel=0.03)
    # The sense electrode has 20.2 V across a gap of 2 µm, on a face of 300 × 40 µm.
    charge = epsilon_0 * 300 * 40 / 2**2 * 20.2 * found["gyroscope"]["probes"]["sense"]["amplitude"]
    assert found["gyroscope"]["current"]["top"]["amplitude"] == approx(2 * pi * drive["frequency"] * charge, rel=0.01)


def test_the_comb_travels_two_gaps_and_resonates_there_as_ideal_fingers_on_guided_springs_do(tmp_path):
    depth, quality, ac, left_volts, right_volts = 20e-6, 10000, 3e-3, 30, 200
    stiffness = 169e9 * depth * (2 / 200) ** 3
    capacitance_slope = 2 * 4 * epsilon_0 * depth / 2e-6
    # Rayleigh's method: the truss moves half as far as the shuttle, and the springs count with 12/35 of their mass.
    shuttle = 164 * 10 + 2 * (12 * 30 + 12 * 31.5 + 4 * 3 * 40)
    mass = 2330 * depth * 1e-12 * (shuttle + 112 * 12 / 4 + 4 * 2 * 200 * 12 / 35)

    response = curve_of("comb", tmp_path)
    travel = capacitance_slope * (right_volts**2 - left_volts**2) / (2 * stiffness)
    amplitude = quality * capacitance_slope * (right_volts + left_volts) * ac / stiffness
    # The closed forms leave out the field around the combs and the give of the springs' ends, each about 1%.
    assert response.peak.harmonics("shuttle")[0].real == approx(travel, rel=0.02)
    assert response.peak.amplitude["shuttle"] == approx(amplitude, rel=0.02)
    assert response.peak.frequency == approx((stiffness / mass) ** 0.5 / (2 * pi), rel=0.02)
    assert len(response.folds) == 2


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
