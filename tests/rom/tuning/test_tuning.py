"""One model with a parameter, against a rigid plate's closed forms and against models built at each bias."""

import warnings
from dataclasses import astuple, replace
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from lumped import reduce_lumped
from plate import Plate
from pytest import approx
from scipy.optimize import brentq

from emrom_fenicsx.dpim import STYLES
from emrom_fenicsx.errors import InputError, NoSolutionError, ResultWarning
from emrom_fenicsx.rom import Parameter, Signal, load
from emrom_fenicsx.rom.core.polynomial import monomial_values

pytestmark = pytest.mark.filterwarnings("error")

BUILT = Plate(Signal(2.6, 0.05, unit="V"), quality=200)


def biased(volts, plate=BUILT):
    """Return the same plate at another DC voltage."""
    return replace(plate, plate=replace(plate.plate, dc=volts))


@cache
def tunable(style, order=9, parameter_order=6, plate=BUILT):
    """Return a model of the plate with its voltage as the parameter."""
    return plate.reduce(order=order, style=style, parameters=[plate.parameter("plate", parameter_order)])


def exact(values, quantity, plate=BUILT):
    """Return a closed form of the plate at each of several DC voltages."""
    return np.array([quantity(biased(each, plate)) for each in values])


@pytest.mark.parametrize("style", STYLES)
def test_one_model_gives_the_plates_closed_forms_at_every_bias(style):
    values = [4.0, 1.2, 2.6]
    curves = tunable(style).tuning(values)
    assert curves.frequency == approx(exact(values, lambda p: p.frequency), rel=2e-5)
    assert curves.static["u1"] + BUILT.rest == approx(exact(values, lambda p: p.rest), abs=5e-4 * BUILT.rest)
    assert curves.af_coefficient["u1"] == approx(exact(values, lambda p: p.af_coefficient), rel=5e-3)
    assert curves.capacitance == approx(exact(values, lambda p: p.capacitance("top")), rel=1e-4, abs=0)
    slope = exact(values, lambda p: p.capacitance("top") + p.coupling("top") ** 2 / p.stiffness())
    assert curves.differential_capacitance == approx(slope, rel=5e-4, abs=0)
    assert curves.zero_af == approx(brentq(lambda volts: biased(volts).af_coefficient, 1.2, 4), rel=1e-3)
    assert curves.valid_range[0] < 1.2 < 4 < curves.valid_range[1]
    assert tunable(style).tuning([1.2, 2.0]).zero_af is None


@pytest.mark.parametrize(
    ("style", "order", "parameter_order", "built", "values"),
    [
        (STYLES[0], 9, 6, 2.6, [0.5, 4.5, 5.5]),
        (STYLES[0], 7, 3, 2.6, [0.5, 4.5, 5.5]),
        (STYLES[0], 9, 5, 0.0, [-3.0, 2.0, 4.0]),
        ("graph", 7, 4, 2.6, [5.0, 5.5, 6.0]),
    ],
)
def test_the_estimated_error_is_not_below_half_the_true_one(style, order, parameter_order, built, values):
    plate = biased(built)
    with pytest.warns(ResultWarning, match="not to be trusted"):
        curves = tunable(style, order, parameter_order, plate).tuning(values)
    kappa = exact(values, lambda p: p.af_coefficient)
    errors = {
        "frequency": curves.frequency / exact(values, lambda p: p.frequency) - 1,
        "af_coefficient": (curves.af_coefficient["u1"] - kappa) / np.maximum(abs(kappa), abs(plate.af_coefficient)),
    }
    for key, true in errors.items():
        assert (curves.error[key] > np.abs(true) / 2).all(), key


@pytest.mark.parametrize(("style", "volts"), [(STYLES[0], 1.2), (STYLES[0], 4.0), ("graph", 4.0)])
def test_a_response_at_another_bias_is_that_of_a_model_built_there_within_its_error(style, volts):
    plate = biased(volts)
    window = plate.frequency * np.array([0.98, 1.02])
    drive = 3.5 / volts  # The force goes with DC times AC, so this keeps it the same at every bias.
    expected = plate.reduce(order=11, forcing_order=2, judged=False).frequency_response(*window, drive).peak
    model = tunable(style).at(plate=volts)
    with warnings.catch_warnings(action="ignore", category=ResultWarning):
        peak = model.frequency_response(*window, drive).peak
    error = abs(peak.amplitude["u1"] / expected.amplitude["u1"] - 1)
    assert expected.amplitude["u1"] > 2.5e-7
    assert error / 2 < peak.error < 0.02
    assert peak.currents["top"].motional == approx(expected.currents["top"].motional, rel=0.1, abs=0)
    assert (model.parameters, model.inputs) == ((), plate.inputs)


def test_a_low_order_in_the_parameter_shows_in_the_error_of_a_response_and_survives_saving(tmp_path):
    with pytest.warns(ResultWarning, match=r'"plate" = 4 V, where the estimated error is .* Raise the `order` of'):
        tunable(STYLES[0], 7, 1).at(plate=4.0).save(tmp_path / "at.npz")
    model = load(tmp_path / "at.npz")
    with pytest.warns(ResultWarning, match="bias is too far"):
        parts = model.frequency_response(0.98 * model.frequency, 1.02 * model.frequency, 0.5).error_parts
    assert parts["parameter"] > 10 * parts["order"]


