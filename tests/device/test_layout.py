"""Devices from layouts against closed forms."""

import math

import gdstk
import pytest
from emrom_forms import energy, mechanical
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from layouts import UM, box, cell, gated_beam, save
from losses import lifshitz_roukes
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx import Conductor, Layer, Layout, Probe

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.ResultWarning")

YOUNG, DENSITY, EPSILON = 160e9, 2330, 8.8541878188e-12
POLY = emrom.Solid(emrom.Isotropic(YOUNG, 0.22), DENSITY)
# Without lateral contraction, a wide beam is as stiff as a narrow one.
PLAIN = emrom.Solid(emrom.Isotropic(YOUNG, 0.0), DENSITY)


def um(*lengths):
    return tuple(each * UM for each in lengths)


def at(*point, **keys):
    return Conductor(point=um(*point), **keys)


def frequencies(problem, count=1):
    return emrom.eigenmodes(emrom.equilibrium(problem), count).frequency


def beam_frequency(root, length, width):
    return root**2 / (2 * math.pi) * width / length**2 / UM * math.sqrt(YOUNG / DENSITY / 12)


@pytest.mark.parallel
@pytest.mark.parametrize("model", ["plan", "3d"])
def test_a_beam_that_a_window_cuts_is_a_cantilever(model):
    layers = {"si": Layer(mask="1", thickness=6 * UM, etch_bias=0.25 * UM)}
    layout = Layout(cell(box(-50, 0, 200.25, 2.5)), layers, model=model, window=um(0, -10, 300, 10))
    assert frequencies(mechanical(layout.device({"si": PLAIN})))[0] == approx(beam_frequency(1.8751, 200, 2), rel=2e-3)


@pytest.mark.parallel
def test_a_disk_in_a_ring_has_the_capacitance_of_two_cylinders():
    ring = gdstk.ellipse((0, 0), 30, inner_radius=20.2, tolerance=1e-4, layer=1)
    drawing = cell(gdstk.ellipse((0, 0), 20, tolerance=2e-4, layer=1), gdstk.ellipse((0, 0), 2, layer=2), ring)
    layout = Layout(drawing, {"si": Layer(mask="1", thickness=3 * UM, anchor="2")})
    device = layout.device({"si": POLY}, conductors={"disk": at(0, 0, dc=1.0), "ring": at(0, 25, rigid=True)})
    charge = emrom.equilibrium(energy(device)).charges["disk"]
    assert charge == approx(2 * math.pi * EPSILON * 3 * UM / math.log(20.2 / 20), rel=2e-3)


def comb(thickness=40, **keys):
    """Four fingers in gaps of 2, on two guided beams of 150 × 2 that the window clamps."""
    shapes = [box(-20, -20, 0, 20), box(60, -21.5, 80, 21.5), box(-11, -200, -9, 200)]
    shapes += [box(0, y - 1.5, 40, y + 1.5) for y in (-15, -5, 5, 15)]
    shapes += [box(20, y - 1.5, 60, y + 1.5) for y in (-20, -10, 0, 10, 20)]
    layout = Layout(
        cell(*shapes), {"si": Layer(mask="1", thickness=thickness * UM)}, window=um(-50, -170, 99, 170), **keys
    )
    conductors = {"shuttle": at(-5, 0), "stator": at(70, 0, rigid=True, dc=5.0)}
    return layout.device({"si": PLAIN}, conductors=conductors, probes={"x": Probe(um(-5, 1), "x")})


@pytest.mark.parallel
def test_a_comb_travels_as_far_as_its_gaps_pull_and_its_half_does_too():
    whole, half = (emrom.equilibrium(energy(comb(symmetry=each))) for each in ({}, {"y": 0.0}))
    force, stiffness = 4 * EPSILON * 25 / 2, 2 * YOUNG * (2 / 150) ** 3
    # The field around the stator adds 2% to the force, and the springs' roots 1% to their compliance.
    assert whole.probes["x"] == approx(1.03 * force / stiffness / UM, rel=0.02)
    assert half.probes["x"] == approx(whole.probes["x"], rel=5e-3)
    assert half.charges["stator"] == approx(whole.charges["stator"] / 2, rel=2e-3)


@pytest.mark.parallel
def test_a_plan_warns_where_fringes_add_over_a_tenth():
    # Fingers of 3 in gaps of 2 have fringes worth 1.2 gaps of thickness.
    with pytest.warns(emrom.ResultWarning, match=r"adds about 2[345]% .*model=\"3d\""):
        comb(thickness=10)


@pytest.mark.parallel
def test_layers_without_masks_make_a_plate_over_an_insulated_substrate():
    layers = {
        "substrate": Layer(thickness=5 * UM),
        "nitride": Layer(thickness=0.6 * UM),
        "plate": Layer(thickness=4 * UM, bottom=6 * UM),
    }
    layout = Layout(cell(box(0, 0, 1, 1)), layers, model="3d", window=um(-20, -20, 20, 20), symmetry={"x": 0, "y": 0})
    device = layout.device(
        {"plate": POLY},
        dielectrics={"nitride": emrom.Dielectric(7.5)},
        conductors={"plate": at(0, 0, layer="plate", dc=1.0)},
    )
    charges = emrom.equilibrium(energy(device)).charges
    assert charges["plate"] == approx(-charges["ground"]) == approx(EPSILON * 400 * UM / (0.4 + 0.6 / 7.5), rel=1e-4)


