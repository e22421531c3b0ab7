import numpy as np
import pytest
from lumped import Lumped
from pytest import approx

from emrom_fenicsx import dpim
from emrom_fenicsx.rom import Signal

W, G, H = 1.3, 0.4, 0.7


def duffing(g, h):
    return Lumped(1, 0, W**2, lambda u, _: [-g * u[0] ** 2 - h * u[0] ** 3])


def coefficient(result, power, conjugate_power):
    return result.dynamics[result.monomials.index(np.array([power, conjugate_power, 0, 0, 0])), 0]


def test_cubic_oscillator_has_the_exact_complex_normal_form():
    result = dpim.parametrise(duffing(0, H), dpim.Truncation(11))
    numbers = [3 / 2, -51 / 16, 1419 / 128, -47505 / 1024, 438825 / 2048]
    for k, number in enumerate(numbers, 1):
        assert coefficient(result, k + 1, k) == approx(1j * number * H**k / W ** (2 * k - 1), rel=1e-11)


def test_quadratic_term_enters_the_normal_form_exactly():
    result = dpim.parametrise(duffing(G, H), dpim.Truncation(5))
    assert coefficient(result, 2, 1) == approx(1j * (9 * H * W**2 - 10 * G**2) / (6 * W**3), rel=1e-12)
    fifth = (-3140 * G**4 + 8388 * G**2 * H * W**2 - 1377 * H**2 * W**4) / (432 * W**7)
    assert coefficient(result, 3, 2) == approx(1j * fifth, rel=1e-12)


def test_cubic_oscillator_has_the_exact_real_normal_form():
    result = dpim.parametrise(duffing(0, H), dpim.Truncation(5), style="real-normal-form")
    assert coefficient(result, 2, 1) == approx(3j * H / (2 * W))
    assert coefficient(result, 1, 2) == approx(3j * H / (2 * W))
    assert coefficient(result, 3, 2) == approx(-15j * H**2 / (16 * W**3))
    assert coefficient(result, 2, 3) == approx(-3j * H**2 / (8 * W**3))


def force(u, inputs):
    f = inputs["f"]
    return [f * (1 + u[1]) - u[0] * u[1] - u[0] ** 3, 0.5 * f - 0.8 * u[0] ** 2 + u[1] * u[2], 9 * u[0] * u[1]]


def three_masses(masters=(1,)):
    stiffness = [[1.2, 0.3, 0], [0.3, 6.0, 1], [0, 1, 45]]
    return Lumped(np.eye(3), np.diag([0.02, 0.1, 0.5]), stiffness, force, masters, {"f": Signal(ac=0.7, phase=0.4)})


def invariance_residual(system, result, size):
    m = len(system.eigenvalues)
    z, zeta, delta = size * np.exp([0.3j, 1.9j][:m]), size * np.exp(1.1j), 0.5 * size
    point = np.r_[z, z.conj(), zeta, np.conj(zeta), delta]
    exponents, mapping = result.monomials.exponents, result.monomials.unfold(result.mapping)
    values = np.prod(point**exponents, axis=1)
    frequency = 1j * result.drive * (1 + delta)
    rates = np.r_[values @ result.dynamics, frequency * zeta, -frequency * np.conj(zeta), 0]
    y, velocity = values @ mapping, (values * (exponents @ (rates / point))) @ mapping
    signal = 0.7 * (zeta * np.exp(0.4j)).imag
    return np.linalg.norm(system.B @ velocity - system.A @ y - np.r_[0, 0, 0, force(y, {"f": signal})])


@pytest.mark.parametrize("style", dpim.STYLES)
@pytest.mark.parametrize(("masters", "order"), [((1,), 3), ((1,), 6), ((1, 2), 4)])
def test_invariance_residual_falls_with_slope_order_plus_one(style, masters, order):
    system = three_masses(masters)
    result = dpim.parametrise(system, dpim.Truncation(order, order, order), abs(system.eigenvalues[0]), style)
    coarse, fine = (invariance_residual(system, result, size) for size in (0.01, 0.005))
    assert np.log2(coarse / fine) == approx(order + 1, abs=0.2)


def test_extending_gives_the_terms_of_a_fresh_start():
    system, wanted = three_masses(), dpim.Truncation(6, 3)
    small = dpim.parametrise(system, dpim.Truncation(4, 1), 1.08)
    *_, grown = dpim.extend(system, small, [wanted])
    fresh = dpim.parametrise(system, wanted, 1.08)
    assert grown.mapping == approx(fresh.mapping, rel=1e-10, abs=1e-12)
    assert grown.dynamics == approx(fresh.dynamics, rel=1e-10, abs=1e-12)
