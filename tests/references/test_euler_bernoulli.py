"""The reference model of the beam against closed forms, and the values that demos and the manual quote from it."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from euler_bernoulli import HARDENING, PARAMETRIC, SOFTENING, SUPERHARMONIC, Beam, Driven, zero_af_voltage
from pytest import approx
from scipy.constants import epsilon_0
from scipy.integrate import solve_bvp, solve_ivp
from scipy.optimize import brentq

ROOT = Path(__file__).parents[2]
UM = 1e-6

BEAM = Beam()
L, H, GAP = BEAM.length, BEAM.thickness, BEAM.gap
# For a unit of depth.
RIGIDITY = BEAM.young * H**3 / 12
LINE_MASS = BEAM.density * H
TENSION = BEAM.prestress * H


class OneTerm:
    """With the one shape (1 − ξ²)², for ξ from −1 to 1, the beam is an oscillator whose integrals are fractions."""

    area = 8 / 15 * L
    square = 128 / 315 * L
    slope_square = 512 / 105 / L
    mass = LINE_MASS * square
    stiffness = RIGIDITY * 1024 / 5 / L**3 + TENSION * slope_square
    cubic = BEAM.young * H / (2 * L) * slope_square**2
    omega = np.sqrt(stiffness / mass)


def pressure(voltage_squared, gap=GAP):
    return epsilon_0 * voltage_squared / (2 * gap**2)


def test_the_beam_is_that_of_the_case_file():
    case = tomllib.loads((ROOT / "tests/cases/beam.toml").read_text())
    solid, conductor = case["solid"]["beam"], case["conductor"]["beam"]
    assert solid == {
        "young": f"{BEAM.young / 1e9:g} GPa",
        "poisson": 0,
        "density": f"{BEAM.density:g} kg/m^3",
        "prestress": {"xx": f"{BEAM.prestress / 1e6:g} MPa"},
    }
    assert (conductor["dc"], conductor["ac"]) == (f"{BEAM.dc:g} V", f"{HARDENING.ac:g} V")
    assert case["damping"] == {"alpha": f"{BEAM.alpha:g} 1/s"}
    assert case["mesh"]["depth"] == f"{BEAM.depth / UM:g} um"
    assert f"L = {L / UM:g}; h = {H / UM:g}; g = {GAP / UM:g};" in (ROOT / "tests/cases/beam.geo").read_text()


def test_without_prestress_it_has_the_frequency_of_a_clamped_beam():
    root = brentq(lambda x: np.cos(x) * np.cosh(x) - 1, 4, 5)
    expected = (root / L) ** 2 * np.sqrt(RIGIDITY / LINE_MASS) / (2 * np.pi)
    assert Beam(dc=0, prestress=0).frequency == approx(expected, rel=1e-10)


def test_with_prestress_it_has_the_frequency_and_the_hardening_of_the_exact_mode():
    """The mode is cos ax / cos(aL/2) − cosh bx / cosh(bL/2), with b² = a² + T/D, and has no slope at the ends."""

    def decay(a):
        return np.sqrt(a**2 + TENSION / RIGIDITY)

    a = brentq(lambda a: a * np.tan(a * L / 2) + decay(a) * np.tanh(decay(a) * L / 2), 3.2 / L, 4.8 / L)
    b = decay(a)
    omega = a * b * np.sqrt(RIGIDITY / LINE_MASS)
    assert Beam(dc=0).frequency == approx(omega / (2 * np.pi), rel=1e-10)

    x = np.linspace(-L / 2, L / 2, 2001)
    mode = np.cos(a * x) / np.cos(a * L / 2) - np.cosh(b * x) / np.cosh(b * L / 2)
    slope = -a * np.sin(a * x) / np.cos(a * L / 2) - b * np.sinh(b * x) / np.cosh(b * L / 2)
    cubic = BEAM.young * H / (2 * L) * np.trapezoid(slope**2, x) ** 2 / abs(mode).max() ** 2
    stiffness = omega**2 * LINE_MASS * np.trapezoid(mode**2, x)
    assert Beam(dc=0).af_coefficient == approx(3 * cubic / (8 * stiffness), rel=1e-6)


def test_a_small_voltage_bends_it_as_a_uniform_load_does():
    beam = Beam(dc=0.001)
    k = np.sqrt(TENSION / RIGIDITY)
    expected = pressure(beam.dc**2) / TENSION * (L**2 / 8 - L / (2 * k) * np.tanh(k * L / 4))
    assert beam.deflection == approx(expected, rel=1e-7, abs=0)


def test_the_capacitance_is_that_of_parallel_plates_at_the_mean_gap():
    beam = Beam(dc=0.01, prestress=0)
    mean_deflection = pressure(beam.dc**2) * L**4 / (720 * RIGIDITY)
    flat = epsilon_0 * beam.depth * L / GAP
    assert beam.capacitance / flat - 1 == approx(mean_deflection / GAP, rel=1e-5)


def test_pull_in_is_the_highest_voltage_of_the_differential_equation_solved_by_collocation():
    def voltage_at(deflection):
        """On half of the beam, in units of L and of the gap: y is w, its three derivatives, and ∫ w′²."""

        def rates(x, y, parameters):
            load, stretch = parameters
            tension = TENSION * L**2 / RIGIDITY + 12 * (GAP / H) ** 2 * stretch
            return np.array([y[1], y[2], y[3], tension * y[2] + load / (1 - y[0]) ** 2, y[1] ** 2])

        def ends(anchor, middle, parameters):
            held = [anchor[0], anchor[1], anchor[4], middle[1], middle[3]]
            return np.array([*held, middle[0] - deflection / GAP, middle[4] - parameters[1]])

        x = np.linspace(0, 0.5, 100)
        solution = solve_bvp(rates, ends, x, np.zeros((5, len(x))), p=[100, 0], tol=1e-7)
        assert solution.success
        return np.sqrt(solution.p[0] * RIGIDITY * GAP / L**4 / pressure(1))

    below, at, above = (voltage_at(factor * BEAM.pull_in.deflection) for factor in (0.999, 1, 1.001))
    assert BEAM.pull_in.voltage == approx(at, rel=1e-8)
    assert below < at > above


@pytest.mark.parametrize(("dc", "ac", "harmonic", "voltage_squared"), [(0.01, 1e-3, 1, 2e-5), (0, 0.01, 2, 5e-5)])
def test_a_weak_drive_gives_the_peak_of_a_linear_oscillator(dc, ac, harmonic, voltage_squared):
    """V² has the amplitude 2 dc ac at the drive's frequency, and ac²/2 at twice that."""
    beam = Beam(dc, alpha=2e4, beta=1e-7, terms=1)
    ratio = (beam.alpha / OneTerm.omega + beam.beta * OneTerm.omega) / 2
    static = pressure(voltage_squared) * OneTerm.area / OneTerm.stiffness
    driven = Driven(beam, ac, harmonic)
    assert driven.peak.amplitude == approx(static / (2 * ratio * np.sqrt(1 - ratio**2)), rel=1e-5, abs=0)
    assert 2 * np.pi * driven.peak.frequency * harmonic == approx(OneTerm.omega * np.sqrt(1 - 2 * ratio**2), rel=1e-5)
    assert driven.folds == []