@pytest.mark.parametrize("volts", [0.0, 1.5, 3.5])
def test_the_capacitance_matrix_and_the_equivalent_circuit_follow_the_bias(volts):
    model = tunable("graph", 7, 3, replace(BUILT, bottom=Signal())).at(plate=volts)
    plate = replace(biased(volts), bottom=Signal())
    direct = plate.reduce(order=1, judged=False)
    assert model.capacitance == approx(direct.capacitance, rel=1e-6, abs=1e-20)
    assert model.equivalent_circuit("top").Cm == approx(direct.equivalent_circuit("top").Cm, rel=1e-6, abs=1e-24)

    nonzero_volts = volts or 0.5  # At zero bias Rm and Lm are infinite.
    single = tunable("graph").at(plate=nonzero_volts).equivalent_circuit("top")
    expected = biased(nonzero_volts).reduce(order=1, judged=False).equivalent_circuit("top")
    assert astuple(single) == approx(astuple(expected), rel=1e-5, abs=0)


def test_a_capacitance_that_the_charges_do_not_determine_is_not_guessed():
    model = tunable("graph", 5, 2, replace(BUILT, bottom=Signal(1.0)))
    assert model.at(plate=2.65).capacitance is None
    assert model.tuning([2.65]).capacitance is None


def test_coupled_masters_are_diagonalised_anew():
    """Two masses whose coupling spring is the parameter have ω² = 1.05 + k ± √(0.05² + k²)."""

    def force(u, inputs):
        pull = inputs["k"] * (u[1] - u[0])
        return [pull - u[0] ** 3, -pull]

    options = {"inputs": {"k": Signal()}, "parameters": [Parameter("k", ("k",), 0.0, 0.1, 3)], "forcing_order": 0}
    model = reduce_lumped(
        np.eye(2), 0 * np.eye(2), np.diag([1, 1.1]), force, order=5, masters=(1, 2), style="graph", **options
    )
    moved = model.at(k=0.04)
    assert np.abs(moved.eigenvalues) ** 2 == approx(1.09 + np.array([-1, 1]) * np.hypot(0.05, 0.04))
    assert moved.mode_frequencies == approx(np.abs(moved.eigenvalues) / (2 * np.pi))
    linear = moved.dynamics[moved.monomials.degree <= 1]
    assert np.count_nonzero(np.abs(linear) > 1e-12) == 2


def test_the_fields_of_a_model_at_another_bias_are_those_of_its_probes():
    class ProbeAsField:
        def state(self, monomials, values, weighted=None):
            return values @ original.probes["u1"].coefficients[original.monomials.index(monomials.exponents)]

    original = tunable("graph")
    model = replace(original, manifold=ProbeAsField()).at(plate=4.0)
    values = monomial_values(model.monomials.exponents, np.array([[1e-7j], [-1e-7j], [0], [0], [0]]))[:, 0]
    at_rest = values * (model.monomials.degree == 0)
    assert model.manifold.state(model.monomials, at_rest) == approx(biased(4.0).rest - BUILT.rest, rel=1e-6, abs=0)
    assert model.manifold.state(model.monomials, values) == approx(values @ model.probes["u1"].coefficients, abs=1e-20)


def test_values_out_of_range_or_past_pull_in_are_flagged():
    with pytest.warns(ResultWarning, match='not to be trusted at "plate" = 6 V.*It holds from'):
        tunable(STYLES[0]).tuning([3, 6])
    with pytest.warns(ResultWarning, match='no stable equilibrium at "plate" = 9 V'):
        curves = tunable("graph").tuning([1, 9])
    assert np.isnan(curves.frequency).tolist() == [False, True]
    assert curves.zero_af == approx(brentq(lambda volts: biased(volts).af_coefficient, 1.2, 4), rel=1e-3)
    with pytest.raises(NoSolutionError, match="pull-in"):
        tunable("graph").at(plate=9)


def test_the_plot_and_the_table_hold_every_quantity(tmp_path):
    with pytest.warns(ResultWarning):
        curves = tunable(STYLES[0], 7, 3).tuning([1.0, 5.0])
    figure = curves.plot()
    plt.close(figure)
    labels = ["Frequency (kHz)", "κ at u1 (10⁹ 1/m²)", "Static value of u1 (nm)", "Capacitance (fF)"]
    assert [ax.get_ylabel() for ax in figure.axes] == labels
    assert figure.axes[0].patches[-1].get_x() == approx(curves.valid_range[1])
    curves.to_csv(tmp_path / "tuning.csv")
    assert np.loadtxt(tmp_path / "tuning.csv", delimiter=",", skiprows=1)[:, 1] == approx(curves.frequency)


def test_wrong_names_and_values_are_refused():
    with pytest.raises(InputError, match="Its parameters are: plate"):
        tunable("graph").at(top=1)
    with pytest.raises(InputError, match="finite"):
        tunable("graph").at(plate=np.nan)
    with pytest.raises(InputError, match="one or more finite"):
        tunable("graph").tuning([])
    with pytest.raises(InputError, match=r"one bias only.*\[tuning\]"):
        BUILT.reduce(order=1).tuning([1])
