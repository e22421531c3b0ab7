"""Sort a residual's integrals by their quadrature points."""

from collections.abc import Iterable

import numpy as np
from mpi4py import MPI

from ...fe.statement.measures import Integral


def by_points(integrals: Iterable[Integral]) -> list[list[Integral]]:
    """Return the integrals in groups that have the same entities and quadrature rule. It is collective."""
    groups: list[list[Integral]] = []
    for integral in integrals:
        group = next((each for each in groups if _have_same_points(each[0], integral)), None)
        if group is None:
            groups.append([integral])
        else:
            group.append(integral)
    return groups


def _have_same_points(first: Integral, second: Integral) -> bool:
    rules = [(each.mesh.ufl_domain(), each.kind, each.degree, each.rule) for each in (first, second)]
    return rules[0] == rules[1] and first.mesh.comm.allreduce(np.array_equal(first.entities, second.entities), MPI.LAND)
