import emrom_forms
import numpy as np
import pytest
import scipy.linalg
from devices import DENSITY, SILICON, UM, YOUNG, at, beam_bias, bridge, grid
from euler_bernoulli import Beam
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.fe import linearisation_of
from emrom_fenicsx.fe.solve.eigenpairs import eigenpairs
from emrom_fenicsx.linalg.batches import global_sum, multiply

pytestmark = pytest.mark.parallel


def dense(matrix):
    rows = matrix.convert("dense", type(matrix)()).getDenseArray()
    return np.vstack(matrix.comm.tompi4py().allgather(rows))


@pytest.mark.parametrize("volts", [0, 1.7, 4])
def test_beam_has_the_frequency_of_the_euler_bernoulli_model(volts):
    bias = emrom.equilibrium(beam_bias().problem.with_dc({"beam": volts}))
    assert emrom.eigenmodes(bias, 1).frequency == approx([Beam(volts).frequency], rel=5e-5)


@pytest.mark.parametrize("method", ["direct", "blocks"])
def test_left_and_right_eigenpairs_are_those_of_the_dense_condensed_pencil(method):
    device = bridge(dc=500.0, cells=4, damping=emrom.Damping(alpha=1e5, beta=1e-9))
    bias = emrom.equilibrium(emrom_forms.mgf(device).with_solver(method))
    forms, pairs, comm = emrom.MultilinearForms(bias), eigenpairs(bias, 3), bias.problem.comm
    K, M, C = (dense(each) for each in (forms.K, forms.M, forms.C))
    p = np.diagonal(M) > 0
    scale = 1 / np.abs(K[~p][:, ~p]).max(axis=1, keepdims=True)
    K = K[p][:, p] - K[p][:, ~p] @ np.linalg.solve(scale * K[~p][:, ~p], scale * K[~p][:, p])
    M, C = M[p][:, p], C[p][:, p]
    companion = np.block([[0 * M, 1e8 * np.eye(len(M))], [-np.linalg.solve(M, K) / 1e8, -np.linalg.solve(M, C)]])
    roots = scipy.linalg.eigvals(companion)
    assert pairs.eigenvalues == approx(sorted(roots[roots.imag > 0], key=abs)[:3], rel=1e-7)

    moving = linearisation_of(bias).elimination.moving
    right, left = (np.hstack(comm.allgather(each[:, moving])) for each in (pairs.right, pairs.left))
    for value, x, y in zip(pairs.eigenvalues, right, left, strict=True):
        pencil = value**2 * M + value * C + K
        assert np.linalg.norm(pencil @ x) < 1e-6 * np.linalg.norm(K @ x)
        assert np.linalg.norm(y @ pencil) < 1e-6 * np.linalg.norm(y @ K)


def square_bridge():
    mesh = grid([np.linspace(0, 80, 7), [0, 2], [0, 2]], "hexahedron", {1: lambda x: x[0] > 0}, {11: at(0, 0, 80)})
    middle = [40 * UM, UM, UM]
    return emrom.Device(
        mesh,
        {1: SILICON},
        supports={11: "clamped"},
        damping=emrom.Damping(quality=100),
        probes={"y": emrom.Probe(middle, "y"), "z": emrom.Probe(middle, "z")},
    )


def test_equal_frequencies_are_both_found_and_lined_up_with_the_probes():
    bias = emrom.equilibrium(emrom_forms.mechanical(square_bridge()))
    modes = emrom.eigenmodes(bias, 4)
    euler_bernoulli = 4.73004**2 / (2 * np.pi * (80 * UM) ** 2) * 2 * UM * np.sqrt(YOUNG / (12 * DENSITY))
    assert modes.frequency[0] == approx(euler_bernoulli, rel=0.1)
    assert modes.frequency[[0, 2]] == approx(modes.frequency[[1, 3]], rel=1e-8)
    first, second = modes.shape(1).probes, modes.shape(2).probes
    assert [first["z"], second["y"], second["z"]] == approx([0, 0, first["y"]], abs=2e-3 * first["y"])
    right = eigenpairs(bias, 4).right
    assert global_sum(bias.problem.comm, right @ multiply(linearisation_of(bias).elimination.mass, right).T) == approx(
        np.eye(4), abs=1e-8
    )


def test_equal_masters_give_the_one_mode_answer_and_a_missing_twin_is_named():
    bias = emrom.equilibrium(emrom_forms.mechanical(square_bridge()))
    with pytest.warns(emrom.ResultWarning, match="Add 2 to the masters"):
        alone = emrom.reduce(bias, [1], order=3)
    assert emrom.reduce(bias, [1, 2], order=3).af_coefficient()["y"] == approx(alone.af_coefficient()["y"], rel=1e-4)


def test_negative_alpha_that_leaves_a_mode_undamped_warns():
    with pytest.warns(emrom.ResultWarning, match="mode 1 has negative damping"):
        emrom.eigenmodes(emrom.equilibrium(emrom_forms.ppf(bridge(damping=emrom.Damping(alpha=-1e6, beta=1e-10)))))


def test_too_many_modes_are_refused():
    with pytest.raises(emrom.InputError, match="Ask for 1 to"):
        emrom.eigenmodes(emrom.equilibrium(emrom_forms.ppf(bridge())), 150)


def test_modes_near_a_frequency_keep_their_numbers():
    modes = emrom.eigenmodes(beam_bias(), 1, near=5 * Beam(1.2).frequency)
    assert modes.number.tolist() == [3]
    with pytest.raises(emrom.InputError, match="only mode 3 was computed"):
        modes.shape(1)
