"""Ring-downs and sweeps, against closed forms and the time integration of the unreduced equations."""

import numpy as np
import pytest
from lumped import reduce_lumped
from matplotlib.figure import Figure
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import ellipk

from emrom_fenicsx.dpim import STYLES
from emrom_fenicsx.errors import InputError, NoSolutionError, ResultWarning
from emrom_fenicsx.rom import Signal

pytestmark = pytest.mark.filterwarnings("error")

HZ = 1 / (2 * np.pi)  # The frequency of 1 rad/s.


def oscillator(quality, ac=0.0, g=0.3, **options):
    """Return the model of ü + u̇/Q + u + g u² + u³ = ac sin φ."""

    def force(u, inputs):
        return [inputs["force"] - u[0] ** 2 * g - u[0] ** 3]

    return reduce_lumped(1, 1 / quality, 1, force, inputs={"force": Signal(ac=ac)}, **({"order": 7} | options))


def unreduced(acceleration, start, duration):
    """Return the solution, and the times and values of each mass's turning points."""
    n = len(start) // 2
    events = [lambda t, y, k=k: y[n + k] for k in range(n)]
    options = {"rtol": 1e-9, "atol": 1e-12, "dense_output": True, "events": events}
    result = solve_ivp(lambda t, y: [*y[n:], *acceleration(t, *y)], (0, duration), start, "DOP853", **options)
    turning_points = [(result.t_events[k], result.y_events[k][:, k]) for k in range(n)]
    return result.sol, turning_points


def envelope(turning_points, time):
    """Return half the distance between successive turning points, interpolated to the given times."""
    times, values = turning_points
    return np.interp(time, (times[1:] + times[:-1]) / 2, np.abs(np.diff(values)) / 2)


@pytest.mark.parametrize("style", STYLES)
def test_a_ring_down_follows_the_unreduced_oscillator(style):
    decay = oscillator(30, style=style).ring_down(0.2, duration=150)
    position, after = decay.waveform("u1", [0, 1e-6])
    assert position == approx(0.2)
    start = [position, (after - position) / 1e-6]
    assert abs(start[1]) < 0.01
    exact, (turns,) = unreduced(lambda t, u, v: [-v / 30 - u - 0.3 * u**2 - u**3], start, 170)
    assert decay.waveform("u1", decay.time) == approx(exact(decay.time)[0], abs=2e-5)
    assert decay.amplitude["u1"] == approx(envelope(turns, decay.time), rel=3e-3)
    times = turns[0][1:]
    assert decay.frequency == approx(np.interp(decay.time, times[1:-1], 1 / (times[2:] - times[:-2])), rel=4e-4)


def test_a_million_cycles_decay_exponentially_along_the_backbone():
    decay = oscillator(1e6, g=0).ring_down(0.05)
    amplitude = decay.amplitude["u1"]
    assert decay.time[-1] * HZ > 1e6
    assert amplitude == approx(0.05 * np.exp(-decay.time / 2e6), rel=1e-3)
    assert decay.frequency / HZ - 1 == approx(3 / 8 * amplitude**2, rel=2e-3)


@pytest.mark.parametrize(
    ("style", "start", "stop"), [(STYLES[0], 0.95, 1.08), (STYLES[0], 1.08, 0.95), ("graph", 0.95, 1.08)]
)
def test_a_sweep_jumps_where_the_unreduced_oscillator_does(style, start, stop):
    swept = oscillator(100, 0.003, style=style, forcing_order=2).sweep(start * HZ, stop * HZ, 1000)

    def acceleration(t, u, v):
        return [0.003 * np.sin(t * (start + (stop - start) * t / 2000)) - v / 100 - u - 0.3 * u**2 - u**3]

    _, (turns,) = unreduced(acceleration, [0, 0], 1000)
    expected = envelope(turns, swept.time)
    assert swept.amplitude["u1"] == approx(expected, abs=0.015 * expected.max())
    assert swept.frequency[[0, -1]] / HZ == approx([start, stop], rel=2e-3)


