"""What comes from the distortion of the air's mesh is never given as physics, and endings are told apart."""

import json

import emrom_forms
import numpy as np
import pytest
import ufl
from commands import emrom as command
from devices import CASES, DENSITY, UM, Piston, at, case_problem, grid
from dolfinx import fem
from dolfinx import mesh as meshes
from mpi4py import MPI
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")

COARSE = "mesh.parameters={size=2, fingers=1}"
DISTORTION = "distortion of the air's mesh"


@pytest.mark.parallel
def test_rotary_comb_warns_of_a_softening_that_it_does_not_have():
    """The air cannot slide along its arcs. Its true frequency is that without a field."""
    case = emrom.load_case(CASES / "rotary_comb.toml", [COARSE, 'conductor.stator.dc="300 V"'])
    (true,) = emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(case.device())), 1).frequency
    bias = emrom.equilibrium(case.problem())
    with pytest.warns(emrom.ResultWarning, match=f"frequency of mode 1 is uncertain.*{DISTORTION}") as caught:
        (found,) = emrom.eigenmodes(bias, 1).frequency
    stated = float(str(caught[0].message).split("about ")[1].split("%")[0]) / 100
    assert 1 / 3 < stated / abs(found / true - 1) < 3
    with pytest.warns(emrom.ResultWarning, match=f"A-f coefficient is uncertain.*{DISTORTION}"):
        model = emrom.reduce(bias, order=5)
    with pytest.warns(emrom.ResultWarning) as caught:
        model.frequency_response(0.95 * found, 1.05 * found, drive=2.0)
    assert any(f"{DISTORTION} moves the curve" in str(each.message) for each in caught)


@pytest.mark.parallel
def test_rotary_comb_at_a_low_bias_is_sound_and_quiet():
    case = emrom.load_case(CASES / "rotary_comb.toml", [COARSE, 'conductor.stator.dc="30 V"'])
    (true,) = emrom.eigenmodes(emrom.equilibrium(emrom_forms.mechanical(case.device())), 1).frequency
    assert emrom.eigenmodes(emrom.equilibrium(case.problem()), 1).frequency == approx([true], rel=3e-4)


def test_rotary_comb_has_no_pull_in_voltage_where_its_mesh_folds_the_path(tmp_path):
    overrides = ["--set", COARSE, "--set", 'pull_in.conductor="stator"']
    assert command("run", CASES / "rotary_comb.toml", "--out", tmp_path, *overrides) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["pull_in"]["kind"], summary["pull_in"]["voltage"]) == ("mesh", None)
    assert summary["pull_in"]["reached"] > 100
    assert any("not known, since the air's mesh gives out near (" in each for each in summary["warnings"])
    assert "not known" in (tmp_path / "report.html").read_text()


def block_in_a_box(ceiling_conducts, push=0.0, shake=0.0):
    """The piston, pushed towards a ceiling that is either a conductor or just the end of the air."""
    mesh = grid(
        [[0, 1, 2, 3], [0, 2, 3, 3.5, 4]],
        "triangle",
        {1: lambda x: x[1] < 2, 2: lambda x: (x[1] > 2) & (x[1] < 3), 3: lambda x: x[1] > 3},
        {11: at(1, 0), 13: at(1, 4), 14: at(0, 0, 3)},
    )
    force = 1e6 / (2 * UM) * Piston.gap / (DENSITY * UM)
    conductors = {"plate": emrom.Conductor(region=[1, 2])}
    if ceiling_conducts:
        conductors["top"] = emrom.Conductor(boundary=13)
    device = emrom.Device(
        mesh,
        Piston.device().solids,
        air=emrom.Air(3),
        supports={11: "clamped", 14: "symmetry"},
        conductors=conductors,
        damping=emrom.Damping(quality=100),
        probes={"centre": emrom.Probe([UM, 2.5 * UM], "y")},
        loads={"push": emrom.Acceleration("y", dc=-push * force, ac=shake * force / 100)},
    )
    return emrom_forms.energy(device), force


