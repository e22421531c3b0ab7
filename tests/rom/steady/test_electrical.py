"""Equivalent circuits, against the closed forms of a parallel plate and of two masses."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from lumped import reduce_lumped
from plate import MASS, Plate
from pytest import approx

from emrom_fenicsx.dpim import STYLES
from emrom_fenicsx.errors import InputError
from emrom_fenicsx.rom import Signal

PUSH_PULL = Plate(Signal(2.6), top=Signal(0.0, 0.01, 0.3), bottom=Signal(0.6, 0.02, 2.0))


def values(circuit):
    return circuit.Rm, circuit.Lm, circuit.Cm, circuit.C0


def closed_form(plate, coupling_squared, C0):
    """Return the expected Rm, Lm, Cm and C0 of a plate, for the given product of two couplings."""
    Rm = plate.damping / coupling_squared
    Lm = MASS / coupling_squared
    Cm = coupling_squared / plate.stiffness()
    return approx((Rm, Lm, Cm, C0), rel=1e-9, abs=0)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("forcing_order", [0, 1])
def test_a_plate_has_the_parallel_plate_values_driven_or_not(style, forcing_order):
    plate = Plate()
    model = plate.reduce(order=1, forcing_order=forcing_order, style=style, judged=False)
    for conductor in ("plate", "top"):
        expected = closed_form(plate, plate.coupling("top") ** 2, plate.capacitance("top"))
        assert values(model.equivalent_circuit(conductor)) == expected


def test_each_of_several_driven_conductors_has_its_own_circuit():
    plate = PUSH_PULL
    model = plate.reduce(order=1, judged=False)
    top, bottom = plate.coupling("top"), plate.coupling("bottom")
    both = plate.capacitance("top") + plate.capacitance("bottom")
    assert values(model.equivalent_circuit("bottom")) == closed_form(plate, bottom**2, plate.capacitance("bottom"))
    assert values(model.equivalent_circuit("plate")) == closed_form(plate, (top + bottom) ** 2, both)
    assert values(model.equivalent_circuit("top", sense="bottom")) == closed_form(plate, -top * bottom, 0)


def test_the_admittance_is_that_of_the_linearised_plate():
    plate = Plate()
    frequency = plate.frequency * np.linspace(0.9, 1.1, 7)
    s = 2j * np.pi * frequency
    motion = plate.coupling("top") / (MASS * s**2 + plate.damping * s + plate.stiffness())
    current = s * (plate.capacitance("top") + plate.coupling("top") * motion)
    circuit = plate.reduce(order=1, judged=False).equivalent_circuit("top")
    assert circuit.admittance(frequency) == approx(current, rel=1e-9, abs=0)


def test_no_damping_gives_no_resistance_and_no_bias_an_open_branch():
    assert Plate(quality=inf).reduce(order=1, judged=False).equivalent_circuit("top").Rm == 0
    unbiased = Plate(Signal(0.0, 0.1))
    circuit = unbiased.reduce(order=1, judged=False).equivalent_circuit("top")
    assert values(circuit) == (inf, inf, 0, unbiased.capacitance("top"))
    assert circuit.admittance(1e5) == approx(2e5j * np.pi * circuit.C0)


def test_each_master_has_its_own_branch():
    """Two equal masses have the modes (1, ±1)/√2m, and the charge 3u₁ + u₂ sees θ = 4/√2m and 2/√2m."""
    M = 2 * np.eye(2)
    K = [[5.0, -1.0], [-1.0, 5.0]]
    model = reduce_lumped(
        *(M, 0.01 * M, K, lambda u, _: [u[0] * 0, u[0] * 0]),
        order=1,
        masters=(1, 2),
        charges=lambda u, _: {"force": u[0] * 3 + u[1]},
        capacitance=np.ones((1, 1)),
    )
    assert values(model.equivalent_circuit("force")) == approx((0.0025, 0.25, 2, 1))
    assert values(model.equivalent_circuit("force", master=2)) == approx((0.01, 1, 1 / 3, 1))


def test_what_the_model_lacks_is_named():
    model = Plate().reduce(order=1, judged=False)
    with pytest.raises(InputError, match="plate, top"):
        model.equivalent_circuit("top", sense="tip")
    with pytest.raises(InputError, match="not a master"):
        model.equivalent_circuit("top", master=2)
    with pytest.raises(InputError, match="no charges"):
        replace(model, charges={}).equivalent_circuit("top")