def test_far_from_the_electrode_it_folds_as_duffings_oscillator_does():
    beam = Beam(dc=100, alpha=30, gap=1e-3, terms=1)
    driven = Driven(beam, ac=3)
    force = pressure(2 * beam.dc * driven.ac, beam.gap) * OneTerm.area
    peak = force / (OneTerm.mass * beam.alpha * OneTerm.omega)
    # By averaging, Ω − ω is the backbone's shift at the amplitude A = peak sin(lag), less α/2 cot(lag).
    lag = np.linspace(0.5, 3, 100_000)
    shift = 3 * OneTerm.cubic / (8 * OneTerm.mass * OneTerm.omega) * (peak * np.sin(lag)) ** 2
    detuning = shift - beam.alpha / 2 / np.tan(lag)
    turns = detuning[1:-1][np.diff(np.diff(detuning) > 0)]
    assert len(turns) == 2
    assert 2 * np.pi * (np.array(driven.folds) - beam.frequency) == approx(sorted(turns), rel=1e-3)


def test_the_period_doubles_at_the_edges_of_mathieus_first_tongue():
    """In a gap too narrow for stretching to matter, a weak drive only modulates the electric stiffness."""
    beam = Beam(dc=1e-4, alpha=5, gap=GAP / 100, terms=1)
    driven = Driven(beam, ac=2e-5)
    modulation = epsilon_0 * 2 * beam.dc * driven.ac / beam.gap**3 / LINE_MASS
    half_width = np.sqrt((modulation / (2 * OneTerm.omega)) ** 2 - beam.alpha**2)
    assert 2 * np.pi * np.diff(driven.period_doublings) == approx([2 * half_width], rel=2e-3)


@pytest.mark.parametrize("dc", [1.2, 4.0])
def test_a_lightly_damped_peak_lies_on_the_backbone_that_kappa_gives(dc):
    beam = Beam(dc, alpha=1)
    peak = Driven(beam, ac=4e-7).peak
    assert (peak.frequency / beam.frequency - 1) / peak.amplitude**2 == approx(beam.af_coefficient, rel=2e-3)


def test_kappa_vanishes_at_the_voltage_that_says_so():
    assert abs(Beam(zero_af_voltage()).af_coefficient) < 1e-6 * BEAM.af_coefficient


