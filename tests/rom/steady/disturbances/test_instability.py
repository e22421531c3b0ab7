"""Stability against the modes that are not masters, against closed forms and shooting."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from coupled_masses import CoupledMasses
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.rom.core.data import with_variation

HERTZ = 1 / (2 * np.pi)
WINDOW = (0.97 * HERTZ, 1.03 * HERTZ)

# Each has the mode at 1 rad/s driven alone, and a symmetry that keeps the others at rest.
PRINCIPAL = CoupledMasses((0.5, 1.0), (0.004, 0.01), {(0, 0, 1): 0.05}, (0, 0.001))
COMBINATION = CoupledMasses((0.37, 0.63, 1.0), (0.004, 0.002, 0.01), {(0, 1, 2): 0.1}, (0, 0, 0.001))
TWIN = CoupledMasses((1.0, 1.008), (0.002, 0.002), {(0, 0, 1, 1): -0.4}, (0.0004, 0))
LOCKING = CoupledMasses(
    (1.0, 1.5, 30.0),
    (0.002, 0.002, 0.002),
    {(0, 0, 2): 30, (1, 1, 2): 30, (0, 0, 0, 0): 0.5, (0, 0, 1, 1): 1.0, (1, 1, 1, 1): 0.5},
    (0.0004, 0, 0),
)


def curve(system, masters, window=WINDOW, **options):
    driven = int(np.flatnonzero(system.force)[0])
    with warnings.catch_warnings(action="ignore", category=emrom.ResultWarning):
        return emrom.reduce(system.bias(driven), masters, order=5, window=window, **options).frequency_response(*window)


@pytest.mark.parametrize(
    ("system", "master", "words"),
    [
        (PRINCIPAL, 2, "mode 1 grows parametrically"),
        (COMBINATION, 3, "modes 1 and 2 grow together"),
        (TWIN, 1, "mode 2 grows parametrically"),
    ],
    ids=["principal", "combination", "twin"],
)
@pytest.mark.parametrize("style", ["complex-normal-form", "graph"])
def test_orbits_are_unstable_where_shooting_finds_them_so(system, master, words, style):
    response = curve(system, master, style=style)
    assert any(words in each for each in response.warnings)
    orbits = [each for each in response.orbits if not each.bifurcation][::3]
    _, growth = system.settle(orbits)
    is_clear = np.abs(growth) > 0.05 * min(system.damping)
    stable = np.array([each.stable for each in orbits])
    assert (stable == (growth < 0))[is_clear].all() and not stable.all()
    rates = np.array([each.growth_rate for each in orbits])
    assert rates[growth > 0] == approx(growth[growth > 0], abs=0.03 * growth.max())


def test_the_warning_gives_mathieus_threshold():
    """ü + c u̇ + (1/4 + 2ka cos t) u = 0 is unstable from a = c / 2k."""
    model = emrom.reduce(PRINCIPAL.bias(1), 2, order=5)
    with pytest.warns(emrom.ResultWarning, match=r"Set `masters=\[2, 1\]`") as caught:
        model.drive_response(HERTZ, 0.01, 1.0)
    start = float(re.search(r"from an amplitude of (\S+)", str(caught[0].message)).group(1))
    assert start == approx(0.004 / (2 * 0.05), rel=5e-3)


def test_a_mode_that_a_stiff_one_relieves_is_not_called_unstable():
    """Once the stiff mode has given way, nothing couples the others. A projection on those two would lock."""
    response = curve(replace(LOCKING, omega=(1.0, 1.02, 30.0)), 1, window=(0.99 * HERTZ, 1.01 * HERTZ))
    assert response.warnings == () and all(each.stable for each in response.orbits)


def test_a_saved_model_and_the_table_keep_the_verdict(tmp_path):
    response = curve(PRINCIPAL, 2)
    response.model.save(tmp_path / "model.rom.npz")
    with pytest.warns(emrom.ResultWarning, match="mode 1 grows"):
        again = emrom.load(tmp_path / "model.rom.npz").frequency_response(*WINDOW)
    assert again.table()["stable"].tolist() == [each.stable for each in response.orbits]
    assert not again.peak.stable and not again.at(HERTZ)[0].stable


@pytest.mark.parametrize("system", [PRINCIPAL, COMBINATION], ids=["principal", "combination"])
def test_verify_finds_the_growth_that_a_model_without_the_check_misses(system):
    model = with_variation(emrom.reduce(system.bias(len(system.omega) - 1), len(system.omega), order=5), None)
    with pytest.warns(emrom.ResultWarning, match="saved without the terms"):
        response = model.frequency_response(*WINDOW)
    with pytest.warns(emrom.ResultWarning, match="unstable in the full model"):
        inside, outside = emrom.verify(response, [HERTZ, 0.975 * HERTZ])
    _, growth = system.settle([*response.at(HERTZ), *response.at(0.975 * HERTZ)])
    assert [inside.growth_rate, outside.growth_rate] == approx(growth, rel=1e-3)
    assert (inside.stable, inside.stability_agrees, outside.stable, outside.stability_agrees) == (
        False,
        False,
        True,
        True,
    )
