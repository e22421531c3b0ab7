"""What becomes of a user's constants and functions, and the ways in which they may be given."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from mpi4py import MPI

# isort: split
from dolfinx import fem, mesh
from pytest import approx
from rods import bedded_string, held_all_round

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parallel


def line(degree=3, dtype=np.float64):
    space = fem.functionspace(mesh.create_unit_interval(MPI.COMM_WORLD, 12, dtype=dtype), ("Lagrange", degree))
    u, v = fem.Function(space, dtype=dtype), ufl.TestFunction(space)
    return space, u, v, ufl.TrialFunction(space) * v * ufl.dx


def test_analyses_leave_the_constants_and_the_unknown_at_the_equilibrium():
    problem = bedded_string(6, bed=20.0, cubic=5.0, ac=0.1, damping=emrom.Damping(quality=50)).with_dc({"force": 0.5})
    bias = emrom.equilibrium(problem)
    force, array = problem.inputs["force"].constant, problem.unknowns[0].function.x.array
    before = array.copy()
    response = emrom.reduce(bias, masters=1, order=5).frequency_response(0.84, 0.9)
    for analysis in (
        lambda: emrom.verify(response, 0.87),
        lambda: emrom.newmark(bias, 1.0, 0.1, frequency=0.4).state.probes,
        lambda: response.peak.fields(1.0).function(),
    ):
        analysis()
        assert float(force.value) == 0.5 and array.tolist() == before.tolist()


@pytest.mark.parametrize("as_function", [False, True])
def test_a_changed_boundary_value_is_picked_up(as_function):
    space, u, v, mass = line()
    value = fem.Function(space) if as_function else fem.Constant(space.mesh, 0.0)
    bc = fem.dirichletbc(value, held_all_round(space), *([] if as_function else [space]))
    problem = emrom.Problem(
        (u.dx(0) * v.dx(0) + 20 * u * v) * ufl.dx, u, mass, bc, None, {"mid": emrom.PointValue(u, [0.5])}
    )
    first = emrom.equilibrium(problem)
    (value.x.array if as_function else value.value)[...] = 0.5
    assert emrom.equilibrium(problem).probes["mid"] == approx(0.5 / np.cosh(np.sqrt(20) / 2), rel=1e-6)
    with pytest.raises(emrom.InputError, match="boundary value"):
        first.load()


@pytest.mark.parametrize("unit", [1e-15, 1.0, 1e15])
def test_newtons_method_does_not_depend_on_the_unit_of_an_unknown(unit):
    """x + x³ = 10 has the root 2, which takes several slow steps from zero."""
    _, u, v, mass = line(1)
    x = u / unit
    problem = emrom.Problem((x + x**3 - 10) * v * ufl.dx, u, mass, outputs={"x": emrom.PointValue(u, [0.5])})
    assert emrom.equilibrium(problem).probes["x"] / unit == approx(2, rel=1e-8)


@pytest.mark.parametrize("unit", [1.0, 1e15])
def test_an_unknown_that_is_only_rounding_is_accepted_in_any_unit(unit):
    space, u, v, mass = line()
    flux = fem.Constant(space.mesh, 7.3)
    bc = fem.dirichletbc(0.0, held_all_round(space), space)
    problem = emrom.Problem(
        (u.dx(0) / unit + flux) * v.dx(0) * ufl.dx, u, mass, bc, {}, {"x": emrom.PointValue(u, [0.4])}
    )
    assert emrom.equilibrium(problem).probes["x"] / unit == approx(0, abs=1e-12)


def test_what_cannot_work_is_an_input_error():
    problem = bedded_string(4, ac=0.1, damping=emrom.Damping(quality=50))
    model = emrom.reduce(emrom.equilibrium(problem), order=3)
    _, single, v, mass = line(1, np.float32)
    for call, words in (
        (lambda: emrom.Problem(single * v * ufl.dx, single, mass), "float32"),
        (lambda: emrom.PointValue(problem.unknowns[0].function.dx(0), [0.2]), "not an expression"),
        (lambda: replace(problem, bcs=[0.0]), "fem.dirichletbc"),
        (lambda: replace(problem, outputs=list(problem.outputs.values())), "must be a dict"),
        (lambda: emrom.verify(model), "frequency_response"),
        (lambda: emrom.newmark(problem, 1.0, 0.1), "equilibrium"),
        (lambda: emrom.reduce(model.manifold.bias, "all"), "mode numbers"),
        (lambda: emrom.reduce(model.manifold.bias, window=0.5), "lowest and the highest"),
    ):
        with pytest.raises(emrom.InputError, match=words):
            call()


def test_one_rank_prints_a_state_alone():
    state = emrom.eigenmodes(emrom.equilibrium(bedded_string(4)), 1).shape(1)
    if MPI.COMM_WORLD.rank == 0:
        assert repr(state).startswith("State(")
    assert "crest" in state.probes and "crest = " in repr(state)
