"""The Jacobian of the harmonic balance, against differences of its residual."""

import numpy as np
import pytest
from pytest import approx
from shooting import one_to_two

from emrom_fenicsx.rom.steady.solver.balance import HarmonicBalance
from emrom_fenicsx.rom.steady.solver.sweep import Sweep


@pytest.mark.parametrize("style", ["complex-normal-form", "graph"])
@pytest.mark.parametrize("sweep", [Sweep("frequency", 0.15, 0.17, 90.0), Sweep("drive", 0, 2, 0.17)])
def test_the_jacobian_is_the_derivative_of_the_residual(style, sweep):
    balance = HarmonicBalance.of(one_to_two(2.3).reduce(order=4, forcing_order=2, style=style), sweep, overtones=3)
    x = np.r_[0.05 * np.cos(np.arange(2 * balance.frame.rates.size)), 0.165]
    steps = 1e-6 * np.eye(len(x))
    residual, jacobian = balance.linearise(x)
    assert residual == approx(balance.residual(x))
    differences = (balance.residual(x + steps) - balance.residual(x - steps)) / 2e-6
    assert approx(differences, abs=1e-8) == jacobian.T
