"""What first-order fields add to a batch of shifted, and perhaps bordered, systems on the primary unknowns."""

import numpy as np

from ...arrays import Array, Integers
from ...linalg.batches import products
from .coarse import CoarseSpace
from .first_order import FirstOrder
from .modal_fields import ModalFields, modal_fields, neighbourhoods
from .two_level import Border

CoarseFields = list[tuple[Integers, ModalFields]]
"""The fields of each run of coarse modes, with the positions of those."""


def coarse_fields(fields: FirstOrder, space: CoarseSpace) -> CoarseFields:
    """Return the equations of the fields on the modes that precondition the solves."""
    omegas = fields.comm.bcast(np.sqrt(np.abs(space.omega_squared)))
    order = np.argsort(omegas, kind="stable")
    runs = [order[each] for each in neighbourhoods(omegas[order])]
    return [(run, modal_fields(fields, space.right[run], space.left[run], omegas[run])) for run in runs]


class Lagging:
    """The fields, eliminated from systems with the rates σ and a border of whole vectors.

    `border` is what is left of that on the primary unknowns, and `on_modes` has for each system about what the fields
    add to its matrix on the coarse modes.
    """

    def __init__(
        self,
        fields: FirstOrder,
        coarse: CoarseFields,
        sigma: Array,
        border: Border | None,
        size: int,
        transpose: bool,
        tolerance: float,
    ) -> None:
        self._fields = fields
        self._sigma = sigma
        self._transpose = transpose
        self._tolerance = tolerance
        self.border = border
        if border:
            self._columns, self._rows = border.column_vectors[:, fields.entries], border.row_vectors[:, fields.entries]
            self.border = border._replace(
                column_vectors=self.without_fields(border.column_vectors)[:, :size],
                row_vectors=self.without_fields(border.row_vectors)[:, :size],
            )

        count = sum(len(run) for run, _ in coarse)
        self.on_modes = np.zeros((len(sigma), count, count), dtype=sigma.dtype)
        # Near the negative real axis the few shapes have poles that the fields have not.
        clear = np.where(-sigma.real > np.abs(sigma.imag), sigma - sigma.real, sigma)
        for run, each in coarse:
            self.on_modes[:, run[:, None], run] = each.reaction(clear).mT if transpose else each.reaction(clear)

    def without_fields(self, vectors: Array) -> Array:
        """Return whole vectors with zeros for the fields."""
        result = vectors.copy()
        result[:, self._fields.entries] = 0
        return result

    def condensed(self, loads: Array) -> Array:
        """Return whole loads in which those on the fields have gone to the solid. The border gets its share too."""
        fields, result = self._fields, self.without_fields(loads)
        responses = fields.solve(loads[:, fields.entries], self._sigma, self._transpose, self._tolerance)
        result[:, fields.solid] -= fields.forces(responses, self._sigma, self._transpose)
        if self.border:
            self.border = self.border._replace(loads=self.border.loads - self._in_rows(responses, slice(None)))
        return result

    def apply(self, x: Array, f: Array, which: Integers) -> tuple[Array, Array | float]:
        """Return what the fields add to the forces and to the border's rows, given primary and border unknowns."""
        sigma, loads = self._sigma[which], -self._in_columns(f, which)
        forces, values = self._fields.lag(x, sigma, loads, self._transpose, self._tolerance)
        return forces, self._in_rows(values, which)

    def values(self, x: Array, f: Array, loads: Array) -> Array:
        """Return the fields of the solutions, given the whole loads."""
        own_loads = loads[:, self._fields.entries] - self._in_columns(f, slice(None))
        return self._fields.follow(x, self._sigma, own_loads, self._transpose, self._tolerance)

    def _in_columns(self, f: Array, which: Integers | slice) -> Array | float:
        if not self.border:
            return 0.0
        return np.einsum("kr,krj->kj", f, self.border.column_weights[which]) @ self._columns

    def _in_rows(self, values: Array, which: Integers | slice) -> Array | float:
        if not self.border:
            return 0.0
        return np.einsum("krj,kj->kr", self.border.row_weights[which], products(values, self._rows, self._fields.comm))
