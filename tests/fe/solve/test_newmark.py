import emrom_forms
import numpy as np
import pytest
from devices import EPS0, Piston, bridge
from pytest import approx
from rods import bedded_string
from scipy.integrate import solve_ivp

import emrom_fenicsx as emrom

pytestmark = pytest.mark.parallel
OMEGA = np.sqrt(Piston.stiffness / Piston.mass)
PERIOD = 2 * np.pi / OMEGA


def ramp(time):
    return 0.8 * Piston.pull_in * np.sin(0.7 * OMEGA * time) ** 2


@pytest.mark.parametrize("name", ["ppf", "mppf", "mgf", "energy"])
def test_newmark_is_second_order_in_time(name):
    def rates(time, state):
        force = EPS0 * Piston.area * ramp(time) ** 2 / (2 * (Piston.gap * (1 - state[0])) ** 2)
        return [OMEGA * state[1], OMEGA * (force / (Piston.stiffness * Piston.gap) - state[0] - state[1] / 100)]

    exact = solve_ivp(rates, (0, PERIOD), [0, 0], "DOP853", dense_output=True, rtol=1e-11, atol=1e-13).sol
    bias = emrom.equilibrium(getattr(emrom_forms, name)(Piston.device()))
    errors = []
    for steps in (20, 40):
        history = emrom.newmark(bias, PERIOD, PERIOD / steps, inputs={"plate": ramp})
        errors.append(np.abs(history.probes["centre"] / Piston.gap - exact(history.time)[0]).max())
    assert np.log2(errors[0] / errors[1]) == approx(2, abs=0.1)


@pytest.mark.parametrize("formulation", [emrom_forms.ppf, emrom_forms.energy])
def test_voltage_step_pulls_in_dynamically_at_the_known_share_of_the_static_voltage(formulation):
    bias = emrom.equilibrium(formulation(Piston.device(quality=1e9)))
    limit = np.sqrt(27 / 32) * Piston.pull_in
    below = emrom.newmark(bias, 1.5 * PERIOD, PERIOD / 40, inputs={"plate": lambda _: 0.99 * limit})
    assert below.contact is None
    # Energy balance at the turning point: x (1 − x) = (V / limit)² / 4.
    assert below.probes["centre"].max() / Piston.gap == approx((1 - np.sqrt(1 - 0.99**2)) / 2, rel=5e-3)
    with pytest.warns(emrom.ResultWarning, match="The motion ends"):
        above = emrom.newmark(bias, 3 * PERIOD, PERIOD / 40, inputs={"plate": lambda _: 1.01 * limit})
    assert above.contact < 2 * PERIOD
    assert above.probes["centre"][-1] > 0.75 * Piston.gap


@pytest.mark.parametrize(("dc", "ac", "sign"), [(150.0, 30.0, 1), (500.0, 6.0, -1)], ids=["hardening", "softening"])
def test_time_stepping_settles_on_the_reduced_curve(dc, ac, sign):
    bias = emrom.equilibrium(emrom_forms.ppf(bridge(dc=dc, ac=ac, damping=emrom.Damping(quality=8))))
    model = emrom.reduce(bias, order=9, forcing_order=4)
    frequency = model.frequency
    (orbit,) = model.frequency_response(0.9 * frequency, 1.1 * frequency).at(frequency)
    history = emrom.newmark(bias, 18 / frequency, 1 / frequency / 100, frequency=frequency)
    assert np.sign(model.af_coefficient()["mid"]) == sign
    assert np.ptp(history.probes["mid"][-100:]) / 2 == approx(orbit.amplitude["mid"], rel=4e-3, abs=0)


def test_a_step_that_fails_is_halved_with_a_warning_and_then_restored():
    """A blow drives a hard spring so far that Newton's method fails at first. The motion then dies away."""
    problem = bedded_string(2, cubic=1e6, damping=emrom.Damping(alpha=20.0))
    with pytest.warns(emrom.ResultWarning, match="time step was too long from 0 s on"):
        history = emrom.newmark(
            emrom.equilibrium(problem), 6.0, 0.1, inputs={"force": lambda time: 3e3 * (time < 0.15)}
        )
    steps = np.diff(history.time)
    assert steps.min() < 0.06 and steps[-1] == approx(0.1) and history.time[-1] == approx(6.0)
