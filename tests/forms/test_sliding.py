"""The air of `energy` slides along its walls, so that a large motion changes the field only as its shape does."""

import warnings
from itertools import pairwise

import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, EPS0, SILICON, UM, YOUNG, at, case_problem, grid
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

SOFT = 1e6
SPRING, BODY, AIR, STATOR = 1, 2, 3, 4
ANCHOR, ELECTRODE, SIDES, PUSHED, PULLED = 11, 12, 13, 14, 15


def graded(corners, counts):
    """Lines through some corners, with the given numbers of cells between them, which shrink towards each."""
    shares = [(1 - np.cos(np.linspace(0, np.pi, count + 1)[1:])) / 2 for count in counts]
    return np.concatenate(
        [corners[:1], *(a + (b - a) * s for (a, b), s in zip(pairwise(corners), shares, strict=True))]
    )


def box(*ranges):
    """The test for a box with its surface. A single number stands for a plane."""
    ends = [(np.min(each) - 1e-9, np.max(each) + 1e-9) for each in ranges]
    return lambda x: np.all([(low < x[axis]) & (x[axis] < high) for axis, (low, high) in enumerate(ends)], axis=0)


def either(*tests):
    return lambda x: np.any([test(x) for test in tests], axis=0)


ANY = (-np.inf, np.inf)


def on_a_spring(mesh, loads, probes, has_sides=False):
    """A stiff body on a soft block, both of one conductor, with so little voltage that only the loads move it."""
    solids = {SPRING: SOFT, BODY: 1e6 * SOFT}
    return emrom_forms.energy(
        emrom.Device(
            mesh,
            {
                tag: emrom.Solid(emrom.Isotropic(young, 0.0), DENSITY, kinematics="linear")
                for tag, young in solids.items()
            },
            air=emrom.Air(AIR),
            supports={ANCHOR: "clamped"} | ({SIDES: "symmetry"} if has_sides else {}),
            conductors={
                "body": emrom.Conductor(region=[SPRING, BODY], dc=0.01),
                "electrode": emrom.Conductor(boundary=ELECTRODE),
            },
            loads=loads,
            probes={name: emrom.Probe(np.multiply(point, UM), axis) for name, (point, axis) in probes.items()},
        )
    )


def capacitance(bias):
    return bias.capacitance()[0, 0]


def comb(travel=0.0, turn=0.0):
    """A finger with gaps of 1 and 3 µm, meshed where it is after some travel and a turn, both of its spring's end."""

    def bend(x):
        # The walls of the stator stay, and the air between takes up the rest.
        along, across = x[:, 0] - travel, x[:, 1].copy()
        rise = turn * (10 + np.interp(along, [-2, 30, 46 - travel], [0, 32, -10]))
        x[:, 1] += rise * np.interp(across, [-4, -1, 1, 2], [0, 1, 1, 0])
        is_free = (np.abs(across) < 1 + 1e-9) * np.interp(along, [30, 46 - travel], [1, 0])
        x[:, 0] -= turn * across * np.maximum(is_free, np.interp(along, [0, 12 - travel], [1, 0]))

    back, tip = travel, 30 + travel
    mesh = grid(
        [
            graded([back - 22, back - 2, back, 12, tip, 46], [1, 1, 5, 8, 6]),
            graded([-6, -4, -1, 1, 2, 6], [2, 4, 3, 3, 3]),
        ],
        "triangle",
        {
            AIR: box(ANY),
            STATOR: either(box((12, 46), (-6, -4)), box((12, 46), (2, 6))),
            SPRING: box((back - 22, back - 2)),
            BODY: either(box((back - 2, back)), box((back, tip), (-1, 1))),
        },
        {
            ANCHOR: at(0, back - 22),
            ELECTRODE: either(box(12, (-6, -4)), box(12, (2, 6)), box((12, 46), -4), box((12, 46), 2)),
            PUSHED: box((back - 2, back), 6),
            PULLED: box((back - 2, back), -6),
        },
        bend,
    )
    loads = {"upper": emrom.Traction(PUSHED, "x"), "lower": emrom.Traction(PULLED, "x")}
    return on_a_spring(mesh, loads, {"travel": ([tip - 1, 0], "x"), "rise": ([tip - 1, 0], "y")})


