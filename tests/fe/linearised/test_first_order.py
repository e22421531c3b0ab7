"""First-order fields in forms of a user's own, against dense algebra on the same matrices."""

import basix.ufl
import numpy as np
import pytest
import scipy.linalg
import ufl
from mpi4py import MPI
from pytest import approx

# isort: split
from dolfinx import fem, mesh

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

COUPLING, DIFFUSION, DRAG, CUBIC = 0.5, 0.3, 0.01, 2.0
WAYS = [("mixed", "direct"), ("apart", "direct"), ("apart", "blocks"), ("parts", "blocks")]


def rod(way, method, ac=0.0, source=0.0):
    """ü − u″ + γθ′ + cubic = f and θ̇ − Dθ″ + γu̇′ = 0, with u held at both ends. sin(πx) and cos(πx) solve it."""
    line = mesh.create_unit_interval(MPI.COMM_WORLD, 16)
    element, x, dx = (
        basix.ufl.element("Lagrange", "interval", 3),
        ufl.SpatialCoordinate(line)[0],
        ufl.dx(line, degree=12),
    )
    ends = mesh.locate_entities_boundary(line, 0, lambda x: np.full(x.shape[1], True))
    if way == "mixed":
        space = fem.functionspace(line, basix.ufl.mixed_element([element, element]))
        unknowns, held = fem.Function(space), space.sub(0)
        (u, theta), (v, q), (du, dt) = ufl.split(unknowns), ufl.TestFunctions(space), ufl.TrialFunctions(space)
    else:
        spaces = [fem.functionspace(line, element) for _ in range(2)]
        unknowns, held = [fem.Function(each, name=name) for each, name in zip(spaces, "ut", strict=True)], spaces[0]
        u, theta = unknowns
        if way == "parts":
            both = ufl.MixedFunctionSpace(*spaces)
            (v, q), (du, dt) = ufl.TestFunctions(both), ufl.TrialFunctions(both)
        else:
            (v, q), (du, dt) = map(ufl.TestFunction, spaces), map(ufl.TrialFunction, spaces)
    force, heating = fem.Constant(line, 0.0), fem.Constant(line, 0.0)
    equations = [
        (u.dx(0) * v.dx(0) + (COUPLING * theta.dx(0) + CUBIC * u**3 - force * ufl.sin(np.pi * x)) * v) * dx,
        (DIFFUSION * theta.dx(0) * q.dx(0) + (theta + u**2 - heating * ufl.cos(np.pi * x)) * q) * dx,
    ]
    rates = [dt * q * dx, COUPLING * du.dx(0) * q * dx]
    return emrom.Problem(
        equations if way == "apart" else equations[0] + equations[1],
        unknowns,
        du * v * dx,
        fem.dirichletbc(0.0, fem.locate_dofs_topological(held, 0, ends), held),
        {"force": emrom.Input(force, ac=ac), "heating": emrom.Input(heating, dc=source)},
        {"u": 2 * u * ufl.sin(np.pi * x) * dx, "theta": 2 * theta * ufl.cos(np.pi * x) * dx},
        {"rayleigh": emrom.Damping(alpha=DRAG), "heat": rates if way == "apart" else rates[0] + rates[1]},
        auxiliary=[] if way == "mixed" else [["t"]],
        method=method,
    )


def matrix(number):
    """That of the rates of (u, u̇, θ) in one wave."""
    k = number * np.pi
    return np.array([[0, 1, 0], [-(k**2), -DRAG, COUPLING * k], [0, -COUPLING * k, -DIFFUSION * k**2 - 1]])


@pytest.mark.parametrize(("way", "method"), WAYS)
def test_the_modes_are_the_complex_roots_and_no_real_ones(way, method):
    modes = emrom.eigenmodes(emrom.equilibrium(rod(way, method)), 3)
    roots = [np.linalg.eigvals(matrix(number)) for number in (1, 2, 3)]
    assert modes.eigenvalues == approx([each[each.imag.argmax()] for each in roots], rel=1e-6)
    assert modes.losses["rayleigh"] == approx(DRAG / np.abs(modes.eigenvalues), rel=1e-6)


@pytest.mark.parametrize(("way", "method"), WAYS[:3])
def test_time_stepping_follows_a_field_that_cannot_jump(way, method):
    history = emrom.newmark(emrom.equilibrium(rod(way, method)), 2.0, 0.01, inputs={"heating": lambda _: 1e-5})
    a = matrix(1)
    expected = np.array([np.linalg.solve(a, scipy.linalg.expm(a * t) - np.eye(3))[:, 2] for t in history.time])
    for name, column in (("u", 0), ("theta", 2)):
        assert history.probes[name] / 1e-5 == approx(expected[:, column], abs=1e-3 * np.abs(expected[:, column]).max())


@pytest.mark.parametrize(("way", "method"), WAYS[:3])
def test_the_reduced_model_has_the_steady_states_and_the_stability_of_the_full_one(way, method):
    bias = emrom.equilibrium(rod(way, method, ac=0.3, source=0.5))
    model = emrom.reduce(bias, order=9, forcing_order=3)
    response = model.frequency_response(0.9 * model.frequency, 1.1 * model.frequency)
    assert response.peak.amplitude["u"] > 0.2
    for each in emrom.verify(response):
        assert each.reduced == approx(each.full, rel=1e-3)
        assert each.stability_agrees


def test_disturbances_of_a_small_motion_decay_as_the_slowest_mode_does():
    model = emrom.reduce(emrom.equilibrium(rod("apart", "blocks", ac=1e-4)), order=3)
    first, *_ = emrom.verify(model.frequency_response(0.9 * model.frequency, 1.1 * model.frequency))
    slowest = max(np.linalg.eigvals(matrix(number)).real.max() for number in range(1, 9))
    assert first.growth_rate == approx(slowest, rel=1e-3)


def test_the_multilinear_forms_have_the_whole_damping():
    forms = emrom.MultilinearForms(emrom.equilibrium(rod("apart", "blocks")))

    def dense(matrix):
        rows = matrix.copy().convert("dense").getDenseArray().copy()
        return np.vstack(MPI.COMM_WORLD.allgather(rows))

    found = scipy.linalg.eigvals(dense(forms.A), dense(forms.B))
    for root in np.linalg.eigvals(matrix(1)):
        assert np.abs(found - root).min() < 1e-6
