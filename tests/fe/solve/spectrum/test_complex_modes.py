"""Flutter, Coriolis forces and systems of a few masses, against dense eigenvalues and closed forms."""

import warnings

import numpy as np
import pytest
from pytest import approx
from rods import elastica, linear_masses

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.ResultWarning")]


def receptance(stiffness, damping, hertz):
    omega = 2 * np.pi * hertz
    return np.linalg.inv(np.array(stiffness) + 1j * omega * np.array(damping) - omega**2 * np.eye(len(stiffness)))


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_every_mode_of_a_few_masses_is_found(count):
    omegas = np.arange(1.0, count + 1)
    bias = emrom.equilibrium(linear_masses(np.diag(omegas**2)))
    assert emrom.eigenmodes(bias, count).eigenvalues == approx(1j * omegas)
    with pytest.raises(emrom.InputError, match=f"Ask for 1 to {count}"):
        emrom.eigenmodes(bias, count + 1)


@pytest.mark.parametrize("as_form", [False, True])
def test_becks_column_flutters_above_20_05_and_every_orbit_is_unstable(as_form):
    """With α = 1 the critical load is 20.1, a little above Beck's."""
    damping = emrom.Damping(alpha=1.0)
    below = emrom.equilibrium(elastica(19.9, 1e-7, 0.01, damping, as_form))
    assert (emrom.eigenmodes(below, 2).eigenvalues.real < 0).all()
    with pytest.warns(emrom.ResultWarning, match="past flutter"):
        bias = emrom.equilibrium(elastica(22.0, 1e-7, 0.01, damping, as_form))
    # SciPy's dense eigenvalues of the assembled matrices.
    assert emrom.eigenmodes(bias, 2).eigenvalues == approx([2.558 + 10.845j, -3.558 + 10.845j], abs=1e-3)
    for masters in ([1, 2], [2]):
        with pytest.warns(emrom.ResultWarning) as caught:
            response = emrom.reduce(bias, masters, order=3).frequency_response(1.7, 1.85)
        assert any("grows even at rest" in str(each.message) for each in caught)
        assert not any(each.stable for each in response.orbits)


@pytest.mark.parametrize("distance", [1e-2, 1e-4, 1e-6, 1e-9, 0.0, -1e-9, -1e-6, -1e-4])
def test_merging_modes_give_the_right_linear_response_or_a_refusal(distance):
    """The two ω² are 1.1 ± 0.1 √distance. The damping keeps them stable on both sides of the merging."""
    coupling = 0.1 * np.sqrt(1 - distance)
    stiffness, damping = [[1.0, coupling], [-coupling, 1.2]], 0.05 * np.eye(2)
    try:
        model = emrom.reduce(emrom.equilibrium(linear_masses(stiffness, damping)), [1, 2], order=3)
    except emrom.NoSolutionError as refusal:
        assert "merged" in str(refusal) and abs(distance) < 1e-5
        return
    (orbit,) = model.frequency_response(0.16, 0.175).at(0.166)
    assert list(orbit.amplitude.values()) == approx(np.abs(receptance(stiffness, damping, 0.166)[:, 0]), rel=1e-4)


@pytest.mark.parametrize("first", [0.7, 1.0, 2.0, 3.0])
@pytest.mark.parametrize("coupling", [0.1, 0.25, 1.0])
def test_modes_that_have_merged_exactly_are_refused(first, coupling):
    """Both ω² are first + coupling, and they have one eigenvector between them."""
    problem = linear_masses([[first, coupling], [-coupling, first + 2 * coupling]], 0.05 * np.eye(2))
    with pytest.raises(emrom.NoSolutionError, match="merged") as refusal:
        emrom.reduce(emrom.equilibrium(problem), [1, 2], order=3)
    hertz = float(str(refusal.value).split(" Hz")[0].split()[-1])
    assert hertz == approx(np.sqrt(first + coupling) / (2 * np.pi), rel=1e-3)


@pytest.mark.parametrize("spin", [0.7, 0.05])
def test_a_spinning_mass_has_no_twins(spin):
    stiffness, damping = (1 - spin**2) * np.eye(2), [[0.002, -2 * spin], [2 * spin, 0.002]]
    bias = emrom.equilibrium(linear_masses(stiffness, damping))
    assert np.abs(emrom.eigenmodes(bias, 2).eigenvalues) == approx([1 - spin, 1 + spin], rel=1e-5)
    hertz = (1 - spin) / (2 * np.pi)
    model = emrom.reduce(bias, "auto", order=3, window=(0.998 * hertz, 1.002 * hertz))
    assert model.masters == (1,)
    (orbit,) = model.frequency_response(0.998 * hertz, 1.002 * hertz).at(hertz)
    assert orbit.amplitude["u1"] == approx(abs(receptance(stiffness, damping, hertz)[0, 0]), rel=1e-4)


def test_a_mode_with_negative_damping_makes_every_orbit_unstable():
    bias = emrom.equilibrium(linear_masses(np.diag([1.0, 5.3, 130.0]), np.diag([0.02, 0.02, -0.01])))
    with warnings.catch_warnings(record=True, action="always") as caught:
        response = emrom.reduce(bias, order=3).frequency_response(0.15, 0.17)
    assert [each for each in caught if "mode 3 has negative damping" in str(each.message)]
    assert "Every orbit is unstable: mode 3 grows" in response.warnings[0]
    assert response.peak.growth_rate == approx(0.005, rel=1e-6)
    assert not any(each.stable for each in response.orbits)
