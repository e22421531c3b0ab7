import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, EPS0, SILICON, SOFTENING, UM, Piston, at, beam_bias, bridge, case_problem, grid
from euler_bernoulli import Beam
from pytest import approx
from scipy.signal import find_peaks

import emrom_fenicsx as emrom
from emrom_fenicsx import dpim
from emrom_fenicsx.analysis.reducing.reduction import Reduction
from emrom_fenicsx.analysis.reducing.request import Request
from emrom_fenicsx.fe import discretisation_of, linearisation_of
from emrom_fenicsx.linalg.batches import multiply, norms

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")
SECONDARY = ('conductor.beam={dc="1.7 V", ac="0.7 V"}',)
PARAMETRIC = (*SECONDARY, 'damping={alpha="-38100 1/s", beta="2e-7 s"}')


@pytest.mark.parallel
def test_brick_beam_has_the_reduced_dynamics_that_morfe_publishes():
    model = emrom.reduce(emrom.equilibrium(case_problem("brick_beam")), order=7)
    # From MORFEFerrite.jl, in µm and µs, with the mode's mass scaled to 1 / (2 Im λ).
    published = [
        -0.005374121535 + 0.537385181356j,
        -5.3751877e-7 + 2.44724239e-5j,
        1.8694542e-11 - 1.77043261e-9j,
        -1.440161e-15 + 2.0557114e-13j,
    ]
    size = abs(model.mode_coordinates[0].coefficients[1] * 1e12) ** 2 * 2 * published[0].imag
    for k, expected in enumerate(published):
        found = model.dynamics[model.monomials.index(np.array([k + 1, k, 0, 0, 0])), 0] * 1e-6 / size**k
        assert [found.real, found.imag] == approx([expected.real, expected.imag], rel=1e-6, abs=0)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("name", "style", "masters", "order", "size"),
    [
        ("mgf", "complex-normal-form", (1,), 4, 0.8),
        ("energy", "graph", (1,), 3, 0.2),
        ("mppf", "real-normal-form", (1, 3), 3, 0.2),
    ],
)
def test_invariance_residual_falls_with_slope_order_plus_one(name, style, masters, order, size):
    problem = getattr(emrom_forms, name)(bridge(dc=400.0, ac=10.0, damping=emrom.Damping(1e5, 1e-9)))
    bias = emrom.equilibrium(problem.with_solver("blocks"))
    reduction = Reduction(bias, Request(masters, 1.0, style), None)
    result = dpim.parametrise(
        reduction.system, dpim.Truncation(order, order), abs(reduction.system.eigenvalues[0]), style
    )
    exponents, linearisation = result.monomials.exponents, linearisation_of(bias)
    layout, primary, mass = linearisation.layout, linearisation.elimination.size, linearisation.elimination.mass

    def residual(radius):
        z, zeta = radius * np.exp([0.3j, 1.9j][: len(masters)]), radius * np.exp(1.1j)
        point = np.r_[z, z.conj(), zeta, np.conj(zeta), 1.0]
        values = np.prod(point**exponents, axis=1)
        rates = np.r_[values @ result.dynamics / point[:-3], 1j * result.drive, -1j * result.drive, 0]
        state, rate = result.monomials.combine(np.array([values, values * (exponents @ rates)]), result.mapping).real
        force = discretisation_of(bias.problem).residual(
            bias.values + state[primary:], bias.levels + np.array([10 * zeta.imag, 0])
        )
        force[:primary] += multiply(mass, rate[None, :primary])[0]
        force[:primary] += multiply(reduction.system.damping, rate[None, primary : 2 * primary])[0]
        return norms(
            linearisation.solve_real(force, 1e-8)[None],
            np.ones(layout.size) * layout.spread(np.eye(len(layout.order))[0]),
            layout.comm,
        )

    assert np.log2(residual(size) / residual(size / 2)) == approx([order + 1], abs=0.25)


