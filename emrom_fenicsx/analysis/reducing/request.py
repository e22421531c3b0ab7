"""What a reduction is asked for, checked before anything is computed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from numbers import Integral
from typing import NamedTuple

import numpy as np
from dolfinx import fem

from ... import dpim, rom
from ...errors import InputError
from ...fe import Problem, discretisation_of
from ...fe.statement.declarations import dc_level
from ...fe.statement.equations import leaves
from ...fe.statement.statement import constant_forms, input_position
from ...limits import MOST_MASTERS, MOST_MONOMIALS, MOST_ORDER


@dataclass(frozen=True, eq=False)
class Parameter:
    """A quantity that becomes a coordinate of the manifold, so that one model serves a range of its values.

    Parameters
    ----------
    of
        The name of an input, a list of names whose DC levels move together, or a scalar `Constant` of the residual
        that is not in the mass or the damping. The model takes its values in the same unit.
    order
        The highest degree in it, at least 1.
    """

    of: str | Sequence[str] | fem.Constant
    order: int


class ResolvedParameter(NamedTuple):
    """A parameter as the model knows it, and the constants of the forms that move with it."""

    parameter: rom.Parameter
    constants: list[fem.Constant]


@dataclass(frozen=True, eq=False)
class Request:
    """All that decides a manifold but its orders. If `share_orders`, parameters of equal order have it together."""

    masters: tuple[int, ...]
    drive_ratio: float
    style: dpim.Style
    parameters: tuple[ResolvedParameter, ...] = ()
    share_orders: bool = False
    harmonics: Mapping[int, float] = field(default_factory=dict)
    """For some masters, by their number, the multiple of the drive's frequency that a normal form ties them to."""
    rational: bool = True
    tolerance: float | None = None
    """These two do not change the manifold. They go into its model, and decide when curves use rational functions."""

    def __post_init__(self) -> None:
        masters = self.masters
        are_numbers = all(isinstance(each, Integral) and each >= 1 for each in masters)
        if not masters or not are_numbers or len(set(masters)) < len(masters):
            raise InputError(f"The masters {list(masters)} must be different mode numbers, counted from 1.")
        if len(masters) > MOST_MASTERS:
            raise InputError(f"{len(masters)} masters were asked for. The limit is {MOST_MASTERS}.")
        if self.style not in dpim.STYLES:
            raise InputError(f'There is no style "{self.style}". Use one of: {", ".join(dpim.STYLES)}.')
        if not 0 < self.drive_ratio < np.inf:
            raise InputError(f"drive_ratio is {self.drive_ratio}. It must be positive, such as 1, 0.5 or 2.")

    def truncation(self, order: int, forcing_order: int) -> dpim.Truncation:
        """Return the truncation O(order, forcing_order), or refuse it if it is beyond the limits."""
        if not (isinstance(order, Integral) and 1 <= order <= MOST_ORDER):
            raise InputError(f'order is {order!r}. Give a whole number from 1 to {MOST_ORDER}, or "auto".')
        if not (isinstance(forcing_order, Integral) and 0 <= forcing_order <= order):
            raise InputError(f"forcing_order is {forcing_order!r}. Give a whole number from 0 to the order, {order}.")
        orders = [each.parameter.order for each in self.parameters]
        if self.share_orders:
            groups = [(len(list(members)), shared) for shared, members in groupby(orders)]
        else:
            groups = [(1, each) for each in orders]
        truncation = dpim.Truncation(int(order), int(forcing_order), 0, tuple(groups))
        count = truncation.count(len(self.masters))
        if count > MOST_MONOMIALS:
            raise InputError(
                f"O({order},{forcing_order}) has {count:,} monomials here, and the limit is {MOST_MONOMIALS:,}. "
                "Lower the orders, or use fewer masters or parameters."
            )
        return truncation


def resolve_parameters(problem: Problem, given: Mapping[str, Parameter]) -> tuple[ResolvedParameter, ...]:
    """Return the parameters with their present values, their scales and their constants."""
    return tuple(_resolve(problem, name, each) for name, each in given.items())


def _resolve(problem: Problem, name: str, given: Parameter) -> ResolvedParameter:
    if not (isinstance(given, Parameter) and isinstance(given.order, Integral) and given.order >= 1):
        raise InputError(f'The parameter "{name}" must be a Parameter with an order of at least 1.')
    names: tuple[str, ...]
    if isinstance(given.of, str):
        names = (given.of,)
    elif isinstance(given.of, Sequence):
        names = tuple(given.of)
    else:
        names = tuple(key for key, each in problem.inputs.items() if each.constant is given.of)
    if names:
        return _of_inputs(problem, name, names, int(given.order))
    return _of_constant(problem, name, given.of, int(given.order))


def _of_inputs(problem: Problem, name: str, input_names: tuple[str, ...], order: int) -> ResolvedParameter:
    all_inputs = list(problem.inputs.values())
    inputs = [all_inputs[input_position(problem, each)] for each in input_names]
    if len({dc_level(each) for each in inputs}) > 1:
        raise InputError(f"{' and '.join(input_names)} are swept together, so they must have the same dc.")
    value = dc_level(inputs[0])
    scale = abs(value - inputs[0].rest) or 1.0
    return ResolvedParameter(rom.Parameter(name, input_names, value, scale, order), [each.constant for each in inputs])


def _of_constant(problem: Problem, name: str, constant: fem.Constant, order: int) -> ResolvedParameter:
    terms = discretisation_of(problem).terms
    is_in_residual = id(constant) in leaves(each.integrand for term in terms for each in term.integrals)
    if not is_in_residual or constant.ufl_shape or not isinstance(constant, fem.Constant):
        raise InputError(f'The parameter "{name}" must name inputs, or be a scalar Constant of the residual.')
    for form in constant_forms(problem):
        if id(constant) in leaves(each.integrand() for each in form.integrals()):
            raise InputError(f'The parameter "{name}" is in the mass or the damping, which must be constant.')
    value = float(constant.value)
    return ResolvedParameter(rom.Parameter(name, (), value, abs(value) or 1.0, order), [constant])
