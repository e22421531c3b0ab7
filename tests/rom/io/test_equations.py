"""The printed equations, against a known normal form and against the model's own rates."""

import re
from dataclasses import replace

import numpy as np
import pytest
from lumped import reduce_lumped
from matplotlib.mathtext import MathTextParser
from pytest import approx

from emrom_fenicsx.dpim import STYLES
from emrom_fenicsx.errors import InputError
from emrom_fenicsx.rom import Parameter, Signal


def duffing(**options):
    """Return the model of ü + 4u + u³ = force."""
    return reduce_lumped(1, 0, 4, lambda u, inputs: [inputs["force"] - u[0] ** 3], **options)


def two_masses(style):
    """Return a model with two masters, a drive and a parameter, so that it has every kind of term."""

    def force(u, inputs):
        return [inputs["force"] * (u[0] + 1) - u[0] * u[1] * 2 - u[0] ** 3, -(u[0] ** 2)]

    return reduce_lumped(
        np.eye(2),
        0.05 * np.eye(2),
        np.diag([1, 4.1]),
        force,
        order=3,
        forcing_order=2,
        masters=(1, 2),
        style=style,
        judged=False,
        inputs={"force": Signal(1.0, 0.3, 0.7)},
        parameters=[Parameter("load", ("force",), 1.0, 0.5, 1)],
    )


def rates(equations, **variables):
    """Return the rate of each unknown, by evaluating the printed text as Python."""
    text = re.sub(r"#.*", "", str(equations)).replace("\n    ", " ")
    names = {"exp": np.exp, "cos": np.cos, "sin": np.sin, "conj": np.conj} | variables
    return {left: eval(right, names) for left, right in re.findall(r"d(\w+)/dt = (.*)", text)}


def test_duffing_prints_its_exact_normal_form_and_not_the_terms_that_judge_it():
    """r₁ = 3ih/2ω and r₂ = −51ih²/16ω³."""
    model = duffing(order=5, forcing_order=0)
    assert str(model.equations()).splitlines() == [
        "dz/dt = 2j*z",
        "    + 0.75j*z**2*conj(z)",
        "    - 0.3984375j*z**3*conj(z)**2",
        "# t is in seconds",
        "# u1 [m] = z + conj(z) + ...",
    ]
    polar = " ".join(str(model.equations("polar")).split())
    assert polar.startswith("drho/dt = 0 dtheta/dt = 2 + 0.75*rho**2 - 0.3984375*rho**4 #")
    assert polar.endswith("u1 [m] = 2*rho*cos(theta) + ...")


@pytest.mark.parametrize("style", STYLES)
def test_every_form_evaluates_to_the_models_rates(style):
    model = two_masses(style)
    z = np.array([0.3 + 0.2j, -0.1 + 0.4j])
    common = {"epsilon": 0.8, "Omega": 1.1, "t": 0.9, "mu": -0.6}
    drive = 0.8 * np.exp(0.99j)  # ζ = ε exp(iΩt)
    point = np.r_[z, z.conj(), drive, drive.conjugate(), 0, -0.6]
    expected = (point**model.monomials.exponents).prod(axis=1) @ model.dynamics

    got = rates(model.equations("complex"), z1=z[0], z2=z[1], **common)
    assert [got["z1"], got["z2"]] == approx(expected, abs=1e-6)
    got = rates(model.equations("real"), x1=z[0].real, x2=z[1].real, y1=z[0].imag, y2=z[1].imag, **common)
    assert [got[f"x{k}"] + 1j * got[f"y{k}"] for k in (1, 2)] == approx(expected, abs=1e-6)
    rho = np.abs(z)
    theta = np.angle(z)
    got = rates(model.equations("polar"), rho1=rho[0], rho2=rho[1], theta1=theta[0], theta2=theta[1], **common)
    growth = np.array([got[f"rho{k + 1}"] / rho[k] + 1j * got[f"theta{k + 1}"] for k in (0, 1)])
    assert growth * z == approx(expected, abs=1e-6)


@pytest.mark.parametrize("form", ["complex", "real", "polar"])
def test_the_latex_is_well_formed_whatever_a_probe_is_called(form):
    model = duffing(order=3, judged=False)
    model = replace(model, probes={"a_b$}\\end<i>\n%": model.probes["u1"]})
    first, *rows, last = model.equations(form)._repr_latex_().splitlines()
    assert (first, last) == (r"$$\begin{aligned}", r"\end{aligned}$$")
    assert rows[0].startswith(r"\dot{")
    assert not set("$<%") & set("".join(rows))
    for row in rows:
        without_alignment = row.removesuffix(r"\\").replace("&", "")
        MathTextParser("path").parse(f"${without_alignment}$")


def test_an_unknown_form_lists_the_known_ones():
    with pytest.raises(InputError, match="complex, real, polar"):
        duffing(order=1, judged=False).equations("cartesian")
