import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, SILICON, UM, YOUNG, Piston, bridge
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.fe import linearisation_of
from emrom_fenicsx.fe.solve.bias import _by_stepping
from emrom_fenicsx.linalg.factors import Factor, Settings

pytestmark = pytest.mark.parallel


def test_bias_just_below_pull_in_is_on_the_stable_branch():
    problem = emrom_forms.mgf(Piston.device(dc=Piston.voltage(0.33)))
    assert emrom.equilibrium(problem).probes["centre"] == approx(0.33 * Piston.gap, rel=5e-4, abs=0)


def test_stepping_the_voltage_reaches_the_same_equilibrium():
    problem = emrom_forms.energy(Piston.device(dc=Piston.voltage(0.3)))
    assert _by_stepping(problem).probes["centre"] == approx(0.3 * Piston.gap, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("formulation", "factor"), [(emrom_forms.ppf, 1.01), (emrom_forms.ppf, 30), (emrom_forms.energy, -2)]
)
def test_bias_past_pull_in_is_refused_with_the_voltage(formulation, factor):
    limit = f"{np.sign(factor) * Piston.pull_in:.4g}"
    with pytest.raises(emrom.NoSolutionError, match=rf"pulls in at {limit} V\. Lower conductor\.plate\.dc"):
        emrom.equilibrium(formulation(Piston.device(dc=factor * Piston.pull_in)))


@pytest.mark.parametrize("factor", [1.1, 12.0])
def test_prestress_past_buckling_is_refused(factor):
    euler = np.pi**2 * YOUNG * (2 / 60) ** 2 / 3
    solid = emrom.Solid(SILICON.material, DENSITY, {"xx": -factor * euler})
    with pytest.raises(emrom.InputError, match=r"buckles.*Give it a small rise"):
        emrom.equilibrium(emrom_forms.ppf(bridge(cells=24, solid=solid)))


@pytest.mark.parametrize("name", ["ppf", "mppf", "mgf", "energy"])
def test_zero_bias_leaves_a_prestressed_beam_straight(name):
    solid = emrom.Solid(SILICON.material, DENSITY, {"xx": 6e6})
    bias = emrom.equilibrium(getattr(emrom_forms, name)(bridge(dc=0.0, solid=solid)))
    assert abs(bias.probes["mid"]) < 1e-12 * UM
    assert bias.charges == {"beam": 0, "electrode": 0}


@pytest.mark.parametrize("formulation", [emrom_forms.mgf, emrom_forms.energy])
@pytest.mark.parametrize(
    ("method", "options"),
    [("blocks", {}), ("multigrid", {}), ("blocks", {"auxiliary_pc_type": "lu", "pc_factor_mat_solver_type": "mumps"})],
)
def test_every_solver_gives_the_answer_of_the_coupled_factorisation(formulation, method, options):
    def solve(problem):
        bias = emrom.equilibrium(problem)
        model = emrom.reduce(bias, order=3)
        return [bias.probes["mid"], model.frequency, model.af_coefficient()["mid"]]

    problem = formulation(bridge(dc=400.0, damping=emrom.Damping(beta=1e-9)))
    assert solve(problem.with_solver(method, options)) == approx(solve(problem.with_solver("direct")), rel=1e-6, abs=0)


def test_solver_that_does_not_converge_is_reported():
    problem = emrom_forms.energy(bridge()).with_solver(
        "multigrid", {"auxiliary_ksp_max_it": 1, "auxiliary_pc_type": "none"}
    )
    with pytest.raises(emrom.NoSolutionError, match="did not converge"):
        emrom.equilibrium(problem)


def test_unknown_solver_option_is_named():
    with pytest.raises(emrom.InputError, match="no_such_thing"):
        emrom.equilibrium(emrom_forms.ppf(bridge()).with_solver("auto", {"pc_type": "no_such_thing"}))


def test_mumps_is_given_more_workspace_when_it_runs_out():
    bias = emrom.equilibrium(emrom_forms.mechanical(bridge("hexahedron", cells=20)))
    matrix = linearisation_of(bias).elimination.stiffness
    factor = Factor(matrix, Settings({"mat_mumps_icntl_14": -90}))
    assert factor.ksp.getPC().getFactorMatrix().getMumpsIcntl(14) >= 100
    x, b = matrix.createVecs()
    x.set(1.0)
    matrix.mult(x, b)
    assert factor.solve(b.array[None]) == approx(1.0, rel=1e-6)


def test_a_limit_on_the_memory_of_mumps_is_not_taken_for_a_singular_matrix():
    bias = emrom.equilibrium(emrom_forms.mechanical(bridge("hexahedron", cells=400)))
    with pytest.raises(MemoryError, match="MUMPS found no memory"):
        Factor(linearisation_of(bias).elimination.stiffness, Settings({"mat_mumps_icntl_23": 1}))


def test_an_iterative_solver_that_fails_on_any_load_but_the_last_says_so():
    matrix = linearisation_of(emrom.equilibrium(emrom_forms.mechanical(bridge()))).elimination.stiffness
    factor = Factor(matrix, Settings({"ksp_type": "cg", "pc_type": "jacobi", "ksp_max_it": 2}))
    with pytest.raises(emrom.NoSolutionError, match="did not converge"):
        factor.solve(np.outer([1.0, 0.0], np.ones(matrix.getLocalSize()[0])))
