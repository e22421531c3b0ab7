"""The motion of which the coupling G takes the largest share of the elastic stiffness P.

It need not be among the lowest modes of P. The fingers of a comb are far stiffer than its springs, and yet they give
way first.
"""

import logging
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...linalg.batches import multiply, products
from ...linalg.factors import Factorisation
from ...linalg.spectrum import arnoldi
from .elimination import Elimination

logger = logging.getLogger(__name__)

# The first steps find the modes that are merely soft, and only the later ones those that are softened.
_LEAST_STEPS, _MOST_STEPS = 8, 40
# The share is found to this part of what is left of the stiffness, but no better than to the second number.
_RELATIVE_TOLERANCE, _TOLERANCE = 0.05, 1e-6


class Softening(NamedTuple):
    """The largest θ with −G x = θ P x, and its x, of unit modal mass. The stiffness P + G vanishes at θ = 1."""

    share: float
    motion: Reals
    lost: float
    """−xᵀG x, in 1/s²."""

    @property
    def omega_squared(self) -> float:
        """Rayleigh's quotient of the motion, which is not below the lowest ω²."""
        return self.lost * (1 / self.share - 1)


def largest_softening(elimination: Elimination, factor: Factorisation) -> Softening | None:
    """Return the softening by Arnoldi's method on −P⁻¹G, given the factors of P, or None if nothing is softened."""
    if not elimination.eliminates:
        return None
    comm = elimination.comm
    start = elimination.layout.noise(1)[0, : elimination.size]
    for ritz in arnoldi(lambda x: factor.solve(-elimination.coupling(x)), start, comm, _MOST_STEPS):
        steps, largest = len(ritz.values), ritz.values.real.argmax()
        share = ritz.values[largest].real
        if steps >= _LEAST_STEPS and ritz.residuals[largest] < max(_RELATIVE_TOLERANCE * abs(1 - share), _TOLERANCE):
            break
    logger.info("Arnoldi for the largest softening, %.4g of the stiffness: %d iterations", share, steps)

    motion = ritz.vectors(np.arange(steps) == largest)
    force = -elimination.coupling(motion)
    modal_mass = products(motion, multiply(elimination.mass, motion), comm)[0, 0]
    lost = products(motion, force, comm)[0, 0]
    if share <= 0 or lost <= 0 or modal_mass <= 0:
        return None
    return Softening(float(share), motion[0] / np.sqrt(modal_mass), float(lost / modal_mass))
