"""One model of the beam, built at 2.6 V, in the circuit simulators.

The expected values are those of an Euler–Bernoulli beam with a parallel-plate load, solved by harmonic balance.
"""

from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from circuits import Ngspice, Python, Vacask
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx import analysis

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")

FREQUENCIES = {1.2: 72599.0, 4.0: 67545.1}


def beam_at(volts):
    overrides = ['formulation="mppf"', f'conductor.beam={{dc="{volts} V", ac="0.2 V"}}']
    return emrom.equilibrium(emrom.load_case(Path(__file__).parents[1] / "cases/beam.toml", overrides).problem())


@pytest.fixture(scope="module")
def models():
    return analysis.tuning_models(beam_at(2.6), ["beam"], list(FREQUENCIES), 6, order=9, forcing_order=1)


@pytest.fixture(scope="module")
def simulators(models, tmp_path_factory):
    return [kind(models[1], tmp_path_factory.mktemp("beam")) for kind in (Ngspice, Vacask, Python)]


def test_the_tuning_model_gives_the_frequency_and_the_capacitance_at_other_biases(models):
    curves = models[0].tuning(list(FREQUENCIES))
    assert curves.frequency == approx(list(FREQUENCIES.values()), rel=1e-4)
    assert curves.capacitance[0] == approx(384.152e-15, rel=1e-4, abs=0)
    assert curves.zero_af == approx(3.4424, rel=1e-3)


@pytest.mark.parametrize(("dc", "ac", "peak", "frequency"), [(1.2, 0.2, 0.4521, 73253), (4.0, 0.045, 0.43696, 66751)])
def test_ngspice_gives_the_hardening_and_the_softening_peak(models, simulators, dc, ac, peak, frequency):
    """A drive in phase with the velocity sits on the peak, which a sweep would take many more cycles to reach."""
    omega, rest = 2 * np.pi * FREQUENCIES[dc], 1e6 * models[0].at(beam=dc).probes["mid"].coefficients[0].real
    locked = f"i(vrate)/sqrt(1e-9 + i(vrate)*i(vrate) + (v(p0) - {rest})*(v(p0) - {rest}))"
    drive = f"V = {dc} + {ac}*(time < 4.7e-4 ? 2*sin({omega}*time) : {locked})"
    step = 3e-7
    bench = f"crate p0 rate {1 / omega}\nvrate rate 0 0\n.tran {step} 2.2e-3 2.05e-3 {step}"
    result = simulators[0].run([drive, (0, 0, 0, 0)], bench)
    time, motion = result.time, result.probes[:, 0] - rest
    rising = np.flatnonzero(np.diff(np.sign(motion)) > 0)
    crossings = [np.interp(0, motion[k : k + 2], time[k : k + 2]) for k in rising]
    # The trapezoidal rule turns by 2 atan(ωh/2) in a step.
    unwarped = np.tan(np.pi * step / np.diff(crossings).mean()) / (np.pi * step)
    assert np.ptp(motion) / 2 == approx(peak, rel=0.015)
    assert unwarped == approx(frequency, rel=1e-3)
    assert not result.overrange.any()


@pytest.mark.parametrize(("volts", "frequency"), FREQUENCIES.items())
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
