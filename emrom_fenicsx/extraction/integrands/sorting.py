"""Sort a residual's integrals: which have terms beyond the linear ones, and which share their quadrature points."""

from collections.abc import Collection, Iterable

import numpy as np
from mpi4py import MPI
from ufl import classes
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_post_traversal

from ...fe.statement.measures import Integral

_NONLINEAR = 2
_LINEAR_OPERATORS = (
    classes.Sum,
    classes.ListTensor,
    classes.Indexed,
    classes.IndexSum,
    classes.ComponentTensor,
    classes.Grad,
    classes.Restricted,
    classes.Variable,
    classes.Conj,
    classes.Real,
)


def may_be_nonlinear(integrand: Expr, variables: Collection[int]) -> bool:
    """Return whether an integrand may have terms of degree 2 or more in the functions and constants of some `id`s."""
    degrees: dict[Expr, int] = {}
    for node in unique_post_traversal(integrand):
        of_operands = [degrees[each] for each in node.ufl_operands]
        if isinstance(node, classes.Terminal):
            degrees[node] = int(id(node) in variables)
        elif isinstance(node, classes.Product):
            degrees[node] = sum(of_operands)
        elif isinstance(node, _LINEAR_OPERATORS) or (isinstance(node, classes.Division) and not of_operands[1]):
            degrees[node] = max(of_operands)
        else:
            degrees[node] = _NONLINEAR * any(of_operands)
    return degrees[integrand] >= _NONLINEAR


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
