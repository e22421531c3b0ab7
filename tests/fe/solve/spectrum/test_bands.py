"""Modes far up the spectrum, and their numbers."""

import emrom_forms
import numpy as np
import pytest
from devices import bridge
from pytest import approx
from rods import bedded_string, elastica, square_membrane

import emrom_fenicsx as emrom
from emrom_fenicsx.fe import linearisation_of, numbered_modes
from emrom_fenicsx.fe.solve.spectrum.counting import modes_below

pytestmark = pytest.mark.parallel


def test_mode_500_of_a_string_is_found_by_frequency_and_by_number_without_those_below():
    bias = emrom.equilibrium(bedded_string(1500))
    modes = emrom.eigenmodes(bias, 3, near=250.0)
    assert modes.number.tolist() == [499, 500, 501]
    assert modes.frequency == approx(modes.number / 2, rel=1e-6)
    assert numbered_modes(bias, [333]).frequency == approx([333 / 2], rel=1e-6)
    assert len(linearisation_of(bias).eigenpairs) < 20
    with pytest.raises(emrom.InputError, match="modes 499 to 501 were computed"):
        modes.shape(1)


@pytest.mark.parametrize("number", [45, 120, 203])
def test_double_modes_of_a_square_membrane_are_all_counted(number):
    exact = np.sort(np.hypot(*np.meshgrid(np.arange(1, 30), np.arange(1, 30))).ravel()) / 2
    modes = emrom.eigenmodes(emrom.equilibrium(square_membrane(20)), 5, near=exact[number - 1] * 1.0001)
    assert modes.frequency == approx(exact[modes.number - 1], rel=2e-4)
    assert np.abs(modes.number - number).min() <= 1


@pytest.mark.parametrize("method", ["direct", "blocks"])
@pytest.mark.parametrize("damping", [emrom.Damping(quality=50), emrom.Damping(beta=1e-13)], ids=["quality", "beta"])
def test_high_coupled_modes_are_those_that_a_search_from_the_bottom_finds(method, damping):
    def bias():
        return emrom.equilibrium(emrom_forms.energy(bridge(cells=12, dc=150.0, damping=damping)).with_solver(method))

    from_below = emrom.eigenmodes(bias(), 52)
    modes = emrom.eigenmodes(bias(), 1, near=from_below.frequency[49])
    assert modes.number.tolist() == [50]
    assert modes.eigenvalues.imag == approx(from_below.eigenvalues[49].imag, rel=1e-8)
    assert modes.eigenvalues.real == approx(from_below.eigenvalues[49].real, rel=1e-4)


def test_a_mode_that_the_field_softens_past_a_frequency_is_counted():
    bias = emrom.equilibrium(emrom_forms.energy(bridge(cells=12, dc=400.0)).with_solver("blocks"))
    linearisation = linearisation_of(bias)
    coupled = (2 * np.pi * emrom.eigenmodes(bias, 1).frequency[0]) ** 2
    elastic = linearisation.coarse_modes().omega_squared[0]
    assert coupled < 0.98 * elastic
    assert [modes_below(linearisation, each) for each in (0.99 * coupled, 1.01 * coupled)] == [0, 1]


def test_multipliers_are_not_counted_as_modes():
    linearisation = linearisation_of(emrom.equilibrium(elastica(compliance=1e-8)))
    assert [modes_below(linearisation, each**2) for each in (3.0, 4.0, 30.0, 70.0)] == [0, 1, 2, 3]


def test_a_frequency_or_a_number_beyond_the_mesh_is_refused():
    bias = emrom.equilibrium(bedded_string(20))
    with pytest.raises(emrom.InputError, match="no mode as high"):
        emrom.eigenmodes(bias, near=1e6)
    with pytest.raises(emrom.InputError, match="no mode 80: the problem has 79"):
        emrom.reduce(bias, 80)


def test_mode_500_is_a_master_with_duffings_curve_and_is_watched_against_its_neighbours():
    bed, cubic, quality = (500 * np.pi) ** 2, 1e4, 1e4
    omega = np.sqrt(2 * bed)
    problem = bedded_string(1500, bed, cubic, 500, ac=0.1 * omega**2 / quality, damping=emrom.Damping(quality=quality))
    window = omega / (2 * np.pi) * (1 + np.array([-3, 3]) / quality)
    model = emrom.reduce(emrom.equilibrium(problem), "auto", order=3, window=window)
    assert model.masters == (500,)
    assert model.af_coefficient()["crest"] == approx(9 * cubic / (32 * omega**2), rel=1e-3)
    assert model.frequency_response(*window).peak.amplitude["crest"] == approx(0.1, rel=1e-3)
    # The modes next to twice and three times its frequency have n² = 7 and 17 times 500².
    assert {499, 501, 1323, 2061} <= set(model.mode_numbers)
    assert len(model.mode_numbers) < 60
