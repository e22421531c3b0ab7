"""Two modes of nearly one frequency: their circuit, their tuning, and their veering."""

import numpy as np
import pytest
import ufl
from mpi4py import MPI

# isort: split
from dolfinx import fem, mesh
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.fe.solve.eigenpairs import damping_of

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.ResultWarning")]

QUALITY, CAPACITANCE = 1000.0, 2.0


def disk(stiffness, angles=(0.0, 0.6), coupling=0.01, curvature=0.0, dc=1.0):
    """A mass in a plane. The motion x along each angle gives a capacitance C + coupling x + curvature x²."""
    domain = mesh.create_unit_interval(MPI.COMM_WORLD, 1)
    space, dx = fem.functionspace(domain, ("DG", 0, (2,))), ufl.dx(domain)
    u, v = fem.Function(space), ufl.TestFunction(space)

    def constant(value):
        return fem.Constant(domain, np.array(value, dtype=float))

    energy, inputs = ufl.dot(constant(stiffness) * u, u) / 2, {}
    for number, angle in enumerate(angles):
        x, voltage = ufl.dot(constant([np.cos(angle), np.sin(angle)]), u), constant(0.0)
        capacitance = CAPACITANCE + constant(coupling) * x + constant(curvature) * x**2
        energy -= capacitance * voltage**2 / 2
        inputs[f"e{number}"] = emrom.Input(voltage, dc=dc, unit="V", charge=capacitance * voltage * dx)
    mass = ufl.dot(ufl.TrialFunction(space), v) * dx
    outputs = {"x": emrom.PointValue(u, [0.5], [1, 0])}
    residual = ufl.derivative(energy * dx, u, v)
    return emrom.equilibrium(emrom.Problem(residual, u, mass, [], inputs, outputs, emrom.Damping(quality=QUALITY)))


def frequencies(stiffness, curvature, voltage):
    return np.sqrt(np.linalg.eigvalsh(np.array(stiffness) - np.diag([curvature * voltage**2, 0]))) / (2 * np.pi)


@pytest.mark.parametrize("split", [0.0, 2e-5])
def test_every_electrode_of_an_isotropic_pair_has_the_same_circuit(split):
    model = emrom.reduce(disk([[1, split], [split, 1]]), "auto", order=3)
    assert model.masters == (1, 2)
    for conductor in model.charges:
        circuit = model.equivalent_circuit(conductor)
        assert circuit.modes == (1, 2)
        assert circuit.Rm == approx(1 / QUALITY / 0.01**2, rel=2e-3)
        assert sum(each.Cm for each in circuit.branches) == approx(0.01**2, rel=1e-3)


def test_a_master_beyond_a_bandwidth_has_a_branch_but_is_not_in_the_circuit():
    circuit = emrom.reduce(disk(np.diag([1, 1.1])), [1, 2], order=3).equivalent_circuit("e1")
    assert circuit.modes == (1,)
    assert circuit.Lm == approx((0.01 * np.cos(0.6)) ** -2)
    assert [each.Lm for each in circuit.branches] == approx([circuit.Lm, (0.01 * np.sin(0.6)) ** -2])


@pytest.mark.parametrize("skew", [1e-3, 0.0], ids=["veering", "crossing"])
def test_tuning_gives_both_frequencies_and_the_voltage_of_the_least_split(skew):
    stiffness, voltages = [[1.04, skew], [skew, 1.0]], [1.0, 1.7, 2.4]
    bias = disk(stiffness, [0.0], coupling=0.0, curvature=0.01)
    model = emrom.reduce(bias, [2, 1], order=6, style="graph", parameters={"e0": emrom.Parameter("e0", 3)})
    tuning = model.tuning(voltages)
    exact = np.array([frequencies(stiffness, 0.01, each) for each in voltages])
    if not skew:
        exact[-1] = exact[-1, ::-1]
    assert np.column_stack([tuning.frequencies[1], tuning.frequencies[2]]) == approx(exact, rel=1e-7)
    assert tuning.split == approx(np.ptp(exact, axis=1), rel=1e-4)
    assert tuning.least_split == approx(2.0, rel=1e-3)
    assert tuning.table()["split (Hz)"] == approx(tuning.split)
    assert "Split" in tuning.plot().axes[1].get_ylabel()


def test_the_range_of_one_master_ends_where_it_veers_but_not_where_it_crosses():
    def model(skew):
        bias = disk([[1.04, skew], [skew, 1.0]], [0.0], coupling=0.0, curvature=0.01)
        return emrom.reduce(bias, 2, order=9, style="graph", parameters={"e0": emrom.Parameter("e0", 6)})

    assert model(0.0).tuning([1.0, 2.4]).valid_range[1] > 2.4
    veering = model(1e-4)
    with pytest.warns(emrom.ResultWarning, match=r"master 2 veers with mode 1.*`masters=\[2, 1\]`"):
        assert 1.5 < veering.tuning([1.0, 2.4]).valid_range[1] <= 2.02
    with pytest.warns(emrom.ResultWarning, match="veers"):
        veering.at(e0=2.4)


def test_a_quality_is_the_first_masters_in_all_that_follows_a_reduction():
    bias = disk(np.diag([1.0, 9.0]), [np.pi / 2])
    assert emrom.eigenmodes(bias, 2).eigenvalues.real == approx(-0.5 / QUALITY)
    emrom.reduce(bias, 2, order=3)
    assert emrom.eigenmodes(bias, 2).eigenvalues.real == approx(-1.5 / QUALITY)
    assert emrom.MultilinearForms(bias).C.norm() == approx(np.sqrt(2) * 3 / QUALITY)
    assert damping_of(bias).norm() == approx(np.sqrt(2) * 3 / QUALITY)
