"""Where a master veers with a mode that is not one, as the parameters move. No series in them reaches past that."""

from typing import NamedTuple

import numpy as np

from ...advice import assignment
from ...arrays import Complexes, Reals
from ...errors import NoSolutionError
from ..core.data import ModelData, variation_of
from ..core.polynomial import monomial_values
from ..core.variation import Variation
from .recentring import modes_at

CROSSING_GAP = 1e-5
"""Two frequencies that come this close, as a share of either, cross. A mesh's asymmetry parts them about so far."""

# The way from where the model was built is looked at in so many places.
_SAMPLES = 65
# A series diverges where the gap that the coupling opens equals the detuning. It is poor from this part of that on.
_NOTABLE_MIXING = 0.5


class Veering(NamedTuple):
    """The numbers of a master and of the mode that it veers with."""

    master: int
    mode: int

    def explanation(self, model: ModelData) -> str:
        """Return the clause that says what happens, and the sentence with the remedy."""
        return (
            f"master {self.master} veers with mode {self.mode} on the way there, and the two exchange their shapes. "
            f"Add that mode: set {assignment('rom.masters', [*model.masters, self.mode])}."
        )


def veering_towards(model: ModelData, mu: Reals) -> Veering | None:
    """Return the first veering on the straight way from where a model was built to μ, if there is one."""
    variation = variation_of(model)
    if variation is None or not mu.any():
        return None
    try:
        matrices = _along_the_way(model, variation, mu)
    except NoSolutionError:
        return None
    numbers = np.array(variation.modes)
    is_master = np.isin(numbers, model.masters)
    omegas = np.diagonal(matrices, axis1=1, axis2=2).imag
    detunings = omegas[:, is_master, None] - omegas[:, None, ~is_master]
    gaps = 2 * np.sqrt(np.abs(matrices * matrices.swapaxes(1, 2)))[:, is_master][:, :, ~is_master]
    is_near = (gaps > _NOTABLE_MIXING * np.abs(detunings)) | (detunings * detunings[0] < 0)
    places = np.argwhere(is_near & (gaps > CROSSING_GAP * omegas[:, is_master, None]))
    if not len(places):
        return None
    _, master, other = places[0]
    return Veering(int(numbers[is_master][master]), int(numbers[~is_master][other]))


def _along_the_way(model: ModelData, variation: Variation, mu: Reals) -> Complexes:
    """Return the part of V that takes η to its own rate, at the equilibria between where the model was built and μ."""
    shares = np.linspace(0, 1, _SAMPLES)
    halfway, end = modes_at(model, mu / 2).origin, modes_at(model, mu).origin
    coordinates = model.monomials.coordinates
    points = np.zeros((coordinates.size, _SAMPLES), dtype=complex)
    # The equilibrium is taken on the parabola through its three known places.
    points[coordinates.state] = np.outer(halfway, 4 * shares * (1 - shares)) + np.outer(end, shares * (2 * shares - 1))
    points[coordinates.parameter] = np.outer(mu, shares)
    values = monomial_values(variation.exponents, points)
    return np.tensordot(values.T, variation.coefficients[..., : len(variation.modes)], 1)
