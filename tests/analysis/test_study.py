"""The stages of a run, called with no case file, no terminal and no folder."""

from contextlib import contextmanager

import emrom_forms
import numpy as np
import pytest
from devices import Piston
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.study import Observer, ReductionSettings, Settings, TuningSettings, run_study

pytestmark = pytest.mark.parallel

# The share of the gap that the plate has crossed at the bias.
SHARE = 0.1


def frequency_at(share):
    """Of the rigid plate, in Hz, on its spring as the field has softened it."""
    stiffness = Piston.stiffness * (1 - 2 * share / (1 - share))
    return np.sqrt(stiffness / Piston.mass) / (2 * np.pi)


class Witness(Observer):
    """Notes the stages that finished, and keeps the modes."""

    def __init__(self):
        self.finished = []
        self.modes = None

    @contextmanager
    def stage(self, name):
        yield
        self.finished.append(name)

    def on_modes(self, modes):
        self.modes = modes


@pytest.fixture(scope="module")
def device():
    bias = Piston.voltage(SHARE)
    return Piston.device(dc=bias, ac=1e-4 * bias)


@pytest.fixture(scope="module")
def problem(device):
    return emrom_forms.ppf(device)


def test_every_stage_gives_the_plates_closed_form_and_nothing_is_printed_or_written(
    device, problem, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    resonance = frequency_at(SHARE)
    shares = np.array([0.09, 0.11])
    settings = Settings(
        mode_count=1,
        reduction=ReductionSettings(order=5),
        window=(0.95 * resonance, 1.05 * resonance),
        pull_in_conductor="plate",
        tuning=TuningSettings(("plate",), tuple(Piston.voltage(shares)), order=3),
        finer_problem=lambda: emrom_forms.ppf(device.refined()),
        refine_check=True,
    )
    witness = Witness()
    findings = run_study(problem, settings, witness)

    assert findings.bias.probes["centre"] == approx(SHARE * Piston.gap, rel=1e-4, abs=0)
    assert findings.modes.frequency == approx([resonance], rel=1e-4)
    assert findings.model.order == 5
    assert findings.response.peak.frequency == approx(resonance, rel=1e-3)
    assert findings.pull_in.voltage == approx(Piston.pull_in, rel=1e-4)
    assert findings.tuning.frequency == approx(frequency_at(shares), rel=1e-3)
    assert findings.refinement["frequency"]["1"]["fine"] == approx(resonance, rel=1e-4)
    assert " ".join(witness.finished) == "static modes fields rom response pull_in mesh_error tuning refine_check"
    assert capsys.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_with_no_settings_and_no_observer_there_is_only_the_equilibrium(problem):
    findings = run_study(problem, Settings())
    assert findings.bias.probes["centre"] == approx(SHARE * Piston.gap, rel=1e-4, abs=0)
    assert [name for name, result in vars(findings).items() if result is not None] == ["bias"]


def test_when_a_stage_fails_the_observer_has_the_results_of_those_before_it(problem):
    witness = Witness()
    with pytest.raises(emrom.InputError, match="nobody"):
        run_study(problem, Settings(mode_count=1, pull_in_conductor="nobody"), witness)
    assert witness.finished == ["static", "modes", "fields"]
    assert witness.modes.frequency == approx([frequency_at(SHARE)], rel=1e-4)