def comb_loads(travel, turn):
    """The tractions that stretch and bend the comb's spring, which is 20 µm long and 12 µm high."""
    force, moment = SOFT * 12 * travel / 20, SOFT * 12**3 / 12 * turn / 20
    return {"upper": (force / 2 - moment / 12) / 2, "lower": (force / 2 + moment / 12) / 2}


def test_comb_that_travels_four_gaps_and_turns_has_the_capacitance_of_its_shape():
    problem = comb()
    for share in (1 / 3, 2 / 3, 1):
        travel, turn = 4 * share, np.radians(0.3) * share
        bias = emrom.equilibrium(problem.with_dc(comb_loads(travel, turn)))
        assert bias.probes == approx({"travel": travel * UM, "rise": 41 * turn * UM}, rel=1e-3, abs=0)
        assert capacitance(bias) == approx(capacitance(emrom.equilibrium(comb(travel, turn))), rel=3e-3, abs=0)


def vertical_comb(rise=0.0):
    """Half a pitch of a finger that rises along z beside a stator, 1 µm away. Each of them ends in the air along y."""
    base, top = rise, 9 + rise
    mesh = grid(
        [
            graded([0, 1, 2, 3], [1, 3, 1]),
            graded([0, 1.5, 4.5, 6], [1, 2, 1]),
            graded([base - 11, base - 1, base, 6, top, 15], [1, 1, 3, 4, 3]),
        ],
        "tetrahedron",
        {
            AIR: box(ANY),
            STATOR: box((2, 3), (1.5, 6), (6, 15)),
            SPRING: box(ANY, ANY, (base - 11, base - 1)),
            BODY: either(box(ANY, ANY, (base - 1, base)), box((0, 1), (0, 4.5), (base, top))),
        },
        {
            ANCHOR: at(2, base - 11),
            SIDES: either(at(0, 0, 3), at(1, 0, 6)),
            ELECTRODE: either(box(2, (1.5, 6), (6, 15)), box((2, 3), 1.5, (6, 15)), box((2, 3), (1.5, 6), 6)),
            PUSHED: box((0, 1), (0, 4.5), top),
        },
    )
    return on_a_spring(mesh, {"lift": emrom.Traction(PUSHED, "z")}, {"rise": ([0, 0, top], "z")}, has_sides=True)


def test_vertical_comb_that_rises_three_gaps_has_the_capacitance_of_its_shape():
    problem = vertical_comb()
    for rise in (1.5, 3.0):
        bias = emrom.equilibrium(problem.with_dc({"lift": SOFT * rise / 10 * 18 / 4.5}))
        assert bias.probes["rise"] == approx(rise * UM, rel=1e-3, abs=0)
        assert capacitance(bias) == approx(capacitance(emrom.equilibrium(vertical_comb(rise))), rel=3e-3, abs=0)


def mirror(tilt=0.0):
    """A plate of 20 × 1 µm on a post, tilted by an angle. An electrode lies 2 µm above one half, in a flat ceiling."""

    def bend(x):
        along, height = x[:, 0].copy(), x[:, 1].copy()
        bent = height.clip(-4, 0) + 4
        inside = np.interp(np.abs(along), [10, 16], [1, 0]) * np.interp(height, [1, 3], [1, 0])
        x[:, 0] -= inside * tilt * (bent**2 / 8 + height.clip(0))
        x[:, 1] += inside * tilt * along * bent / 4

    mesh = grid(
        [graded([-16, -10, -1, 1, 10, 16], [3, 4, 2, 7, 4]), graded([-4, 0, 1, 3], [4, 2, 4])],
        "triangle",
        {AIR: box(ANY), SPRING: box((-1, 1), (-4, 0)), BODY: box((-10, 10), (0, 1))},
        {
            ANCHOR: box((-1, 1), -4),
            ELECTRODE: box((1, 16), 3),
            PUSHED: box(10, (0, 1)),
            PULLED: box(-10, (0, 1)),
        },
        bend,
    )
    loads = {"up": emrom.Traction(PUSHED, "y"), "down": emrom.Traction(PULLED, "-y")}
    return on_a_spring(mesh, loads, {"edge": ([9, 0.5 + 9 * tilt], "y")})


