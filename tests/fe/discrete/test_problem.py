"""A user's own forms, with no Device."""

from contextlib import suppress

import numpy as np
import pytest
from mpi4py import MPI

# isort: split
import basix.ufl
import ufl
from dolfinx import fem
from dolfinx import mesh as meshes
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parallel


class String:
    """ü − T u″ + 20 u + c u³ = f on (0, 1), held at both ends. Mode 1 has ω² = Tπ² + 20 and κ = 9c / (32 ω²)."""

    def __init__(self, element=("Lagrange", 3)):
        self.mesh = meshes.create_unit_interval(MPI.COMM_WORLD, 12)
        self.space = fem.functionspace(self.mesh, element)
        self.u, self.v = fem.Function(self.space), ufl.TestFunction(self.space)
        self.tension, self.force = fem.Constant(self.mesh, 2.0), fem.Constant(self.mesh, 0.0)
        self.ends = meshes.locate_entities_boundary(self.mesh, 0, lambda x: x[0] > -1)

    def problem(self, **changes):
        u, v = self.u, self.v
        parts = {
            "residual": (self.tension * u.dx(0) * v.dx(0) + 20 * u * v + 5 * u**3 * v - self.force * v) * ufl.dx,
            "mass": ufl.TrialFunction(self.space) * v * ufl.dx,
            "bcs": [fem.dirichletbc(0.0, fem.locate_dofs_topological(self.space, 0, self.ends), self.space)],
            "inputs": {"force": emrom.Input(self.force, ac=0.01)},
            "outputs": {"mid": emrom.PointValue(u, [0.5]), "mean": u * ufl.dx, "square": u**2 * ufl.dx},
        }
        return emrom.Problem(unknowns=u, **parts | changes)


def omega(tension=2.0):
    return np.sqrt(tension * np.pi**2 + 20)


KAPPA = 9 * 5 / (32 * omega() ** 2)


def test_own_form_gets_a_reduced_model_with_functionals_as_outputs():
    string = String()
    damping = 0.05 * ufl.TrialFunction(string.space) * string.v * ufl.dx
    model = emrom.reduce(emrom.equilibrium(string.problem(damping=damping)), order=5)
    assert model.eigenvalues == approx([-0.025 + 1j * np.sqrt(omega() ** 2 - 0.025**2)], rel=1e-7)
    assert model.af_coefficient()["mid"] == approx(KAPPA, rel=1e-3)
    peak = model.frequency_response(0.98, 1.02).peak
    mid = peak.amplitude["mid"]
    assert mid == approx(0.01 * 4 / np.pi / (0.05 * 2 * np.pi * peak.frequency), rel=1e-3)
    assert [peak.amplitude["mean"], peak.amplitude["square"]] == approx([2 * mid / np.pi, mid**2 / 4], rel=1e-3)


def test_any_constant_of_the_residual_can_be_a_parameter():
    string = String()
    parameters = {"tension": emrom.Parameter(string.tension, order=4)}
    model = emrom.reduce(emrom.equilibrium(string.problem()), order=7, style="graph", parameters=parameters)
    tighter = model.at(tension=2.5)
    assert tighter.frequency == approx(omega(2.5) / (2 * np.pi), rel=1e-6)
    assert tighter.af_coefficient()["mid"] == approx(KAPPA * (omega() / omega(2.5)) ** 2, rel=1e-4)


def test_changed_constant_gives_a_new_answer_and_the_old_state_refuses():
    string = String()
    problem = string.problem()
    before = emrom.equilibrium(problem)
    string.tension.value = 8.0
    assert emrom.eigenmodes(emrom.equilibrium(problem), 1).frequency == approx([omega(8.0) / (2 * np.pi)], rel=1e-7)
    with pytest.raises(emrom.InputError, match="has changed since"):
        emrom.reduce(before, order=3)