ENDINGS = pytest.mark.parametrize(
    ("conducts", "kind", "words"),
    [(True, "contact", '"plate" touches "top"'), (False, "mesh", r"the air's mesh gives out near \(")],
)


@pytest.mark.parallel
@ENDINGS
def test_equilibrium_says_what_stops_the_solid(conducts, kind, words):
    with pytest.raises(emrom.NoSolutionError, match=words):
        emrom.equilibrium(block_in_a_box(conducts, push=1.5)[0])


@pytest.mark.parallel
@ENDINGS
def test_static_path_says_what_stops_the_solid(conducts, kind, words):
    problem, force = block_in_a_box(conducts, push=0.1)
    with pytest.warns(emrom.ResultWarning, match=words):
        path = emrom.pull_in(problem, "push")
    assert path.kind == kind
    assert path.reached == approx(-force, rel=0.03)
    assert path.voltage == (path.reached if conducts else None)


@pytest.mark.parallel
@ENDINGS
def test_time_stepping_says_what_stops_the_solid(conducts, kind, words):
    """Under a step that would hold it at the ceiling, the block gets there in a quarter of a period."""
    problem, force = block_in_a_box(conducts)
    period = 2 * np.pi * np.sqrt(Piston.mass / Piston.stiffness)
    with pytest.warns(emrom.ResultWarning, match=words):
        history = emrom.newmark(emrom.equilibrium(problem), period, period / 100, inputs={"push": lambda _: -force})
    assert history.ending == kind
    assert history.time[-1] == approx(period / 4, rel=0.03, abs=0)
    assert history.contact == (history.time[-1] if conducts else None)


@pytest.mark.parallel
@ENDINGS
def test_orbit_says_what_stops_the_solid_on_one_rank_alone(conducts, kind, words):
    model = emrom.reduce(emrom.equilibrium(block_in_a_box(conducts, shake=1.0)[0]), order=3)
    window = (0.9 * model.frequency, 1.1 * model.frequency)
    if MPI.COMM_WORLD.rank == 0:
        assert not model.frequency_response(*window, drive=0.9).warnings
        with pytest.warns(emrom.ResultWarning, match=words):
            model.frequency_response(*window, drive=1.1)


def spring_that_ends():
    """A spring whose law √(1 − 5u) has no value past u = 0.2, in a gap of 1."""
    line = meshes.create_unit_interval(MPI.COMM_WORLD, 20)
    space = fem.functionspace(line, ("Lagrange", 1))
    u, v, load = fem.Function(space), ufl.TestFunction(space), fem.Constant(line, 0.0)
    residual = (u + 1e-9 * (ufl.sqrt(1 - 5 * u) - 1) - load) * v * ufl.dx + u.dx(0) * v.dx(0) * ufl.dx
    gap = emrom.Clearance((1 - u) * ufl.dx, "the gap closes")
    mass = ufl.TrialFunction(space) * v * ufl.dx
    return emrom.Problem(residual, u, mass, inputs={"load": emrom.Input(load)}, clearances={"gap": gap})


@pytest.mark.parallel
def test_solver_that_fails_in_an_open_gap_is_not_called_contact():
    with pytest.raises(emrom.NoSolutionError, match=r"solver lost the static path at 0\.2 .*No gap has closed"):
        emrom.pull_in(spring_that_ends())
    with pytest.raises(emrom.NoSolutionError, match=r"Time stepping failed.*no gap has closed"):
        emrom.newmark(emrom.equilibrium(spring_that_ends()), 5.0, 0.1, inputs={"load": lambda _: 0.5})


@pytest.mark.parallel
def test_surface_force_on_a_comb_warns_in_pull_in():
    problem = case_problem("comb_cell", 'formulation="mgf"', "mesh.parameters.size=2", 'conductor.stator.dc="0 V"')
    with pytest.warns(emrom.ResultWarning) as caught:
        emrom.pull_in(problem, "stator")
    assert any('Use formulation = "energy"' in str(each.message) for each in caught)
