"""Padé approximants of series whose sums are known."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from pytest import approx
from scipy.special import binom

from emrom_fenicsx.rom.core.pade import diagonal_approximants, inverse_poles, pade

NO_POLE = np.ones((1, 1), dtype=complex)


def value(approximants, s):
    return polyval(s, approximants.numerators[0]) / polyval(s, approximants.denominators[0])


def test_a_rational_function_is_found_again_from_its_series():
    series = (3 * (-0.5) ** np.arange(5) - 2 * (-2.0) ** np.arange(5)).astype(complex)[None]
    found = pade(series, 2)
    assert sorted(inverse_poles(found.denominators)[0].real) == approx([-2, -0.5])
    assert value(found, 7.0) == approx(3 / 4.5 - 2 / 15)


def test_a_root_is_followed_to_five_times_the_radius_of_its_series():
    series = binom(0.5, np.arange(9)).astype(complex)[None]
    assert value(diagonal_approximants(series, 40.0, NO_POLE, back=0), 5.0) == approx(np.sqrt(6), rel=1e-3)


def test_noise_in_the_last_term_puts_no_pole_on_the_positive_axis():
    for noise in np.linspace(-0.05, 0.05, 41):
        series = binom(0.5, np.arange(7)).astype(complex)[None]
        series[0, -1] *= 1 + noise
        s = np.linspace(0, 3, 301)
        assert value(diagonal_approximants(series, 40.0, NO_POLE, back=0), s) == approx(np.sqrt(1 + s), rel=0.05)
