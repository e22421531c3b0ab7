"""How much of a force or a stiffness comes from the distortion of a moving mesh.

The mesh's displacement is fictitious, so the exact forces do not depend on how it is extended. What changes under
another extension is therefore an error of the discretisation.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Reals
from ...errors import NoSolutionError
from ..discrete.discretisation import Discretisation
from .carrying import MeshState
from .elimination import Elimination
from .tangent import Tangent

# The other extension is comparable while it leaves this share of the clearance that the problem's own does.
_COMPARABLE_CLEARANCE = 0.5


class OtherExtension:
    """A state of a problem, seen under another extension of further motion from there. Vectors are whole ones."""

    def __init__(self, tangent: Tangent, other: Discretisation) -> None:
        self.own = tangent.discretisation
        self.other = other
        self._tangent = tangent
        self._primary = tangent.layout.span(tangent.layout.primary)

    @classmethod
    def of(cls, tangent: Tangent) -> "OtherExtension | None":
        """Return the other extension at a tangent's state, or None if the problem has no moving mesh."""
        mesh = MeshState.of(tangent.discretisation, tangent.values, tangent.levels)
        return None if mesh is None else cls(tangent, mesh.otherwise_extended())

    def stiffness_change(self, motions: Reals) -> Reals:
        """Return the change of K times each motion, on the primary unknowns."""
        motions = np.ascontiguousarray(motions[:, self._primary])
        own = Elimination(self._tangent, always=True).coupling(motions)
        return self._other_elimination().coupling(motions) - own

    def force_change(self) -> Reals:
        """Return the change of the residual on the primary unknowns, with the auxiliary ones eliminated."""
        residual = self.other.residual(self._tangent.values, self._tangent.levels)
        residual -= self.own.residual(self._tangent.values, self._tangent.levels)
        return self._other_elimination().condense(residual[None])[0]

    def forces(self, values: Reals, levels: Sequence[Reals]) -> Reals | None:
        """Return the primary residuals at another deflection, under the two extensions and for each set of levels.

        It is None if the other extension does so much worse there that it shows only its own faults.
        """
        try:
            own = _settled_forces(self.own, values, levels)
            own_clearance = self.own.readings.clearance().value
            other = _settled_forces(self.other, values, levels)
        except NoSolutionError:
            return None
        if self.other.readings.clearance().value < _COMPARABLE_CLEARANCE * own_clearance:
            return None
        return np.array([own, other])

    def _other_elimination(self) -> Elimination:
        return Elimination(self._tangent.with_extension(self.other), always=True)


def _settled_forces(discretisation: Discretisation, values: Reals, all_levels: Sequence[Reals]) -> Reals:
    """Return the primary residual at each set of levels, after solving for the auxiliary groups one after another.

    Each group's equation is taken to be linear in that group, with a matrix that does not depend on the inputs.
    The last solution stays loaded.
    """
    layout = discretisation.layout
    values = values.copy()
    solvers = {}
    forces = []
    for levels in all_levels:
        for number, group in enumerate(layout.groups):
            if number not in solvers:
                solvers[number] = Tangent(discretisation, values, levels).solver(number)
            span = layout.span(group)
            values[span] -= solvers[number].solve(discretisation.residual(values, levels, group)[None, span])[0]
        forces.append(discretisation.residual(values, levels, layout.primary)[layout.span(layout.primary)])
    return np.array(forces)
