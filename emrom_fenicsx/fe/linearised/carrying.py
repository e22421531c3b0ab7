"""Adapt the extension of a moving mesh: carry it to a state, and stiffen it where a motion from there strains it.

Carrying makes the present displacement the extension's origin, so it moves no node. Further motion is extended on
the mesh as deformed so far.
"""

import logging
from collections.abc import Sequence

import numpy as np
from mpi4py import MPI

from ...arrays import Reals
from ..discrete.discretisation import Discretisation
from ..discrete.extension import CarriedMesh, MovingCells
from .tangent import Tangent

logger = logging.getLogger(__name__)

# In each sweep, a cell that is strained more than this share of the cells gets stiffer in proportion.
_USUAL_SHARE = 0.9
_SWEEPS = 3
# Sweeping ends once no cell is strained more than this many times the usual.
_EVEN_ENOUGH = 1.5
# Strains below this share of the largest are too small to matter, however many cells have them.
_LEAST_USUAL = 0.02
_BISECTIONS = 40
# A random stiffness is up to this many times larger or smaller.
_RANDOM_FACTOR = 2.0


class MeshState:
    """The moving mesh at one state of a problem."""

    def __init__(self, discretisation: Discretisation, cells: MovingCells, values: Reals, levels: Reals) -> None:
        self.discretisation = discretisation
        self.cells = cells
        self.present = discretisation.carried or cells.at_rest()
        self.values = values
        self.levels = levels
        discretisation.load(values, levels)
        self.displacement = cells.extension.displacement.x.array.copy()
        self.deformation = cells.identity + cells.gradients(self.displacement)

    @staticmethod
    def exists(discretisation: Discretisation) -> bool:
        """Return whether a problem has an extension that can be adapted."""
        cells, layout = discretisation.moving_cells, discretisation.layout
        if cells is None or not layout.groups:
            return False
        return layout.unknowns[layout.groups[0][0]].function is cells.extension.displacement

    @classmethod
    def of(cls, discretisation: Discretisation, values: Reals, levels: Reals) -> "MeshState | None":
        """Return the mesh at a state, or None if the problem has no extension that can be adapted."""
        cells = discretisation.moving_cells
        return cls(discretisation, cells, values, levels) if cells and cls.exists(discretisation) else None

    def strain_since_carried(self) -> float:
        """Return the largest strain of any cell since the mesh was last carried."""
        before = self.cells.identity + self.cells.gradients(self.present.origin)
        return self._largest(_strains(self.deformation - before, before))

    def carried(self, motions: Sequence[Reals] = ()) -> Discretisation:
        """Return the discretisation whose extension starts here, and suits some motions of the primary unknowns."""
        volume_ratios = np.linalg.det(self.deformation).min(axis=1)
        # A cell gets stiffer as it shrinks, so that the others take more of what follows.
        weights = self.cells.extension.weights / volume_ratios
        # This turns a Laplacian on the deformed mesh into one on the mesh at rest.
        mean = self.deformation.mean(axis=1)
        inverse = np.linalg.inv(mean)
        metric = np.abs(np.linalg.det(mean))[:, None, None] * inverse @ inverse.mT

        def with_weights(weights: Reals) -> Discretisation:
            return self.discretisation.with_extension(CarriedMesh(self.displacement, weights[:, None, None] * metric))

        adapted = with_weights(weights)
        for _ in range(_SWEEPS if len(motions) else 0):
            excess = np.array([self._excess_strain(adapted, each) for each in motions]).max(axis=0)
            largest = self._largest(excess)
            logger.info("Extension: the most strained cell has %.3g times the usual strain", largest)
            if largest < _EVEN_ENOUGH:
                break
            weights = weights * excess
            adapted = with_weights(weights)
        return adapted

    def otherwise_extended(self) -> Discretisation:
        """Return the discretisation whose extension starts here, and is as sound as the present one but unlike it.

        It is stiffer still where the formulation has made it stiff, which is where distortion does most harm. If that
        is nowhere, its stiffness varies at random.
        """
        factors = self.cells.extension.weights
        if self._largest(factors) * self._largest(1 / factors) < _RANDOM_FACTOR:
            factors = _RANDOM_FACTOR ** self.cells.noise()
        stiffness = factors[:, None, None] * self.present.stiffness
        return self.discretisation.with_extension(CarriedMesh(self.displacement, stiffness))

    def strains(self, discretisation: Discretisation, motion: Reals) -> Reals:
        """Return each cell's strain when a motion of the primary unknowns is extended from here."""
        layout = discretisation.layout
        tangent = Tangent(discretisation, self.values, self.levels)
        primary, extension = layout.span(layout.primary), layout.span(layout.groups[0])
        whole = np.zeros((1, layout.size))
        whole[0, primary] = motion[primary]
        tangent.subtract(whole, layout.groups[0], layout.primary, whole)
        whole[:, extension] = tangent.solver(0).solve(whole[:, extension])

        function = self.cells.extension.displacement
        extended = function.copy()
        extended.x.array[:] = 0
        layout.fill(function, extended.x.array, whole[0])
        extended.x.scatter_forward()
        return _strains(self.cells.gradients(extended.x.array), self.deformation)

    def _excess_strain(self, discretisation: Discretisation, motion: Reals) -> Reals:
        """Return by what factor a motion strains each cell more than the usual one, or 1 where it does not."""
        strains = self.strains(discretisation, motion)
        largest = self._largest(strains)
        if not largest:
            return np.ones_like(strains)
        usual = max(self._quantile(strains, _USUAL_SHARE, largest), _LEAST_USUAL * largest)
        return np.maximum(strains / usual, 1.0)

    def _largest(self, values: Reals) -> float:
        return self.discretisation.comm.allreduce(float(values.max(initial=0.0)), MPI.MAX)

    def _quantile(self, values: Reals, share: float, largest: float) -> float:
        """Return the value that a share of all ranks' cells stay below, by bisection."""
        comm, owned = self.discretisation.comm, np.sort(values[self.cells.is_owned])
        wanted = share * comm.allreduce(len(owned))
        low, high = 0.0, largest
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if comm.allreduce(np.searchsorted(owned, middle)) < wanted else (low, middle)
        return high


def _strains(gradients: Reals, deformation: Reals) -> Reals:
    """Return the largest strain in each cell of a small displacement from a deformed state."""
    spatial = gradients @ np.linalg.inv(deformation)
    return np.linalg.norm(spatial + spatial.mT, axis=(-2, -1)).max(axis=1, initial=0.0) / 2