@pytest.mark.parametrize(("overrides", "dc"), [(('conductor.beam.dc="0 V"',), 0.0), ((), 1.2), (SOFTENING, 4.0)])
def test_beam_turns_from_hardening_to_softening(overrides, dc):
    kappa = Beam(dc).af_coefficient
    assert emrom.reduce(beam_bias(*overrides), order=3).af_coefficient()["mid"] == approx(kappa, rel=1e-3)


@pytest.mark.parametrize(
    ("overrides", "ratio", "window", "peaks"),
    [
        (SOFTENING, 1, (64e3, 70e3), {(3, 1): 0.42475, (5, 1): 0.43370, (7, 1): 0.43607, (9, 1): 0.43676}),
        (SECONDARY, 0.5, (35e3, 37.5e3), {(3, 2): 0.25882, (5, 2): 0.26570, (7, 2): 0.26600, (7, 4): 0.26721}),
    ],
)
def test_peaks_converge_order_by_order_as_the_prototype_found(overrides, ratio, window, peaks):
    order, forcing_order = max(peaks)
    model = emrom.reduce(beam_bias(*overrides), order=order, forcing_order=forcing_order, drive_ratio=ratio)
    with pytest.warns(emrom.ResultWarning, match="not to be trusted"):
        found = {
            orders: model.truncated(*orders).frequency_response(*window).peak.amplitude["mid"] / UM for orders in peaks
        }
    assert found == approx(peaks, rel=4e-4)


def test_second_order_in_the_drive_shifts_the_period_doublings():
    model = emrom.reduce(beam_bias(*PARAMETRIC), order=7, forcing_order=2, drive_ratio=2)
    with pytest.warns(emrom.ResultWarning):
        first, second = (
            model.truncated(forcing_order=q).frequency_response(143e3, 146e3).period_doublings for q in (1, 2)
        )
    assert first == approx([144178, 144570], abs=3)
    assert second == approx([144044, 144435], abs=3)


@pytest.mark.parametrize(
    ("overrides", "ratio", "window"),
    [
        ((), 1, (71e3, 75e3)),
        (SOFTENING, 1, (64e3, 70e3)),
        (SECONDARY, 0.5, (35e3, 37.5e3)),
        (PARAMETRIC, 2, (143e3, 146e3)),
    ],
    ids=["hardening", "softening", "superharmonic", "parametric"],
)
def test_automatic_order_meets_its_tolerance_against_the_full_model(overrides, ratio, window):
    response = emrom.reduce(beam_bias(*overrides), drive_ratio=ratio, window=window).frequency_response(*window)
    points = emrom.verify(response)
    assert points[0].reduced == response.peak.amplitude["mid"] > 0.25 * UM
    assert max(each.error for each in points) < 0.005


def test_series_that_does_not_converge_says_up_to_what_drive_it_does():
    bias = emrom.equilibrium(emrom_forms.ppf(Piston.device(dc=Piston.voltage(0.2), ac=0.5)))
    with pytest.warns(emrom.ResultWarning, match=r"meets the tolerance up to 0\.\d+ times the AC"):
        emrom.reduce(bias, window=(0.75 * (natural := emrom.eigenmodes(bias, 1).frequency[0]), 1.05 * natural))


@pytest.mark.parallel
def test_equivalent_circuit_is_that_of_a_parallel_plate():
    share = 0.1
    volts, gap = Piston.voltage(share), Piston.gap * (1 - share)
    model = emrom.reduce(emrom.equilibrium(emrom_forms.energy(Piston.device(dc=volts, ac=1e-3))), order=3)
    circuit, coupling = model.equivalent_circuit("plate"), EPS0 * Piston.area * volts / gap**2
    stiffness = Piston.stiffness * (1 - 2 * share / (1 - share))
    expected = [
        np.sqrt(stiffness * Piston.mass) / 100 / coupling**2,
        Piston.mass / coupling**2,
        coupling**2 / stiffness,
    ]
    assert [circuit.Rm, circuit.Lm, circuit.Cm, circuit.C0] == approx(
        [*expected, EPS0 * Piston.area / gap], rel=1e-4, abs=0
    )


