"""What is measured on one steady state: harmonics, currents and fields."""

from dataclasses import replace

import numpy as np
import pytest
from lumped import reduce_lumped
from plate import Plate
from pytest import approx
from shooting import Masses, hertz

from emrom_fenicsx.dpim import STYLES
from emrom_fenicsx.errors import InputError, ResultWarning
from emrom_fenicsx.rom import Signal
from emrom_fenicsx.rom.results.orbit import steady_state_of

pytestmark = pytest.mark.filterwarnings("error")


def response_of(plate, **options):
    """Return the plate's frequency response within 3% of its resonance."""
    model = plate.reduce(order=7, forcing_order=2, **options)
    return model.frequency_response(0.97 * model.frequency, 1.03 * model.frequency)


def test_the_phasor_of_a_linear_oscillator_is_its_transfer_function():
    inputs = {"force": Signal(ac=2.0, phase=0.7)}
    model = reduce_lumped(1, 0.1, 1, lambda u, i: [i["force"]], order=3, inputs=inputs, style="graph")
    (orbit,) = model.frequency_response(*hertz(0.8, 1.2), drive=3).at(*hertz(1.1))
    assert orbit.harmonics("u1")[1] == approx(6 * np.exp(0.7j) / (1 - 1.1**2 + 0.11j))


@pytest.mark.parametrize("style", STYLES)
def test_a_quadratic_spring_shifts_the_mean_and_adds_a_second_harmonic(style):
    system = Masses((1.0,), (1e-3,), lambda u, s: [s * 1e-5 - u[0] ** 2])
    model = system.reduce(order=5, style=style)
    harmonics = model.frequency_response(*hertz(0.99, 1.01)).peak.harmonics("u1")
    amplitude = abs(harmonics[1])
    assert harmonics[0] == approx(-(amplitude**2) / 2, rel=2e-3)
    assert abs(harmonics[2]) == approx(amplitude**2 / 6, rel=2e-3)


def test_the_current_of_a_weakly_driven_plate_is_feedthrough_and_a_series_resonance():
    plate = Plate(plate=Signal(2.6, 1e-4, 0.4, "V"))
    (orbit,) = response_of(plate, style="graph").at(1.004 * plate.frequency)
    voltage = 1e-4 * np.exp(0.4j)
    omega = 2 * np.pi * orbit.frequency
    natural_omega = 2 * np.pi * plate.frequency
    impedance = plate.damping + 1j * plate.stiffness() * (omega / natural_omega**2 - 1 / omega)
    current = orbit.currents["plate"]
    assert current.feedthrough / voltage == approx(1j * omega * plate.capacitance("top"), rel=1e-9, abs=0)
    assert current.motional / voltage == approx(plate.coupling("top") ** 2 / impedance, rel=1e-4, abs=0)
    assert orbit.currents["top"].total == approx(-current.total, rel=1e-9, abs=0)


@pytest.mark.parametrize("style", ["complex-normal-form", "graph"])
def test_the_power_that_flows_in_is_dissipated_along_a_folded_curve(style):
    plate = Plate(plate=Signal(2.6, 0.016, unit="V"), quality=1000)
    response = response_of(plate, style=style)
    assert len(response.folds) == 2
    for orbit in response.orbits[::5]:
        speeds = [2 * np.pi * orbit.frequency * h * abs(y) for h, y in orbit.harmonics("u1").items()]
        dissipated = plate.damping * np.sum(np.square(speeds)) / 2
        supplied = plate.plate.ac * orbit.currents["plate"].total.real / 2
        assert supplied == approx(dissipated, rel=5e-3, abs=0)


class ProbeAsField:
    """A manifold whose only field is a model's probe."""

    def __init__(self, model):
        self.model = model

    def state(self, monomials, values, weighted=None):
        rows = self.model.monomials.index(monomials.exponents)
        coefficients = self.model.probes["u1"].coefficients[rows]
        return (coefficients @ values).real


@pytest.mark.parametrize("style", ["complex-normal-form", "graph"])
def test_fields_and_monomials_trace_the_harmonics_over_a_doubled_period(style):
    system = Masses((1.0,), (0.002,), lambda u, s: [s * (u[0] + 1) * 0.01 - 0.2 * u[0] ** 2 - u[0] ** 3])
    model = system.reduce(order=5, forcing_order=2, drive_ratio=2, style=style)
    with pytest.warns(ResultWarning, match="bends out"):
        orbit = replace(model, manifold=ProbeAsField(model)).frequency_response(*hertz(1.99, 2.01)).peak
    phases = np.linspace(0, 4 * np.pi, 1000, endpoint=False)
    harmonics = orbit.harmonics("u1")
    mean = harmonics.pop(0).real
    wave = mean + sum(abs(y) * np.sin(h * phases + np.angle(y)) for h, y in harmonics.items())
    monomials, values = steady_state_of(orbit).monomial_values(1000)
    assert orbit.period_multiple == 2
    assert ProbeAsField(model).state(monomials, values.T) == approx(wave, abs=1e-9)
    assert orbit.fields(phases[123]) == approx(wave[123])
    assert orbit.amplitude["u1"] == approx(np.ptp(wave) / 2, rel=1e-5)


def test_a_model_without_fields_says_so():
    with pytest.raises(InputError, match="no fields"):
        response_of(Plate()).peak.fields()
