"""What a reduction is asked for, checked before anything is computed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from numbers import Integral
from typing import Any

import numpy as np

from ... import dpim, rom
from ...errors import InputError
from ...fe import Problem
from ...fe.statement.equations import leaves

MOST_ORDER = 25
MOST_MASTERS = 8
MOST_MONOMIALS = 50_000


@dataclass(frozen=True, eq=False)
class Parameter:
    """A quantity that becomes a coordinate of the manifold, up to the given order in it.

    `of` is the name of an input, a list of names whose DC levels move together, or a scalar `Constant`
    of the residual.
    """

    of: Any
    order: int


@dataclass(frozen=True, eq=False)
class Request:
    """`parameters` pairs each with the constants that it moves. If `share_orders`, those of equal order share it."""

    masters: tuple[int, ...]
    drive_ratio: float
    style: dpim.Style
    parameters: tuple[tuple[rom.Parameter, list[Any]], ...] = ()
    share_orders: bool = False

    def __post_init__(self) -> None:
        masters = self.masters
        if (
            not masters
            or not all(isinstance(each, Integral) and each >= 1 for each in masters)
            or len(set(masters)) < len(masters)
        ):
            raise InputError(f"The masters {list(masters)} must be different mode numbers, counted from 1.")
        if len(masters) > MOST_MASTERS:
            raise InputError(f"{len(masters)} masters were asked for. The limit is {MOST_MASTERS}.")
        if self.style not in dpim.STYLES:
            raise InputError(f'There is no style "{self.style}". Use one of: {", ".join(dpim.STYLES)}.')
        if not 0 < self.drive_ratio < np.inf:
            raise InputError(f"drive_ratio is {self.drive_ratio}. It must be positive, such as 1, 0.5 or 2.")

    def truncation(self, order: int, forcing_order: int) -> dpim.Truncation:
        if not (isinstance(order, Integral) and 1 <= order <= MOST_ORDER):
            raise InputError(f'order is {order!r}. Give a whole number from 1 to {MOST_ORDER}, or "auto".')
        if not (isinstance(forcing_order, Integral) and 0 <= forcing_order <= order):
            raise InputError(f"forcing_order is {forcing_order!r}. Give a whole number from 0 to the order, {order}.")
        orders = [each.order for each, _ in self.parameters]
        runs = (
            [(len(list(run)), key) for key, run in groupby(orders)]
            if self.share_orders
            else [(1, each) for each in orders]
        )
        truncation = dpim.Truncation(int(order), int(forcing_order), 0, tuple(runs))
        if (count := truncation.count(len(self.masters))) > MOST_MONOMIALS:
            raise InputError(
                f"O({order},{forcing_order}) has {count:,} monomials here, and the limit is {MOST_MONOMIALS:,}. "
                "Lower the orders, or use fewer masters or parameters."
            )
        return truncation


def resolve_parameters(problem: Problem, given: Mapping[str, Parameter]) -> tuple[tuple[rom.Parameter, list[Any]], ...]:
    return tuple(_resolve(problem, name, each) for name, each in given.items())


def _resolve(problem: Problem, name: str, given: Parameter) -> tuple[rom.Parameter, list[Any]]:
    if not (isinstance(given, Parameter) and isinstance(given.order, Integral) and given.order >= 1):
        raise InputError(f'The parameter "{name}" must be a Parameter with an order of at least 1.')
    if isinstance(given.of, str | Sequence):
        names = (given.of,) if isinstance(given.of, str) else tuple(given.of)
    else:
        names = tuple(key for key, each in problem.inputs.items() if each.constant is given.of)
    if names:
        inputs = [list(problem.inputs.values())[problem._position(each)] for each in names]
        if len({each._level for each in inputs}) > 1:
            raise InputError(f"{' and '.join(names)} are swept together, so they must have the same dc.")
        value, scale = inputs[0]._level, abs(inputs[0]._level - inputs[0].rest)
        return rom.Parameter(name, names, value, scale or 1.0, int(given.order)), [each.constant for each in inputs]

    residual = leaves(each.integrand for term in problem._assembler.terms for each in term.integrals)
    if id(given.of) not in residual or given.of.ufl_shape or not hasattr(given.of, "value"):
        raise InputError(f'The parameter "{name}" must name inputs, or be a scalar Constant of the residual.')
    for form in (problem.mass, problem.damping):
        if hasattr(form, "integrals") and id(given.of) in leaves(each.integrand() for each in form.integrals()):
            raise InputError(f'The parameter "{name}" is in the mass or the damping, which must be constant.')
    value = float(given.of.value)
    return rom.Parameter(name, (), value, abs(value) or 1.0, int(given.order)), [given.of]
