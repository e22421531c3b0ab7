import csv
import itertools
from unittest.mock import Mock

import emrom_forms
import numpy as np
import pytest
from devices import DENSITY, EPS0, UM, Piston, at, bridge, grid
from pytest import approx

import emrom_fenicsx as emrom
from emrom_fenicsx.fe.linearised.linearisation import Linearisation
from emrom_fenicsx.fe.solve.corrector import NEAR, Corrector

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]


@pytest.mark.parametrize(
    ("formulation", "dc"), [(emrom_forms.energy, 0.0), (emrom_forms.mgf, -1e-3), (emrom_forms.ppf, 1e5)]
)
def test_rigid_plate_pulls_in_at_a_third_of_the_gap_with_its_frequency_going_to_zero(formulation, dc):
    path = emrom.pull_in(formulation(Piston.device(dc=dc)), "plate")
    assert path.kind == "fold"
    assert path.voltage == approx(np.sign(dc or 1) * Piston.pull_in, rel=1e-5)
    assert path.probes["centre"] == approx(Piston.gap / 3, rel=1e-4, abs=0)
    share = path.outputs["centre"] / Piston.gap
    assert (path.frequencies[:, 0] / path.frequencies[0, 0]) ** 2 == approx(1 - 2 * share / (1 - share), abs=1e-4)
    assert path.capacitance == approx(EPS0 * Piston.area / (Piston.gap * (1 - share)), rel=1e-5, abs=0)


def test_points_of_a_path_are_the_equilibria_and_the_modes_at_their_voltages():
    problem = emrom_forms.ppf(bridge(ac=0.0, cells=12))
    path = emrom.pull_in(problem)
    for k in (2, len(path.voltages) // 2, -3):
        bias = emrom.equilibrium(problem.with_dc({path.conductor: path.voltages[k]}))
        assert {name: each[k] for name, each in path.outputs.items()} == approx(bias.probes, rel=1e-6, abs=0)
        assert path.frequencies[k] == approx(emrom.eigenmodes(bias, 3).frequency, rel=5e-4)


def test_path_takes_about_one_tangent_for_each_point(monkeypatch):
    """Beyond its points, it may take one past the fold and three to locate that."""
    counted = Mock(wraps=Linearisation)
    monkeypatch.setattr("emrom_fenicsx.fe.solve.corrector.Linearisation", counted)
    path = emrom.pull_in(emrom_forms.energy(bridge(ac=0.0, cells=12)))
    assert len(path.voltages) - 1 <= counted.call_count <= len(path.voltages) + 3


def test_path_is_written_and_drawn(tmp_path):
    path = emrom.pull_in(emrom_forms.ppf(Piston.device()), "top")
    path.to_csv(tmp_path / "path.csv")
    rows = list(csv.DictReader((tmp_path / "path.csv").read_text().splitlines()))
    assert float(rows[-1]["dc top (V)"]) == approx(Piston.pull_in, rel=1e-5)
    assert [len(ax.lines[0].get_xdata()) for ax in path.plot().axes] == [len(rows)] * 3


def lever(conductors):
    """A rigid plate, 100 µm long, on a short and soft hinge at x = 0."""
    mesh = grid(
        [[-0.01, 0.01, *np.linspace(5, 100, 20)], [-1, 1]],
        "triangle",
        {1: lambda x: x[0] < 0.01, 2: lambda x: x[0] > 0.01},
        {11: at(0, -0.01), 12: at(1, 1), 13: at(1, -1)},
    )
    solids = {
        number: emrom.Solid(emrom.Isotropic(young, 0.0), DENSITY, kinematics="linear")
        for number, young in ((1, 2e4), (2, 1e12))
    }
    conductors = {"plate": emrom.Conductor(region=[1, 2]), **conductors}
    probes = {"tip": emrom.Probe([100 * UM, 0], "y")}
    return emrom_forms.ppf(emrom.Device(mesh, solids, supports={11: "clamped"}, conductors=conductors, probes=probes))


def test_rigid_torsion_mirror_pulls_in_at_the_known_share_of_its_largest_angle():
    path = emrom.pull_in(lever({"upper": emrom.Conductor(faces=12, gap=UM)}), "plate")
    assert path.probes["tip"] / UM == approx(0.440423, rel=3e-4)


@pytest.mark.parametrize("failures", [0, 1])
def test_plate_between_two_electrodes_loses_stability_without_a_fold(failures, monkeypatch):
    """Rounding can make Newton's method fail so near a singular tangent. That must not move the end."""
    correct, trials = Corrector.correct, itertools.count()

    def fail_at_first(corrector, predicted, plane, nearness=NEAR):
        return None if nearness < NEAR and next(trials) < failures else correct(corrector, predicted, plane, nearness)

    monkeypatch.setattr(Corrector, "correct", fail_at_first)
    problem = lever({"upper": emrom.Conductor(faces=12, gap=UM), "lower": emrom.Conductor(faces=13, gap=UM)})
    with pytest.warns(emrom.ResultWarning, match="sideways"):
        path = emrom.pull_in(problem, "plate")
    hinge = 2e4 * (2 * UM) ** 3 / 12 / (0.02 * UM)
    assert path.kind == "instability"
    assert path.voltage == approx(np.sqrt(hinge * 3 * UM**3 / (2 * EPS0 * (100 * UM) ** 3)), rel=1e-3)


@pytest.mark.parametrize(
    ("formulation", "message"), [(emrom_forms.ppf, 'touches "top"'), (emrom_forms.energy, '"plate" touches "top"')]
)
def test_path_that_ends_in_contact_says_so(formulation, message):
    problem = formulation(Piston.device(loads={"push": emrom.Traction(12, "y")}))
    with pytest.warns(emrom.ResultWarning, match=message):
        path = emrom.pull_in(problem, "push")
    assert path.kind == "contact"
    assert path.voltage * Piston.area / Piston.stiffness == approx(Piston.gap, rel=0.03, abs=0)


def test_stiff_part_that_gives_way_is_found_above_many_lower_modes():
    """A jelly hangs below the piston's clamp, and has all of the lowest modes."""
    mesh = grid(
        [[0, 1, 2], [*range(-8, 0), 0, 2, 3, 3.5, 4]],
        "triangle",
        {4: lambda x: x[1] < 0, 1: lambda x: x[1] > 0, 2: lambda x: x[1] > 2, 3: lambda x: x[1] > 3},
        {11: at(1, 0), 13: at(1, 4), 14: at(0, 0, 2)},
    )
    device = emrom.Device(
        mesh,
        Piston.device().solids | {4: emrom.Solid(emrom.Isotropic(1e3, 0.0), DENSITY)},
        air=emrom.Air(3),
        supports={11: "clamped", 14: "symmetry"},
        conductors={"plate": emrom.Conductor(region=[1, 2]), "top": emrom.Conductor(boundary=13)},
        probes={"centre": emrom.Probe([UM, 2.5 * UM], "y")},
    )
    path = emrom.pull_in(emrom_forms.energy(device).with_solver("blocks"), "plate")
    assert path.kind == "fold"
    assert path.voltage == approx(Piston.pull_in, rel=1e-5)
    assert path.probes["centre"] == approx(Piston.gap / 3, rel=1e-3, abs=0)
