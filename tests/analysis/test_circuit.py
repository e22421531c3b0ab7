"""One model of the beam, built at 2.6 V, in the circuit simulators.

The expected values are those of an Euler–Bernoulli beam with a parallel-plate load, solved by harmonic balance.
"""

from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from circuits import Ngspice, Python, Vacask
from euler_bernoulli import HARDENING, SOFTENING, Beam, zero_af_voltage
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.tuning import tuning_models

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")

FREQUENCIES = {dc: Beam(dc).frequency for dc in (1.2, 4.0)}


def beam_at(volts):
    overrides = ['formulation="mppf"', f'conductor.beam={{dc="{volts} V", ac="0.2 V"}}']
    return emrom.equilibrium(emrom.load_case(Path(__file__).parents[1] / "cases/beam.toml", overrides).problem())


@pytest.fixture(scope="module")
def models():
    return tuning_models(beam_at(2.6), ["beam"], list(FREQUENCIES), 6, order=9, forcing_order=1)


@pytest.fixture(scope="module")
def simulators(models, tmp_path_factory):
    return [kind(models[1], tmp_path_factory.mktemp("beam")) for kind in (Ngspice, Vacask, Python)]


def test_the_tuning_model_gives_the_frequency_and_the_capacitance_at_other_biases(models):
    curves = models[0].tuning(list(FREQUENCIES))
    assert curves.frequency == approx(list(FREQUENCIES.values()), rel=1e-4)
    assert curves.capacitance[0] == approx(Beam(dc=1.2).capacitance, rel=1e-4, abs=0)
    assert curves.zero_af == approx(zero_af_voltage(), rel=1e-3)


@pytest.mark.parametrize("driven", [HARDENING, SOFTENING], ids=["hardening", "softening"])
def test_ngspice_settles_on_the_hardening_and_the_softening_peak(simulators, driven):
    """Twice the drive lifts the beam along its backbone. The plain drive then has to hold it for three decay times."""
    dc, ac = driven.beam.dc, driven.ac
    frequency = driven.peak.frequency
    # The probe's pin has one volt for each micrometre.
    peak = driven.peak.amplitude * 1e6
    step, rise, stop = 4e-7, 5.3e-4, 2.6e-3
    # The trapezoidal rule takes a frequency f for tan(πhf)/πh.
    first, last = np.arctan(np.pi * step * np.array([FREQUENCIES[dc], frequency])) / (np.pi * step)
    lag = f"(time < {rise} ? time - time*time*time/{3 * rise**2} : {2 * rise / 3})"
    drive = f"{ac}*(1.5 - 0.5*tanh((time - {rise})/2e-5))*sin(2*pi*({last}*time - ({last - first})*{lag}))"
    result = simulators[0].transient([f"V = {dc} + {drive}", (0, 0, 0, 0)], stop, step)
    assert np.ptp(result.probes[result.time > stop - 1e-4]) / 2 == approx(peak, rel=0.015)
    assert not result.overrange.any()


@pytest.mark.parametrize(("volts", "frequency"), FREQUENCIES.items(), ids=["1.2 V", "4 V"])
def test_the_ac_analysis_gives_the_frequency_and_the_equivalent_circuit(models, simulators, volts, frequency):
    circuit = emrom.reduce(beam_at(volts), order=1).equivalent_circuit("beam")
    assert astuple(models[0].at(beam=volts).equivalent_circuit("beam")) == approx(astuple(circuit), rel=1e-3, abs=0)
    window = np.linspace(frequency - 2000, frequency + 2000, 2001)
    for simulator in simulators:
        admittance = simulator.ac([volts, 0], window[0], window[-1], len(window)).currents[:, 0]
        assert window[admittance.real.argmax()] == approx(frequency, rel=1e-4)
        assert admittance == approx(circuit.admittance(window), rel=5e-3, abs=0)


def test_verilog_a_and_python_agree_with_ngspice_at_a_large_amplitude(simulators):
    sources, period = [(3.8, 0.2, 68e3, 0), (0, 0.15, 68e3, 180)], 1 / 68e3
    spice, verilog = (each.transient(sources, 8 * period, period / 200) for each in simulators[:2])
    for other in (verilog, simulators[2].transient(sources, 8 * period, period / 50)):
        late = other.time > period
        for quantity, tolerance in (("probes", 3e-3), ("currents", 1e-2)):
            expected = np.interp(other.time[late], spice.time, getattr(spice, quantity)[:, 0])
            assert getattr(other, quantity)[late, 0] == approx(expected, abs=tolerance * expected.max())
    assert np.ptp(spice.probes) / 2 > 0.35