@pytest.mark.parallel
def test_a_piezoelectric_layer_between_two_conductors_bends_its_beam():
    material = emrom.Piezoelectric(PLAIN.material, {"e31": -0.5, "e33": 0.0, "e15": 0.0}, 10.0, poling="z")
    layers = {
        "si": Layer(mask="1", thickness=3 * UM),
        "film": Layer(mask="1", thickness=0.9 * UM),
        "metal": Layer(mask="1", thickness=0.1 * UM),
    }
    layout = Layout(cell(box(-10, -4, 120, 4)), layers, model="3d", window=um(0, -9, 200, 9), symmetry={"y": 0})
    device = layout.device(
        {"si": PLAIN, "film": emrom.Solid(material, DENSITY), "metal": PLAIN},
        conductors={"lower": at(9, 0, layer="si"), "upper": at(9, 0, layer="metal", dc=1.0)},
        air=False,
        probes={"tip": Probe(um(120, 0), "z")},
    )
    # The film's stress e31 E acts 1.45 µm above the middle of a beam 4 µm thick.
    curvature = 0.5 * 1.45 * UM / (YOUNG * (4 * UM) ** 3 / 12)
    assert abs(emrom.equilibrium(energy(device)).probes["tip"]) == approx(curvature * (120 * UM) ** 2 / 2, rel=0.01)


@pytest.mark.parallel
def test_heat_damps_a_beam_as_lifshitz_and_roukes_say():
    solid = emrom.Solid(PLAIN.material, DENSITY, expansion=2.6e-6, conductivity=148.0, heat_capacity=712.0)
    layout = Layout(cell(box(-9, 0, 1200, 12)), {"si": Layer(mask="1", thickness=5 * UM)}, window=um(0, -9, 1500, 30))
    modes = emrom.eigenmodes(emrom.equilibrium(mechanical(layout.device({"si": solid}, heat=emrom.Heat(300.0)))), 1)
    xi = 12 * UM * math.sqrt(math.pi * beam_frequency(1.8751, 1200, 12) * DENSITY * 712 / 148)
    assert modes.losses["heat"][0] == approx(YOUNG * 2.6e-6**2 * 300 / (DENSITY * 712) * lifshitz_roukes(xi), rel=0.02)


@pytest.mark.parallel
def test_gas_between_a_beam_and_a_substrate_is_found_without_any_conductor():
    layers = {"substrate": Layer(thickness=UM), "si": Layer(mask="1", thickness=3 * UM, bottom=1.5 * UM)}
    layout = Layout(cell(box(-9, -10, 200, 10)), layers, model="3d", window=um(0, -30, 250, 30))
    gas = emrom.Gas(1e5, viscosity=1e-7, mean_free_path=0.0)
    modes = emrom.eigenmodes(emrom.equilibrium(mechanical(layout.device({"si": PLAIN}, gas=gas))), 1)
    # A long strip has the damping μ b² (1 + 6 δ/b) / g³ for each area, where the pressure ends δ = 0.65 g beyond its
    # edges. The vent at its free end takes away a length of 0.315 b, where the mode has four times its mean square.
    omega = 2 * math.pi * beam_frequency(1.8751, 200, 3)
    of_strip = 1e-7 * (20 * UM) ** 2 / (0.5 * UM) ** 3 / (DENSITY * 3 * UM * omega)
    assert modes.losses["gas"][0] == approx(of_strip * (1 + 6 * 0.65 * 0.5 / 20) * (1 - 4 * 0.315 * 20 / 200), rel=0.03)


def folded(angle, mirrored):
    half = cell(box(-15, 0, 15, 12), box(8, 12, 10, 90), box(-12, 90, 12, 96), box(-10, 30, -8, 90), name="HALF")
    half.add(box(-22, 16, -2, 30), box(-19, 19, -5, 27, 2), gdstk.ellipse((15, 0), 6, tolerance=0.005, layer=1))
    both = cell(gdstk.Reference(half), gdstk.Reference(half, x_reflection=True), name="BOTH")
    return cell(gdstk.Reference(both, (311.7, -45), rotation=angle, x_reflection=mirrored))


def frequencies_of(source):
    layout = Layout(source, {"si": Layer(mask="1", thickness=10 * UM, anchor="2", etch_bias=0.1 * UM)})
    return frequencies(mechanical(layout.device({"si": POLY})), 3)


@pytest.fixture(scope="module")
def as_drawn():
    return frequencies_of(folded(0.0, False))


@settings(derandomize=True, deadline=None, max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.floats(0, 2 * math.pi), st.booleans(), st.booleans(), st.sampled_from([".gds", ".oas", ".dxf"]))
def test_turning_mirroring_flattening_and_saving_leave_the_frequencies(
    as_drawn, tmp_path, angle, mirrored, is_flat, suffix
):
    top = folded(angle, mirrored)
    path = save(top.flatten() if is_flat else top, tmp_path / f"a{suffix}")
    assert frequencies_of(path) == approx(as_drawn, rel=2e-3)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"solids": {"sil": POLY}}, r'\[solid.sil\] names no layer. Did you mean "si"'),
        ({"conductors": {"a": Conductor(region="si")}}, "needs a point, a label or a mask"),
        ({"conductors": {"a": at(20, 2)}}, "on no conducting island"),
    ],
)
def test_bad_input_is_refused_on_every_rank(keys, message):
    layout = Layout(gated_beam(), {"si": Layer(mask="1", thickness=10 * UM, anchor="2")})
    with pytest.raises(emrom.InputError, match=message):
        layout.device(**{"solids": {"si": POLY}} | keys)
