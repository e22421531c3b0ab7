"""The estimate of the mesh's error, against closed forms and much finer meshes."""

import gc
import weakref

import emrom_forms
import numpy as np
import pytest
from devices import CASES, DENSITY, UM, Piston, at, bridge, grid
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.meshes import verdict
from emrom_fenicsx.analysis.meshes.error import Estimator
from emrom_fenicsx.analysis.pull_in import pull_in_with_path
from emrom_fenicsx.fe.linearised import enriched

pytestmark = pytest.mark.parallel

# Euler and Bernoulli's cantilever of 400 × 2 µm, under 100 g.
FREQUENCY = 1.875104**2 / (2 * np.pi * (400 * UM) ** 2) * np.sqrt(160e9 * (2 * UM) ** 2 / 12 / 2330)
SAG = 2330 * 100 * 9.80665 * (400 * UM) ** 4 / (8 * 160e9 * (2 * UM) ** 2 / 12)


def estimated(formulation, device):
    bias = emrom.equilibrium(formulation(device))
    modes = emrom.eigenmodes(bias, 1)
    return bias, modes, emrom.mesh_error(bias, formulation(device.refined()), modes)


def device_of(name, *overrides, **parameters):
    sets = [f"mesh.parameters.{key}={value}" for key, value in parameters.items()]
    return emrom.load_case(CASES / f"{name}.toml", [*sets, *overrides]).device()


def assert_covers_the_rod(device):
    bias, modes, error = estimated(emrom_forms.mechanical, device)
    assert 1 < error.frequency[0] / (modes.frequency[0] / FREQUENCY - 1) < 2
    assert 1 < error.probes["tip"] / (SAG / abs(bias.probes["tip"]) - 1) < 2


@pytest.mark.parametrize(
    ("degree", "parameters"),
    [(2, {"dimension": 2}), (1, {"dimension": 2, "bricks": 1, "along": 40}), (2, {}), (2, {"bricks": 1})],
    ids=["triangles", "locked", "tetrahedra", "hexahedra"],
)
def test_a_slender_cantilever_is_as_far_from_beam_theory_as_estimated(degree, parameters):
    assert_covers_the_rod(device_of("rod", f"mesh.degree={degree}", **parameters))


@pytest.mark.parametrize("along", [6, 4, 12])
def test_the_iterations_that_large_solids_get_find_the_locking_too(monkeypatch, along):
    monkeypatch.setattr(enriched, "_MOST_FACTORISED_SOLID", 0)
    assert_covers_the_rod(device_of("rod", along=along, up=2, across=2))


def test_no_fine_matrix_waits_for_the_garbage_collector(monkeypatch):
    """They take more memory than the rest of a run, and the end of a path is estimated next."""
    solvers = []

    class Watched(enriched.Deflated):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            solvers.append(weakref.ref(self))

    monkeypatch.setattr(enriched, "_MOST_FACTORISED_SOLID", 0)
    monkeypatch.setattr(enriched, "Deflated", Watched)
    gc.disable()
    try:
        estimated(emrom_forms.mechanical, device_of("rod", along=6, up=2, across=2))
        assert [each() for each in solvers] == [None]
    finally:
        gc.enable()


def test_the_field_at_corners_is_part_of_the_error():
    bias, _, error = estimated(emrom_forms.energy, device_of("paddle", size=2))
    converged = emrom.equilibrium(emrom_forms.energy(device_of("paddle", "mesh.degree=3", size=0.125)))
    assert 0.5 < error.probes["tip"] / abs(converged.probes["tip"] / bias.probes["tip"] - 1) < 2


@pytest.mark.parametrize("formulation", [emrom_forms.energy, emrom_forms.mgf, emrom_forms.ppf, emrom_forms.mppf])
def test_near_pull_in_the_softening_magnifies_the_error_of_the_frequency(formulation):
    _, modes, error = estimated(formulation, bridge(dc=600.0, cells=12))
    converged = emrom.eigenmodes(emrom.equilibrium(formulation(bridge(dc=600.0, cells=100))), 1)
    assert 0.7 < error.frequency[0] / (modes.frequency[0] / converged.frequency[0] - 1) < 2


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
def test_a_solution_that_the_elements_hold_exactly_has_no_error(cell, monkeypatch):
    monkeypatch.setattr(enriched, "_MOST_FACTORISED_FIELD", 0)
    device = Piston.device(cell, dc=0.8 * Piston.pull_in)
    before = emrom_forms.energy(device.refined())
    bias, _, error = estimated(lambda each: before if each.degree == 3 else emrom_forms.energy(each), device)
    # The equilibrium itself misses the closed form by the rounding of a stiff plate on a soft spring.
    exact = Piston.gap * min(np.roots([1, -2, 1, -4 / 27 * 0.8**2]).real)
    assert (
        error.probes["centre"] < 1e-6 + 2 * abs(bias.probes["centre"] / exact - 1) < 2e-5 and error.frequency[0] < 1e-5
    )
    # The finer problem is left as it was given.
    assert emrom.pull_in(before, "plate").voltage == approx(Piston.pull_in, rel=1e-5)


def between_plates(cells):
    mesh = grid(
        [np.linspace(0, 60, cells + 1), [0, 1]],
        "triangle",
        {1: lambda x: x[0] > -1},
        {11: at(0, 0), 12: at(1, 1), 13: at(1, 0)},
    )
    plates = {name: emrom.Conductor(faces=tag, gap=UM) for name, tag in (("upper", 12), ("lower", 13))}
    solid = emrom.Solid(emrom.Isotropic(160e9, 0.0), DENSITY)
    conductors = {"beam": emrom.Conductor(region=1), **plates}
    return emrom.Device(mesh, {1: solid}, supports={11: "clamped"}, conductors=conductors)


@pytest.mark.filterwarnings("ignore:The device loses its stability")
@pytest.mark.parametrize(
    ("device_with", "kind"),
    [
        (lambda n: bridge(cells=3 * n), "fold"),
        (lambda n: bridge(cells=10 * n, degree=1 if n < 10 else 2), "fold"),
        (between_plates, "instability"),
    ],
    ids=["fold", "locked", "instability"],
)
def test_the_end_of_the_static_path_is_as_far_from_that_on_a_fine_mesh_as_estimated(device_with, kind):
    device = device_with(3)
    problem = emrom_forms.ppf(device)
    result, path = pull_in_with_path(problem, "beam")
    estimate = Estimator(problem, emrom_forms.ppf(device.refined())).at_end(path, 0)
    converged = emrom.pull_in(emrom_forms.ppf(device_with(40)), "beam")
    assert result.kind == kind
    assert 0.7 < estimate.size / (result.voltage / converged.voltage - 1) < 2.5


def test_another_problem_is_refused():
    bias = emrom.equilibrium(emrom_forms.ppf(bridge()))
    with pytest.raises(emrom.InputError, match="same one on the same mesh"):
        emrom.mesh_error(bias, emrom_forms.ppf(bridge().refined()))
    with pytest.raises(emrom.InputError, match="no more unknowns"):
        emrom.mesh_error(bias, bias.problem)


def test_without_the_memory_for_it_a_run_goes_on_and_says_so(monkeypatch):
    monkeypatch.setattr(verdict, "free_memory", lambda comm: 0.0)
    device = bridge()
    bias = emrom.equilibrium(emrom_forms.ppf(device))
    with pytest.warns(emrom.ResultWarning, match="could not be estimated.*GB more"):
        assert verdict.judge_mesh(bias, lambda: emrom_forms.ppf(device.refined()), np.array([1]), None) is None
