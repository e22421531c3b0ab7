"""The fields beside a model, and checkpoints."""

from dataclasses import replace

import emrom_forms
import pytest
from devices import CASES, bridge
from mpi4py import MPI
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx import progress
from emrom_fenicsx.analysis import Checkpoint

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize("formulation", ["mgf", "mppf"])
def test_fields_written_by_all_ranks_are_read_back_by_one(formulation, shared_path):
    case = emrom.load_case(CASES / "beam.toml", [f"formulation='{formulation}'"])
    model = emrom.reduce(emrom.equilibrium(case.problem()), order=3, forcing_order=1)
    emrom.save_fields(model, shared_path / "fields.npy")
    alone = emrom.equilibrium(case.problem(case.device(MPI.COMM_SELF)))
    loaded = emrom.load_fields(replace(model, manifold=None), alone, shared_path / "fields.npy")
    before, after = (each.frequency_response(71e3, 75e3, drive=0.3).peak.fields(1.0) for each in (model, loaded))
    assert abs(before.probes["mid"]) > 5 * alone.probes["mid"]
    assert after.probes == approx(before.probes, rel=1e-7, abs=0)
    assert after.charges == approx(before.charges, rel=1e-7, abs=0)


def test_fields_of_another_model_are_refused(shared_path):
    bias = emrom.equilibrium(emrom_forms.ppf(bridge()))
    emrom.save_fields(emrom.reduce(bias, order=3), shared_path / "fields.npy")
    with pytest.raises(emrom.InputError, match="another model"):
        emrom.load_fields(emrom.reduce(bias, order=3, style="graph"), bias, shared_path / "fields.npy")
    with pytest.raises(emrom.InputError, match="missing or damaged"):
        emrom.load_fields(emrom.reduce(bias, order=3), bias, shared_path / "none.npy")


def test_a_quality_is_the_first_masters_once_its_fields_are_loaded(shared_path):
    model = emrom.reduce(emrom.equilibrium(emrom_forms.ppf(bridge())), masters=[3], order=3)
    emrom.save_fields(model, shared_path / "fields.npy")
    bias = emrom.equilibrium(emrom_forms.ppf(bridge()))
    emrom.load_fields(replace(model, manifold=None), bias, shared_path / "fields.npy")
    third = emrom.eigenmodes(bias, 3).eigenvalues[2]
    assert abs(third) / (-2 * third.real) == approx(bias.problem.damping.quality)


def counted(checkpoint, stop_at=None):
    """A reduction from scratch, and how many batches of monomials it solved."""
    batches = []

    def listen(task, *_):
        batches.extend([task] * (task == "Monomials"))
        if len(batches) == stop_at:
            raise KeyboardInterrupt

    with progress.listening(listen):
        return emrom.reduce(emrom.equilibrium(emrom_forms.mgf(bridge(dc=300.0))), order=7, checkpoint=checkpoint), len(
            batches
        )


@pytest.mark.parametrize("stop_at", [11, 23], ids=["in the model", "in the error terms"])
def test_stopped_reduction_resumes_to_the_same_answer(stop_at, shared_path):
    whole, batches = counted(None)
    with pytest.raises(KeyboardInterrupt):
        counted(Checkpoint(shared_path, "case", after=0), stop_at)
    resumed, left = counted(Checkpoint(shared_path, "case", resume=True))
    assert left <= batches - stop_at + 4
    assert resumed.dynamics == approx(whole.dynamics, rel=1e-6, abs=1e-9)
    assert resumed.probes["mid"].coefficients == approx(whole.probes["mid"].coefficients, rel=1e-6, abs=1e-20)


def test_checkpoint_of_a_changed_case_is_not_resumed(shared_path):
    _, batches = counted(Checkpoint(shared_path, "case", after=0))
    with pytest.warns(emrom.ResultWarning, match="the case has changed"):
        assert counted(Checkpoint(shared_path, "another", resume=True))[1] == batches