def test_a_slow_sweep_at_high_quality_reaches_the_linear_peak():
    swept = oscillator(1e6, 1e-10).sweep((1 - 3e-6) * HZ, (1 + 3e-6) * HZ, 4e8)
    assert swept.amplitude["u1"].max() == approx(1e-4, rel=2e-3)


def test_a_parametric_resonance_starts_by_itself():
    def force(u, inputs):
        return [inputs["force"] * u[0] - u[0] ** 3]

    model = reduce_lumped(1, 0.03, 1, force, order=7, forcing_order=2, inputs={"force": Signal(ac=0.09)}, drive_ratio=2)
    _, (turns,) = unreduced(lambda t, u, v: [(0.09 * np.sin(2 * t) - 1 - u**2) * u - 0.03 * v], [0.1, 0], 900)
    assert model.sweep(2 * HZ, 2 * HZ, 3500).amplitude["u1"][-1] == approx(envelope(turns, 890), rel=5e-3)


def test_two_masters_exchange_energy_as_the_unreduced_masses_do():
    def force(u, inputs):
        return [inputs["force"] - u[0] * u[1] * 2, -(u[0] ** 2)]

    model = reduce_lumped(np.eye(2), 0.005 * np.eye(2), np.diag([1, 4]), force, order=5, masters=(1, 2), judged=False)
    decay = model.ring_down(0.05, duration=400)
    position, after = np.transpose([decay.waveform(name, [0, 1e-6]) for name in ("u1", "u2")])

    def acceleration(t, u1, u2, v1, v2):
        return [-0.005 * v1 - u1 - 2 * u1 * u2, -0.005 * v2 - 4 * u2 - u1**2]

    _, turns = unreduced(acceleration, [*position, *(after - position) / 1e-6], 420)
    assert decay.amplitude["u2"].max() > 0.01
    assert decay.amplitude["u1"] == approx(envelope(turns[0], decay.time), abs=5e-4)


def test_a_ring_down_can_start_from_a_steady_state(tmp_path):
    model = oscillator(1e4, 1e-6)
    decay = model.ring_down(model.frequency_response(0.999 * HZ, 1.001 * HZ).peak)
    assert decay.amplitude["u1"] == approx(0.01 * np.exp(-decay.time / 2e4), rel=1e-3)
    decay.to_csv(tmp_path / "decay.csv")
    table = np.loadtxt(tmp_path / "decay.csv", delimiter=",", skiprows=1)
    assert table[:, 2] == approx(decay.amplitude["u1"])
    assert decay.plot(ax=Figure().add_subplot()).lines[0].get_xydata() == approx(table[:, [0, 2]])


def test_a_motion_beyond_the_series_warns_or_stops():
    with pytest.warns(ResultWarning, match="not to be trusted.*`order`"):
        decay = oscillator(100, g=0, order=3).ring_down(0.6, duration=50)
    amplitude = decay.amplitude["u1"][0]
    exact = np.sqrt(1 + amplitude**2) / (4 * ellipk(amplitude**2 / (2 + 2 * amplitude**2)))
    true_error = abs((decay.frequency[0] - HZ) / (exact - HZ) - 1) / 2
    assert true_error / 2 < decay.error < 10 * true_error
    softening = reduce_lumped(1, 0.01, 1, lambda u, inputs: [inputs["force"] + u[0] ** 3], order=3, style="graph")
    with pytest.raises(NoSolutionError, match="outgrows"):
        softening.sweep(HZ, HZ, 100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: oscillator(np.inf, order=3).ring_down(0.1), "no damping.*duration"),
        (lambda: oscillator(10, order=3).ring_down(0.0), "not zero"),
        (lambda: oscillator(10, order=3).ring_down(0.1, 5), "three cycles"),
        (lambda: oscillator(10, order=3).ring_down(0.1).waveform("u1", -1), "goes from 0"),
        (lambda: oscillator(10, order=3).sweep(HZ, HZ, 100), "nothing is driven"),
        (lambda: oscillator(10, 1, order=3).sweep(HZ, np.nan, 100), "positive frequencies"),
        (lambda: oscillator(1e6, order=3, style="graph").ring_down(0.1), "cycles.*complex-normal-form"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