def test_plate_that_tilts_to_40_percent_of_its_gap_has_the_capacitance_of_its_shape():
    problem = mirror()
    for share in (0.15, 0.3, 0.4):
        tilt = share * 2 / 10
        traction = SOFT * 2**3 / 12 * tilt / 4 / 20
        bias = emrom.equilibrium(problem.with_dc({"up": traction, "down": traction}))
        assert bias.probes["edge"] == approx(9 * tilt * UM, rel=1e-3, abs=0)
        assert capacitance(bias) == approx(capacitance(emrom.equilibrium(mirror(tilt))), rel=3e-3, abs=0)


@pytest.mark.parametrize("across", [1, 3])
def test_cantilever_whose_air_ends_at_its_tip_pulls_in_as_between_parallel_plates(across):
    length, gap = 100 * UM, UM
    mesh = grid(
        [np.linspace(0, 100, 13), [0, *np.linspace(1, 2, across + 1)]],
        "triangle",
        {AIR: box(ANY), BODY: box(ANY, (0, 1))},
        {ANCHOR: box(0, (0, 1)), ELECTRODE: at(1, 2)},
    )
    device = emrom.Device(
        mesh,
        {BODY: SILICON},
        air=emrom.Air(AIR),
        supports={ANCHOR: "clamped"},
        conductors={"beam": emrom.Conductor(region=BODY, dc=1.0), "electrode": emrom.Conductor(boundary=ELECTRODE)},
    )
    result = emrom.pull_in(emrom_forms.energy(device), "beam")
    assert result.kind == "fold"
    assert result.voltage == approx(
        np.sqrt(cantilever_fold() * 2 * YOUNG * UM**3 / 12 * gap**3 / EPS0) / length**2, rel=5e-3
    )


def cantilever_fold():
    """The largest λ for which w⁗ = λ / (1 − w)² has a solution on a cantilever of unit length."""
    x = (np.arange(400) + 0.5) / 400
    near, far = np.minimum.outer(x, x), np.maximum.outer(x, x)
    compliance = near**2 * (3 * far - near) / 6 / len(x)
    tips = np.linspace(0.4, 0.5, 21)
    deflections = np.outer(x, tips)
    for _ in range(30):
        shapes = compliance @ (1 - deflections) ** -2
        deflections = shapes * tips / shapes[-1]
    return (tips / shapes[-1]).max()


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
def test_edge_of_an_electrode_on_a_flat_floor_stays_while_the_air_slides(cell):
    width = [[0, 2, 4]] if cell == "tetrahedron" else []
    tdim = 2 + len(width)
    mesh = grid(
        [[-11, -1, 0, 2, 4, 6, 8, 10], [0, 1, 2], *width],
        cell,
        {AIR: box(ANY), SPRING: box((-11, -1)), BODY: either(box((-1, 0)), box((0, 4), (1, 2)))},
        {
            SIDES: at(1, 2),
            ANCHOR: at(0, -11),
            ELECTRODE: box((6, 10), 0),
            PUSHED: box(4, (1, 2)),
        },
    )
    # In 3D the body swerves a little, and so draws the air along the edge too.
    push = emrom.Traction(PUSHED, [1, 0, 0.003][:tdim], dc=SOFT / 10 * 2)
    problem = on_a_spring(mesh, {"push": push}, {"travel": ([4, 2, 2][:tdim], "x")}, has_sides=True)
    bias = emrom.equilibrium(problem)
    assert bias.probes["travel"] == approx(UM, rel=1e-3, abs=0)

    bias.load()
    (air,) = (each.function for each in problem.unknowns if each.name == "correction")
    x, w = air.function_space.tabulate_dof_coordinates().T / UM, air.x.array.reshape(-1, tdim) / UM

    def largest(where, axis):
        return max(problem.comm.allgather(np.abs(w[where(x), axis]).max(initial=0)))

    assert largest(box(6, 0), 0) < 1e-12
    assert largest(box((2, 10), 0), 1) < 1e-12
    assert largest(box(4, 0), 0) > 0.1
    assert largest(box(8, 0), 0) > 1e-3
    assert not width or largest(box(6, 0), 2) > 1e-3


