import warnings

import emrom_forms
import numpy as np
import pytest
from devices import CASES, DENSITY, EPS0, SILICON, UM, YOUNG, Piston, at, bridge, case_problem, grid
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, "triangle") for name in ("ppf", "mppf", "mgf", "energy")),
        ("mgf", "quadrilateral"),
        ("mgf", "hexahedron"),
        ("energy", "tetrahedron"),
    ],
)
def test_plate_on_a_spring_rests_and_vibrates_as_the_formulas_say(name, cell):
    share, relative = 0.2, 2.5
    volts = Piston.voltage(share) / np.sqrt(relative)
    bias = emrom.equilibrium(getattr(emrom_forms, name)(Piston.device(cell, dc=volts, permittivity=relative)))
    capacitance = relative * EPS0 * Piston.area / (Piston.gap * (1 - share))
    omega = np.sqrt(Piston.stiffness / Piston.mass * (1 - 2 * share / (1 - share)))
    assert bias.probes["centre"] == approx(share * Piston.gap, rel=1e-5, abs=0)
    assert bias.charges == approx({"plate": capacitance * volts, "top": -capacitance * volts}, rel=1e-5, abs=0)
    assert bias.capacitance() == approx(capacitance * np.array([[1, -1], [-1, 1]]), rel=1e-5, abs=0)
    assert emrom.eigenmodes(bias, 1).frequency == approx([omega / (2 * np.pi)], rel=1e-5)


def comb_finger(size, formulation, folder):
    from mpi4py import MPI

    if MPI.COMM_WORLD.rank == 0:
        (folder / f"{size}.geo").write_text((CASES / "comb_finger.geo").read_text().replace("0.125", str(size)))
    MPI.COMM_WORLD.barrier()
    # The clamp resists the sideways pull, and warps the section by 0.3%. Only the section's mean follows the force.
    places, weights = np.polynomial.legendre.leggauss(6)
    probes = ", ".join(f"p{k}={{point=[2, {2 + y}], direction='x'}}" for k, y in enumerate(places))
    overrides = [f"mesh.file='{folder / f'{size}.geo'}'", f"formulation='{formulation}'", f"probe={{{probes}}}"]
    found = emrom.equilibrium(case_problem("comb_finger", *overrides)).probes
    exact = EPS0 * 100**2 * 2 * UM / (UM * YOUNG * 2 * UM)
    return weights @ [found[f"p{k}"] for k in range(len(places))] / 2 / exact - 1


def test_comb_force_converges_to_its_exact_value(shared_path):
    coarse, middle, fine = (comb_finger(size, "energy", shared_path) for size in (1.0, 0.5, 0.25))
    assert abs(fine) < 0.001
    assert abs(fine) < abs(middle) / 1.7
    assert abs(middle) < abs(coarse) / 1.7


def test_surface_force_is_too_low_at_corners_and_says_so(shared_path):
    with pytest.warns(emrom.ResultWarning, match='Use formulation = "energy"'):
        assert comb_finger(0.5, "mgf", shared_path) == approx(-0.39, abs=0.02)


def between_electrodes(beam=20.0, upper=None, lower=None, layer=None):
    """A cantilever with a free tip, in a box whose ceiling and floor are conductors."""
    mesh = grid(
        [[0, 10, 20, 28, 30, 31, 34, 40], [-6, -3, -1, 0, 1, 2, 4, 7]],
        "triangle",
        {2: lambda x: x[0] > 0, 1: lambda x: (x[0] < 30) & (x[1] > 0) & (x[1] < 1)},
        {11: lambda x: at(0, 0)(x) & (x[1] > 0) & (x[1] < 1), 12: at(1, 7), 13: at(1, -6)},
    )
    return emrom.Device(
        mesh,
        {1: SILICON},
        air=emrom.Air(2, layer=layer),
        supports={11: "clamped"},
        conductors={
            "beam": emrom.Conductor(region=1, dc=beam),
            "upper": emrom.Conductor(boundary=12, **(upper or {})),
            "lower": emrom.Conductor(boundary=13, **(lower or {})),
        },
        damping=emrom.Damping(quality=100),
        probes={"tip": emrom.Probe([30 * UM, 0.5 * UM], "y")},
    )


def test_capacitance_matrix_is_symmetric_and_conserves_charge():
    bias = emrom.equilibrium(emrom_forms.energy(between_electrodes(300.0, {"dc": 250.0})))
    matrix = bias.capacitance() / bias.capacitance()[0, 0]
    assert matrix == approx(matrix.T, abs=1e-10)
    assert matrix.sum(axis=0) == approx(0, abs=1e-10)
    assert matrix[1, 2] < -0.01
    assert bias.capacitance() @ [300, 250, 0] == approx(list(bias.charges.values()), rel=1e-8, abs=0)


