"""Tell the integrands that are certainly linear from those that may not be."""

from collections.abc import Collection

from ufl import classes
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_post_traversal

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
