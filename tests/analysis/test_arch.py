"""A finite element arch whose symmetric mode has twice the frequency of its antisymmetric one."""

import numpy as np
import pytest
from commands import emrom as command
from commands import summary
from devices import CASES, case_problem
from pytest import approx

import emrom_fenicsx as emrom

HERTZ = 456e3


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arch")
    assert command("run", CASES / "arch.toml", "--out", folder) == 0
    return folder


def test_a_case_without_masters_takes_the_mode_that_grows_and_shows_it(out):
    found = summary(out)
    assert found["rom"]["masters"][0] == 2 and "grows parametrically" in found["rom"]["reasons"]["1"]
    (of_the_necks,) = found["warnings"]
    assert of_the_necks.startswith("The mesh is too coarse") and not found["response"]["peak"]["stable"]
    assert found["modes"]["quality"][1] == approx(30)
    assert all((out / f"mode_{each}.png").exists() for each in found["rom"]["masters"])


def test_the_symmetric_motion_saturates_and_is_that_of_time_stepping(out):
    model = emrom.load(out / "model.rom.npz")
    (weak, weak_alone), (strong, strong_alone) = (
        model.frequency_response(435e3, 475e3, drive).at(HERTZ) for drive in (0.5, 1.0)
    )
    assert [each.stable for each in (weak, strong, weak_alone, strong_alone)] == [True, True, False, False]
    # Twice the drive goes into the antisymmetric motion, and adds little of what it would add to the symmetric alone.
    gained = strong.amplitude["mid"] - weak.amplitude["mid"]
    assert gained < 0.2 * (strong_alone.amplitude["mid"] - weak_alone.amplitude["mid"])
    assert strong.amplitude["quarter"] > 1.3 * weak.amplitude["quarter"]

    # A push along the span starts the antisymmetric motion. Without a reduction, the quality is that of mode 1.
    nudge = 'load.nudge={kind="acceleration", direction="x"}'
    bias = emrom.equilibrium(case_problem("arch", nudge, f"damping.quality={summary(out)['modes']['quality'][0]}"))
    steps, periods = 48, 130
    # The trapezoidal rule gives a harmonic motion of this frequency the rates of the true one.
    frequency = HERTZ * np.pi / steps / np.tan(np.pi / steps)
    push = {"nudge": lambda time: 1e6 * (time < 1 / HERTZ)}
    history = emrom.newmark(bias, periods / frequency, 1 / (steps * frequency), frequency=frequency, inputs=push)
    swings = {name: np.ptp(each[-2 * steps :]) / 2 for name, each in history.probes.items()}
    assert swings == approx(strong.amplitude, rel=0.03, abs=0)