@pytest.mark.parallel
def test_electrical_power_in_is_the_power_dissipated_along_a_nonlinear_curve():
    alpha, ac = 1e5, 2.5
    bias = emrom.equilibrium(emrom_forms.energy(bridge(dc=300.0, ac=ac, cells=10, damping=emrom.Damping(alpha))))
    model = emrom.reduce(bias, order=9, forcing_order=3)
    response = model.frequency_response(0.98 * model.frequency, 1.02 * model.frequency)
    assert response.folds
    for orbit in [response.peak, *response.orbits[:: len(response.orbits) // 5]]:
        motion = np.array(
            [
                orbit.fields(phase).values[: linearisation_of(bias).elimination.size]
                for phase in np.arange(16) * np.pi / 8
            ]
        )
        velocity = np.fft.rfft(motion, axis=0) / 8 * 2 * np.pi * orbit.frequency * np.arange(9)[:, None]
        dissipated = (
            alpha
            / 2
            * bias.problem.comm.allreduce(
                np.vdot(velocity, multiply(linearisation_of(bias).elimination.mass, velocity))
            )
        )
        assert ac * orbit.currents["beam"].total.real / 2 == approx(dissipated.real, rel=2e-3, abs=0)


RISE = 0.866476


def arch():
    """A shallow clamped arch, lopsided so that its first two modes couple. Its rise puts them at 1:2."""

    def bend(x):
        x[:, 1] += RISE * np.sin(np.pi * x[:, 0] / 200) ** 2 * (0.5 + x[:, 0] / 200)

    mesh = grid([np.linspace(0, 200, 41), [0, 1]], "triangle", {1: lambda x: x[0] > 0}, {11: at(0, 0, 200)}, bend)
    device = emrom.Device(
        mesh,
        {1: emrom.Solid(SILICON.material, DENSITY)},
        supports={11: "clamped"},
        damping=emrom.Damping(quality=100_000),
        loads={"shaker": emrom.Acceleration("y", ac=0.5)},
        probes={"crown": emrom.Probe([100 * UM, (RISE + 0.5) * UM], "y")},
    )
    return emrom.equilibrium(emrom_forms.mechanical(device))


def test_arch_tuned_to_one_to_two_has_two_peaks_with_two_masters_and_warns_with_one():
    bias = arch()
    first, second = emrom.eigenmodes(bias, 2).frequency
    assert second / first == approx(2, abs=1e-5)
    window = (0.9995 * first, 1.0005 * first)
    response = emrom.reduce(bias, [1, 2], order=3).frequency_response(*window)
    curve = response.branches[0]
    tops = find_peaks(curve.amplitude["crown"], prominence=0.3 * response.peak.amplitude["crown"])[0]
    assert np.sign(curve.frequency[tops] - first).tolist() in ([-1, 1], [1, -1])
    assert max(each.error for each in emrom.verify(response, [first])) < 0.005
    with pytest.warns(emrom.ResultWarning) as caught:
        emrom.reduce(bias, [1], order=3).frequency_response(*window)
    assert any("ode 2" in str(each.message) and "masters" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"masters": [0]}, "counted from 1"),
        ({"masters": [1, 1]}, "different mode numbers"),
        ({"masters": range(1, 10)}, "The limit is 8"),
        ({"order": 40}, "from 1 to 25"),
        ({"order": 3, "forcing_order": 4}, "from 0 to the order"),
        ({"order": 21, "masters": [1, 2, 3]}, "monomials"),
        ({"style": "normal"}, "complex-normal-form"),
        ({"parameters": {"v": emrom.Parameter("bean", 2)}}, "Its inputs are: beam"),
    ],
)
def test_impossible_request_is_refused(options, message):
    with pytest.raises(emrom.InputError, match=message):
        emrom.reduce(beam_bias(), **options)