class CombCell:
    """The closed forms of `comb_cell.toml`."""

    stiffness = 50e3 * 5 * UM * 20 * UM / (100 * UM)
    mass = DENSITY * (6 * 5 + 40 * 1.5) * UM**2 * 20 * UM
    omega = np.sqrt(stiffness / mass)
    force_at_one_volt = EPS0 * 20 * UM / (2 * 2 * UM)

    @classmethod
    def voltage(cls, travel):
        return np.sqrt(cls.stiffness * travel / cls.force_at_one_volt)

    @staticmethod
    def problem(*overrides, size=2.0, angle=0.0):
        cos, sin = np.cos(angle), np.sin(angle)
        probe = f"probe.p={{point=[{-3 * cos - sin}, {cos - 3 * sin}], direction=[{cos}, {sin}]}}"
        return case_problem("comb_cell", f"mesh.parameters={{size={size}, angle={angle}}}", probe, *overrides)


@pytest.mark.parametrize(("method", "size", "angle"), [("direct", 2, 0), ("blocks", 1, 0.5), ("multigrid", 2, 0.5)])
def test_comb_keeps_its_force_over_five_gaps_of_travel(method, size, angle):
    problem = CombCell.problem(size=size, angle=angle).with_solver(method)
    bias = emrom.equilibrium(problem.with_dc({"stator": CombCell.voltage(10 * UM)}))
    assert bias.probes["p"] == approx(10 * UM, rel=5e-3, abs=0)


def test_comb_keeps_its_force_in_a_boundary_layer_with_room_for_its_travel():
    problem = CombCell.problem("air.layer='15 um'", size=1.0)
    bias = emrom.equilibrium(problem.with_dc({"stator": CombCell.voltage(10 * UM)}))
    assert bias.probes["p"] == approx(10 * UM, rel=5e-3, abs=0)


def test_comb_that_outruns_its_boundary_layer_is_told_so_and_does_not_pull_in():
    problem = CombCell.problem("air.layer='3 um'").with_dc({"stator": CombCell.voltage(10 * UM)})
    with pytest.raises(emrom.NoSolutionError, match=r"the air's mesh gives out.*thicker layer"):
        emrom.equilibrium(problem)


def test_comb_swings_after_a_step_of_voltage_as_a_mass_under_a_constant_force():
    bias = emrom.equilibrium(CombCell.problem("damping={}").with_dc({"stator": 0.0}))
    period, steps = 2 * np.pi / CombCell.omega, 40
    history = emrom.newmark(bias, period, period / steps, inputs={"stator": lambda _: CombCell.voltage(4 * UM)})
    # Newmark's rule keeps the amplitude, and lengthens the period by a known amount.
    omega = 2 * steps / period * np.arctan(np.pi / steps)
    assert history.ending == "reached"
    assert history.probes["p"] == approx(4 * UM * (1 - np.cos(omega * history.time)), abs=5e-3 * 8 * UM)


def test_comb_resonates_at_four_gaps_in_the_reduced_and_in_the_full_model():
    model = emrom.reduce(emrom.equilibrium(CombCell.problem()))
    response = model.frequency_response(0.995 * model.frequency, 1.005 * model.frequency)
    point, *_ = emrom.verify(response)
    amplitude = 1000 * 2 * 10 * 0.45176 * CombCell.force_at_one_volt / CombCell.stiffness
    assert [point.reduced, point.full] == approx([amplitude, amplitude], rel=5e-3, abs=0)
    assert point.full_frequency == approx(CombCell.omega / (2 * np.pi), rel=1e-4)


@pytest.mark.parametrize(("size", "endings"), [(4.0, ["fold", "mesh"]), (2.0, ["fold", "mesh"]), (1.0, ["fold"])])
def test_static_path_of_a_comb_ends_only_where_its_tip_pulls(size, endings):
    """Cells that are no smaller than the gap are so distorted at the fold that it may count as the mesh's."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The pull-in voltage is not known")
        result = emrom.pull_in(CombCell.problem(size=size), "stator")
    assert result.probes["p"] > 13 * UM
    assert result.kind in endings
    # On fine meshes the pull on the finger's tip folds the path at this voltage, and at 15 µm.
    assert result.reached == approx(125.4, rel=0.01)