def test_push_pull_drive_doubles_the_response_and_a_common_one_cancels():
    def peak(lower):
        device = between_electrodes(20.0, {"ac": 0.01}, lower)
        model = emrom.reduce(emrom.equilibrium(emrom_forms.energy(device)), order=3)
        return model.frequency_response(0.97 * model.frequency, 1.03 * model.frequency).peak.amplitude["tip"]

    single = peak({})
    assert peak({"ac": 0.01, "phase": np.pi}) == approx(2 * single, rel=0.01, abs=0)
    assert peak({"ac": 0.01}) < 0.02 * single


@pytest.mark.parametrize("formulation", [emrom_forms.energy, emrom_forms.mgf])
def test_boundary_layer_agrees_with_the_full_extension_on_fewer_unknowns(formulation):
    def solve(layer):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The surface force")
            bias = emrom.equilibrium(formulation(between_electrodes(600.0, {"dc": 600.0}, layer=layer)))
        return bias.problem.dofs, [bias.probes["tip"], bias.charges["beam"], emrom.eigenmodes(bias, 1).frequency[0]]

    (all_dofs, everywhere), (fewer_dofs, in_layer) = solve(None), solve(2 * UM)
    assert abs(everywhere[0]) > 0.3 * UM
    assert in_layer == approx(everywhere, rel=2e-3, abs=0)
    assert fewer_dofs < 0.85 * all_dofs


@pytest.mark.parametrize(
    ("load", "force"),
    [
        (emrom.Pressure(12, dc=1e3, ac=2.0), -Piston.area),
        (emrom.Traction(12, "y", dc=1e3, ac=2.0), Piston.area),
        (emrom.Acceleration("y", dc=1e3, ac=2.0), -Piston.mass),
    ],
)
def test_loads_have_a_static_and_a_harmonic_part(load, force):
    bias = emrom.equilibrium(emrom_forms.mechanical(Piston.device(loads={"load": load})))
    assert bias.probes["centre"] == approx(1e3 * force / Piston.stiffness, rel=1e-5, abs=0)
    model = emrom.reduce(bias, order=3)
    (orbit,) = model.frequency_response(0.9 * model.frequency, 1.1 * model.frequency).at(model.frequency)
    assert orbit.amplitude["centre"] == approx(100 * 2.0 * abs(force) / Piston.stiffness, rel=1e-4, abs=0)


def test_load_and_field_act_together():
    share = 0.1
    balance = emrom.Pressure(12, dc=EPS0 * 50**2 / (2 * (Piston.gap * (1 - share)) ** 2) - 0.5e12 * share * Piston.gap)
    bias = emrom.equilibrium(emrom_forms.energy(Piston.device(dc=50.0, loads={"gas": balance})))
    assert bias.probes["centre"] == approx(share * Piston.gap, rel=1e-5, abs=0)


@pytest.mark.parametrize(("direction", "young"), [("100", 130e9), ("110", 169e9)])
def test_silicon_bar_has_the_published_modulus(direction, young):
    mesh = grid(
        [[0, 5, 10], [0, 1], [0, 1]],
        "tetrahedron",
        {1: lambda x: x[0] > 0},
        {11: at(0, 0), 12: at(0, 10), 13: at(1, 0), 14: at(2, 0)},
    )
    device = emrom.Device(
        mesh,
        {1: emrom.Solid(emrom.silicon("100", direction), DENSITY)},
        supports=dict.fromkeys((11, 13, 14), "symmetry"),
        loads={"pull": emrom.Traction(12, "x", dc=1e5)},
        probes={"end": emrom.Probe([10 * UM, 0, 0], "x")},
    )
    stretch = emrom.equilibrium(emrom_forms.mechanical(device)).probes["end"]
    assert 1e5 * 10 * UM / stretch == approx(young, rel=3e-3)


@pytest.mark.parametrize("kinematics", ["nonlinear", "linear"])
def test_prestress_raises_the_frequency_as_in_a_tensioned_beam(kinematics):
    def frequency(stress):
        solid = emrom.Solid(SILICON.material, DENSITY, {"xx": stress}, kinematics)
        return emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(bridge(cells=24, solid=solid))), 1).frequency[
            0
        ]

    # Rayleigh's quotient with the clamped beam's mode, whose mean square slope is 12.303 / L².
    assert frequency(2e7) ** 2 - frequency(0.0) ** 2 == approx(
        12.303 * 2e7 / DENSITY / (2 * np.pi * 60 * UM) ** 2, rel=0.02
    )
