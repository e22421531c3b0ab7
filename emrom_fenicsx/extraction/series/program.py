"""Schedule a graph as instructions for the kernel, leaving out what a pass does not need."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from . import kernel
from .graph import Graph, Plain, Series


class Program:
    """Instructions for the coefficients of the test functions, and the data and the tables that they read.

    If `nonlinear_only`, the unknowns have no terms of the wanted degree, so linear terms of the result vanish.
    """

    def __init__(self, graph: Graph, outputs: Mapping[Hashable, Plain], nonlinear_only: bool) -> None:
        linear: list[bool] = []
        for kind, operands, _ in graph.nodes:
            linear.append(kind == "leaf" or (kind == "sum" and all(linear[each] for each in operands)))
        self.outputs: dict[Hashable, int] = {}
        for key, value in outputs.items():
            if isinstance(value, Series):
                terms = {
                    term: factor for term, factor in value.terms.items() if not (nonlinear_only and linear[term[0]])
                }
                if terms:
                    node, factor = graph.close(Series(terms))
                    self.outputs[key] = node if factor == 1 else graph.scaled(node, factor)
        self.nodes = graph.nodes
        self.order = self._depth_first()
        self.multiplied = {each for n in self.order if self.nodes[n].kind != "sum" for each in self.nodes[n].operands}
        self.whole = set(self.multiplied)
        for number in reversed(self.order):
            if number in self.whole or self.nodes[number].kind == "recurrence":
                self.whole.update([number, *self.nodes[number].operands])

    @property
    def leaves(self) -> list[Any]:
        return [self.nodes[number].details for number in self.order if self.nodes[number].kind == "leaf"]

    def encode(
        self,
        leaves: Mapping[Any, tuple[int, int, int]],
        tests: Mapping[Any, tuple[int, int, int]],
        data: dict[Any, int],
    ) -> kernel.Code:
        """`leaves` and `tests` give (first local dof, count, first table column). `data` gains the rows it needs."""
        last_use = {each: number for number in self.order for each in (number, *self.nodes[number].operands)}
        slot: dict[int, int] = {}
        spare: list[int] = []
        terms: list[tuple[int, int, float]] = []
        instructions, numbers = [], []

        def row(value: Any) -> int:
            return -1 if value is None else data.setdefault(value, len(data))

        for number in self.order:
            node = self.nodes[number]
            slot[number] = spare.pop() if spare else len(set(slot.values()))
            operands, weights = [slot[each] for each in node.operands], (0.0, 0.0)
            if node.kind == "leaf":
                kind, arguments = kernel.GATHER, list(leaves[node.details])
            elif node.kind == "sum":
                kind, arguments = kernel.SUM, [len(terms)]
                listed = zip([*operands, -1], node.details, strict=True)
                terms += [(each, row(factor_data), factor) for each, (factor_data, factor) in listed if factor]
                arguments.append(len(terms))
            elif node.kind == "product":
                kind, arguments = kernel.PRODUCT, operands
            else:
                weights, scale, value = node.details
                kind, arguments = kernel.RECURRENCE, [*(*operands, slot[number])[:2], row(scale), row(value)]
            mirrored = number in self.multiplied and kind != kernel.RECURRENCE
            steps = [[kind, slot[number], number in self.whole, mirrored, *arguments]]
            steps += [
                [kernel.SCATTER, slot[number], 0, 0, *tests[key]] for key, n in self.outputs.items() if n == number
            ]
            instructions += [step + [0] * (8 - len(step)) for step in steps]
            numbers += [weights] * len(steps)
            spare += [slot[each] for each in {number, *node.operands} if last_use[each] == number]
        slots, rows, factors = np.reshape(terms, (-1, 3)).T
        return kernel.Code(
            np.array(instructions, dtype=np.int64).reshape(-1, 8),
            np.array(numbers, dtype=float).reshape(-1, 2),
            slots.astype(np.int64),
            rows.astype(np.int64),
            factors.copy(),
            len(set(slot.values())),
        )

    def _depth_first(self) -> list[int]:
        """Computing a series just before its first use keeps few of them alive, and those in the cache."""
        order: dict[int, None] = {}
        stack = list(self.outputs.values())[::-1]
        while stack:
            if waiting := [each for each in self.nodes[stack[-1]].operands if each not in order]:
                stack.append(waiting[-1])
            else:
                order[stack.pop()] = None
        return list(order)