def test_time_stepping_settles_on_a_large_peak_of_the_harmonic_balance():
    beam = Beam(dc=4.0, alpha=4e4, terms=1)
    driven = Driven(beam, ac=0.5)
    omega, period = 2 * np.pi * driven.peak.frequency, 1 / driven.peak.frequency

    def rates(time, state):
        force, _ = beam.galerkin.restoring(state[:1], (beam.dc + driven.ac * np.cos(omega * time)) ** 2)
        return [state[1], -beam.alpha * state[1] - force[0] / OneTerm.mass]

    last_period = np.linspace(59, 60, 2000) * period
    steps = {"rtol": 1e-9, "atol": 1e-18, "max_step": period / 10}
    motion = solve_ivp(rates, (0, 60 * period), [0, 0], "DOP853", last_period, **steps).y[0]
    assert driven.peak.amplitude > GAP / 4
    assert np.ptp(motion) / 2 == approx(driven.peak.amplitude, rel=1e-5, abs=0)


def test_more_polynomials_and_harmonics_change_nothing():
    def finer(driven):
        return replace(driven, beam=replace(driven.beam, terms=11), highest_harmonic=13)

    for driven in (SOFTENING, SUPERHARMONIC):
        assert finer(driven).peak == approx(driven.peak, rel=1e-7, abs=0)
    assert finer(PARAMETRIC).period_doublings == approx(PARAMETRIC.period_doublings, rel=1e-8)
    assert finer(HARDENING).beam.pull_in == approx(BEAM.pull_in, rel=1e-7, abs=0)


def quotations():
    """Return, for each file that stands without the model, the model's values as that file must write them."""
    hardening = f"{HARDENING.peak.amplitude / UM:.4f}"
    softening = f"{SOFTENING.peak.amplitude / UM:.5f}"
    superharmonic = f"{SUPERHARMONIC.peak.amplitude / UM:.5f}"
    voltage = f"{BEAM.pull_in.voltage:.4f}"
    travel = f"{BEAM.pull_in.deflection / UM:.5f}"
    low, high = PARAMETRIC.period_doublings
    frequencies = ", ".join(f"{Beam(dc).frequency:.1f}" for dc in (1.2, 1.7, 3.0, 4.0))
    kappa = f"{Beam(dc=0).af_coefficient / 1e10:.3f}"
    return {
        "demos/convergence.py": [f"{softening} µm", f"{softening}e-6"],
        "demos/hardening_softening.py": [f"{softening} µm", f"{softening}e-6", f"{hardening} µm", f"{hardening}e-6"],
        "demos/parametric.py": [
            f"{low / 1e3:.3f} and at {high / 1e3:.3f} kHz",
            f"[{low:.0f}, {high:.0f}]",
            f"/ {high - low:.1f} - 1",
        ],
        "demos/pull_in.py": [f"{voltage} V", f"/ {voltage} - 1", f"{travel} µm", f"{travel}e-6"],
        "demos/superharmonic.py": [
            f"{superharmonic} µm and {SUPERHARMONIC.peak.frequency / 1e3:.3f} kHz",
            f"{superharmonic}e-6",
            f"/ {SUPERHARMONIC.peak.frequency:.0f} - 1",
        ],
        "demos/tuning.py": [f"[{frequencies}]", f"{kappa} × 10¹⁰", f"{kappa}e10"],
        "docs/demos.md": [f"{voltage} V"],
        "docs/validation.md": [
            f"| {Beam(dc=0).frequency:.1f}, {Beam(dc=1.7).frequency:.1f} and {Beam(dc=4).frequency:.1f} Hz |",
            f"| {Beam(dc=0).af_coefficient:.4g}, {BEAM.af_coefficient:.4g} and {Beam(dc=4).af_coefficient:.4g} /m² |",
            f"| {zero_af_voltage():.4f} V |",
            f"| {BEAM.capacitance * 1e15:.3f} fF |",
            f"| {voltage} V and {travel} µm |",
            f"| {hardening}, {softening} and {superharmonic} µm |",
            f"| {HARDENING.folds[0]:.0f} and {HARDENING.folds[1]:.0f} Hz |",
            f"| {low:.0f} and {high:.0f} Hz |",
        ],
    }


def test_demos_and_the_manual_quote_the_models_values():
    missing = [
        (name, quotation)
        for name, expected in quotations().items()
        for quotation in expected
        if quotation.replace("e+", "e") not in (ROOT / name).read_text().replace("−", "-")
    ]
    assert missing == []


def test_the_model_imports_nothing_of_the_package():
    imported = re.findall(
        r"^\s*(?:from|import) (\w+)", (ROOT / "tests/references/euler_bernoulli.py").read_text(), re.MULTILINE
    )
    assert set(imported) <= {"dataclasses", "functools", "numpy", "scipy", "typing"}
