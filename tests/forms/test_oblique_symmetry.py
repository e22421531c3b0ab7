import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, EPS0, UM, YOUNG
from disks import FACE, GAP, RADIUS, RIM, breathing_disk, clamped_disk
from pytest import approx
from scipy.special import jnp_zeros

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

FORMULATIONS = ["mechanical", "mgf", "energy"]


@pytest.mark.parametrize("name", FORMULATIONS)
def test_eighth_of_a_disk_swells_and_breathes_as_the_formulas_say(name):
    volts, radius, logarithm = 100.0, RADIUS * UM, np.log(1 + GAP / RADIUS)
    pull = EPS0 / 2 * (volts / (radius * logarithm)) ** 2
    loads = {"gas": emrom.Pressure(RIM, dc=-pull)} if name == "mechanical" else None
    bias = emrom.equilibrium(getattr(emrom_forms, name)(breathing_disk(volts, loads=loads)))
    # Without Poisson's effect the strain is uniform, and the rim of the mode J₁(kr) is free where J₁′ vanishes.
    assert list(bias.probes.values()) == approx([pull * radius / YOUNG] * 2, rel=5e-3, abs=0)
    frequency = jnp_zeros(1, 1)[0] * np.sqrt(YOUNG / DENSITY) / (2 * np.pi * radius)
    assert emrom.eigenmodes(bias, 1).frequency == approx([frequency], rel=1e-3)
    assert name == "mechanical" or bias.charges["disk"] == approx(np.pi / 4 * EPS0 * volts / logarithm, rel=2e-3, abs=0)


@pytest.mark.parametrize("name", FORMULATIONS)
def test_eighth_of_a_clamped_plate_deflects_and_vibrates_as_the_quarter(name):
    def solve(is_eighth):
        loads = {"gas": emrom.Pressure(FACE, dc=-2e6)} if name == "mechanical" else None
        bias = emrom.equilibrium(getattr(emrom_forms, name)(clamped_disk(600.0, is_eighth=is_eighth, loads=loads)))
        model = emrom.reduce(bias, order=3)
        charge = bias.charges.get("disk", 0.0) * (8 if is_eighth else 4)
        return [bias.probes["centre"], charge, model.frequency, model.af_coefficient()["centre"]]

    quarter = solve(is_eighth=False)
    assert quarter[0] > 0.1 * GAP * UM
    assert solve(is_eighth=True) == approx(quarter, rel=1e-4, abs=0)


def test_curved_boundary_is_refused_as_a_plane_of_symmetry():
    with pytest.raises(emrom.InputError, match=f'"{RIM}" a plane of symmetry, but it is curved'):
        emrom_forms.energy(breathing_disk(supports={RIM: "symmetry"}))
