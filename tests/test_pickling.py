"""Results go through a pickle without the full model, and through `copy` with it."""

import copy
import pickle
import subprocess
import sys
from dataclasses import replace

import emrom_forms
import numpy as np
import pytest
from devices import Piston
from mpi4py import MPI

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parallel

VOLTAGE = 0.4 * Piston.pull_in


def round_trip(result):
    return pickle.loads(pickle.dumps(result))


def response_of(model):
    return model.frequency_response(0.95 * model.frequency, 1.05 * model.frequency)


@pytest.fixture(scope="module")
def bias():
    return emrom.equilibrium(emrom_forms.ppf(Piston.device(dc=VOLTAGE, ac=0.01 * VOLTAGE, quality=20)))


@pytest.fixture(scope="module")
def model(bias):
    return emrom.reduce(bias, order=5)


@pytest.fixture(scope="module")
def tunable(bias):
    return emrom.reduce(bias, order=5, parameters={"plate": emrom.Parameter("plate", 3)})


@pytest.fixture(scope="module")
def path(bias):
    return emrom.pull_in(bias.problem, "plate")


@pytest.fixture(scope="module")
def history(bias, model):
    return emrom.newmark(bias, 0.2 / model.frequency, 0.05 / model.frequency, frequency=model.frequency)


@pytest.mark.parametrize("is_moved", [False, True], ids=["as built", "at another bias"])
def test_an_unpickled_model_gives_the_same_curve_and_says_that_it_has_no_fields(model, tunable, is_moved):
    original = tunable.at(plate=1.02 * VOLTAGE) if is_moved else model
    restored = round_trip(original)
    assert restored.manifold is None and original.manifold is not None
    np.testing.assert_equal(response_of(restored).table(), response_of(original).table())
    with pytest.raises(emrom.InputError, match="has no fields"):
        response_of(restored).peak.fields()


def test_unpickled_results_have_the_same_numbers_and_still_plot(model, tunable, path):
    tuning = tunable.tuning([0.98 * VOLTAGE, 1.02 * VOLTAGE])
    for result in (response_of(model), model.backbone(), model.ring_down(0.01 * Piston.gap), tuning, path):
        restored = round_trip(result)
        assert repr(restored) == repr(result)
        np.testing.assert_equal(restored.table(), result.table())
        assert restored.plot().figure.axes[0].lines


def test_the_parts_of_a_response_are_pickled_by_themselves(model):
    response = response_of(model)
    peak = round_trip(response.peak)
    assert (peak.harmonics("centre"), peak.currents) == (response.peak.harmonics("centre"), response.peak.currents)
    np.testing.assert_equal(round_trip(response.branches[0]).amplitude, response.branches[0].amplitude)
    assert round_trip(response).at(model.frequency)[0].amplitude == response.at(model.frequency)[0].amplitude
    for result in (emrom.verify(response, [model.frequency]), model.equivalent_circuit("plate"), model.equations()):
        assert round_trip(result) == result


def test_an_unpickled_path_or_history_says_that_it_has_no_state(path, history):
    for result in (path, history):
        restored = round_trip(result)
        np.testing.assert_equal(restored.probes, result.probes)
        with pytest.raises(emrom.InputError, match="leaves out the state"):
            restored.state.function()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, replace])
def test_copies_keep_the_full_model(model, tunable, path, history, duplicate):
    for original in (model, tunable.at(plate=1.02 * VOLTAGE)):
        assert duplicate(original).manifold is original.manifold
    for result in (path, history):
        assert duplicate(result).state is result.state
        assert repr(duplicate(result)) == repr(result)


def test_what_is_nothing_without_its_mesh_refuses_a_pickle_but_not_a_copy(bias):
    device = Piston.device()
    for each in (device, bias.problem, bias, emrom.eigenmodes(bias, 1), emrom.MultilinearForms(bias)):
        with pytest.raises(emrom.InputError, match="Pickle its numbers instead"):
            pickle.dumps(each)
        assert vars(copy.copy(each)).keys() == vars(each).keys()


def test_one_rank_pickles_alone_and_the_rest_receive_it(model, path):
    comm = MPI.COMM_WORLD
    response = response_of(model)
    received, received_path = comm.bcast((response, path) if comm.rank == 0 else None)
    assert received.peak.amplitude == response.peak.amplitude
    assert received_path.voltage == path.voltage


@pytest.mark.skipif(MPI.COMM_WORLD.size > 1, reason="It starts a process.")
def test_a_pickled_response_opens_without_finite_elements(tunable):
    response = response_of(tunable.at(plate=1.02 * VOLTAGE))
    script = (
        "import pickle, sys; sys.modules.update(dolfinx=None, mpi4py=None, petsc4py=None, ufl=None); "
        "print(pickle.load(sys.stdin.buffer))"
    )
    opened = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(response), capture_output=True)
    assert opened.stdout.decode().strip() == repr(response), opened.stderr