@pytest.mark.parametrize("style", ["mixed element", "mixed space"])
def test_massless_field_of_a_mixed_problem_is_carried_along(style):
    string = String()
    element = basix.ufl.element("Lagrange", "interval", 3)
    if style == "mixed element":
        space = fem.functionspace(string.mesh, basix.ufl.mixed_element([element, element]))
        unknowns = fem.Function(space)
        (u, square), held, probe = ufl.split(unknowns), space.sub(0), unknowns.sub(0)
    else:
        held = fem.functionspace(string.mesh, element)
        space = ufl.MixedFunctionSpace(held, held.clone())
        unknowns = u, square = [fem.Function(each) for each in space.ufl_sub_spaces()]
        probe = u
    v, w = ufl.TestFunctions(space)
    problem = emrom.Problem(
        (2 * u.dx(0) * v.dx(0) + 20 * u * v + 5 * square * u * v + (square - u**2) * w) * ufl.dx,
        unknowns,
        ufl.TrialFunctions(space)[0] * v * ufl.dx,
        [fem.dirichletbc(0.0, fem.locate_dofs_topological(held, 0, string.ends), held)],
        outputs={"mid": emrom.PointValue(probe, [0.5])},
    )
    assert emrom.reduce(emrom.equilibrium(problem), order=3).af_coefficient()["mid"] == approx(KAPPA, rel=1e-4)


def moving_end(string):
    return {
        "bcs": [fem.dirichletbc(string.force, fem.locate_dofs_topological(string.space, 0, string.ends), string.space)]
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda s: {"mass": s.u * s.v * ufl.dx}, "must be a bilinear form"),
        (lambda s: {"mass": (1 + s.u) * ufl.TrialFunction(s.space) * s.v * ufl.dx}, "must be constant"),
        (lambda s: {"residual": ufl.TrialFunction(s.space) * s.v * ufl.dx}, "no trial function"),
        (lambda s: {"residual": s.u * s.v * ufl.dx(3)}, "no subdomain_data"),
        (lambda s: {"outputs": {"far": emrom.PointValue(s.u, [1.5])}}, "outside the mesh"),
        (lambda s: {"outputs": {"other": emrom.PointValue(s.u.copy(), [0.5])}}, "not an unknown"),
        (lambda s: {"inputs": {"force": s.force}}, "must be an Input"),
        (lambda s: {"bcs": [], "residual": s.u.dx(0) * s.v.dx(0) * ufl.dx}, "nothing holds it|supports hold"),
        (moving_end, "value of a boundary condition"),
    ],
)
def test_wrong_problem_is_refused_with_the_cause(changes, message):
    string = String()
    with pytest.raises((emrom.InputError, emrom.NoSolutionError), match=message):
        emrom.equilibrium(string.problem(**changes(string)))


def test_equilibrium_of_zero_is_found_from_a_function_that_holds_something_else():
    string = String()
    string.u.interpolate(lambda x: 9 * np.sin(np.pi * x[0]))
    assert emrom.equilibrium(string.problem()).probes["mid"] == approx(0, abs=1e-9)


def spare_communicators():
    taken = []
    with suppress(MPI.Exception):
        while len(taken) < 5000:
            taken.append(MPI.COMM_WORLD.Dup())
    for each in taken:
        each.Free()
    return len(taken)


def test_sweep_over_problems_gives_its_communicators_back():
    spare = []
    for _ in range(24):
        emrom.eigenmodes(emrom.equilibrium(String().problem(outputs={})), 1)
        spare.append(spare_communicators())
    assert max(spare[12:]) >= max(spare[:12])


def test_held_values_of_a_linear_auxiliary_unknown_may_change_between_solves():
    """The field is its held value everywhere, and pushes a spring of unit stiffness."""
    domain = meshes.create_unit_interval(MPI.COMM_WORLD, 8)
    space = fem.functionspace(domain, ("Lagrange", 1))
    w, field, v = fem.Function(space), fem.Function(space), ufl.TestFunction(space)
    is_free = space.tabulate_dof_coordinates()[:, 0] > 1e-9
    problem = emrom.Problem(
        [(w - field) * v * ufl.dx, field.dx(0) * v.dx(0) * ufl.dx],
        [emrom.Unknown("w", w), emrom.Unknown("field", field, is_free)],
        ufl.TrialFunction(space) * v * ufl.dx,
        outputs={"end": emrom.PointValue(w, [1.0])},
        auxiliary=[["field"]],
    )
    for held in (2.0, 3.0):
        field.x.array[~is_free] = held
        assert emrom.equilibrium(problem).probes["end"] == approx(held)
