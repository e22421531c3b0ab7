"""Schedule a graph as instructions for the kernel, leaving out what a pass does not need."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from .graph import Graph
from .instructions import ABSENT, COLUMNS, GATHER, PRODUCT, RECURRENCE, SCATTER, SUM, Code
from .values import Data, Key, Known, Leaf, Node, Plain, Product, Recurrence, Series, Sum, Weight


class Basis(NamedTuple):
    """Where the kernel finds the local dofs of a leaf or a test function, and its basis functions in the table."""

    first_dof: int
    size: int
    first_column: int


class Program:
    """The nodes that the coefficients of the test functions need, in the order in which to compute them.

    If `nonlinear_only`, the unknowns have no terms of the wanted degree, so linear terms of the result vanish.
    The nodes that are the same at all points of an entity come first, and are computed once.

    Attributes
    ----------
    outputs
        The node that multiplies each test function. Those with a coefficient that cannot vary are left out.
    """

    def __init__(self, graph: Graph, coefficients: Mapping[Key, Plain], nonlinear_only: bool) -> None:
        self.outputs = _output_nodes(graph, coefficients, nonlinear_only)
        self._nodes = graph.nodes
        needed = _depth_first(graph.nodes, list(self.outputs.values()))
        self._uniform = _uniform_nodes(graph.nodes, needed, self.outputs.values())
        self._schedule = sorted(needed, key=lambda number: number not in self._uniform)

        # A product or a recurrence reads every monomial of its operands, and their conjugates.
        self._multiplied: set[int] = set()
        for number in self._schedule:
            if not isinstance(self._nodes[number], Sum):
                self._multiplied.update(self._nodes[number].operands)

        # Those operands need their lower degrees, as do recurrences and all that either is computed from.
        self._whole = set(self._multiplied)
        for number in reversed(self._schedule):
            node = self._nodes[number]
            if number in self._whole or isinstance(node, Recurrence):
                self._whole.update([number, *node.operands])

    @property
    def leaves(self) -> list[Key]:
        """The keys of the leaves that the program reads."""
        nodes = (self._nodes[number] for number in self._schedule)
        return [node.key for node in nodes if isinstance(node, Leaf)]

    def encode(self, leaves: Mapping[Key, Basis], tests: Mapping[Key, Basis], data_rows: dict[Known, int]) -> Code:
        """Return the program as instructions. `data_rows` numbers the known values, and gains those it lacks."""
        slots = self._assign_slots()
        encoder = _Encoder(data_rows)
        for number in self._schedule:
            node = self._nodes[number]
            slot = slots[number]
            operands = [slots[operand] for operand in node.operands]
            whole = number in self._whole
            mirrored = number in self._multiplied
            match node:
                case Leaf():
                    encoder.append(GATHER, slot, whole, mirrored, *leaves[node.key])
                case Sum():
                    encoder.append(SUM, slot, whole, mirrored, *encoder.add_terms(node, operands))
                case Product():
                    encoder.append(PRODUCT, slot, whole, mirrored, *operands)
                case Recurrence():
                    encoder.append_recurrence(node, slot, operands)
            for key, output in self.outputs.items():
                if output == number:
                    encoder.append(SCATTER, slot, False, False, *tests[key])
        return encoder.code(slot_count=len(set(slots.values())), once=len(self._uniform))

    def _assign_slots(self) -> dict[int, int]:
        """Return the slot of each node. A slot is used again once its series has been read for the last time."""
        last_use = {}
        for number in self._schedule:
            for used in (number, *self._nodes[number].operands):
                is_read_at_every_point = used in self._uniform and number not in self._uniform
                last_use[used] = ABSENT if is_read_at_every_point else number

        slots: dict[int, int] = {}
        free: list[int] = []
        slot_count = 0
        for number in self._schedule:
            if not free:
                free.append(slot_count)
                slot_count += 1
            slots[number] = free.pop()
            free += [slots[used] for used in {number, *self._nodes[number].operands} if last_use[used] == number]
        return slots


class _Encoder:
    """The growing lists that become a `Code`."""

    def __init__(self, data_rows: dict[Known, int]) -> None:
        self._data_rows = data_rows
        self._instructions: list[list[int]] = []
        self._recurrence_weights: list[tuple[float, float]] = []
        self._term_slots: list[int] = []
        self._term_data: list[int] = []
        self._term_factors: list[float] = []

    def append(
        self, kind: int, slot: int, whole: bool, mirrored: bool, *arguments: int, weights: tuple[float, float] = (0, 0)
    ) -> None:
        """Add an instruction, with zeros for the arguments that it does not have."""
        instruction = [kind, slot, whole, mirrored, *arguments]
        self._instructions.append(instruction + [0] * (COLUMNS - len(instruction)))
        self._recurrence_weights.append(weights)

    def append_recurrence(self, node: Recurrence, slot: int, operands: list[int]) -> None:
        """Add a recurrence. It is always whole, and it writes its conjugates itself."""
        x = operands[0]
        g = operands[1] if len(operands) > 1 else slot
        scale = self._data_row(node.scale)
        value = self._data_row(node.value)
        self.append(RECURRENCE, slot, True, False, x, g, scale, value, weights=node.weights)

    def add_terms(self, node: Sum, operands: list[int]) -> tuple[int, int]:
        """Add the terms of a sum that are not zero, and return where they start and end."""
        start = len(self._term_slots)
        for slot, weight in zip([*operands, ABSENT], [*node.weights, node.shift], strict=True):
            if weight.factor:
                self._term_slots.append(slot)
                self._term_data.append(self._data_row(weight.data))
                self._term_factors.append(weight.factor)
        return start, len(self._term_slots)

    def code(self, slot_count: int, once: int) -> Code:
        """Return all that was added, as arrays."""
        return Code(
            instructions=np.array(self._instructions, dtype=np.int64).reshape(-1, COLUMNS),
            recurrence_weights=np.array(self._recurrence_weights, dtype=float).reshape(-1, 2),
            term_slots=np.array(self._term_slots, dtype=np.int64),
            term_data=np.array(self._term_data, dtype=np.int64),
            term_factors=np.array(self._term_factors, dtype=float),
            slots=slot_count,
            once=once,
        )

    def _data_row(self, value: Known | None) -> int:
        if value is None:
            return ABSENT
        return self._data_rows.setdefault(value, len(self._data_rows))


def _output_nodes(graph: Graph, coefficients: Mapping[Key, Plain], nonlinear_only: bool) -> dict[Key, int]:
    """Return a node for each coefficient, without its shift, and without its linear terms if `nonlinear_only`."""
    left_out = _linear_nodes(graph.nodes) if nonlinear_only else set()
    outputs = {}
    for key, coefficient in coefficients.items():
        if not isinstance(coefficient, Series):
            continue
        terms = {(node, data): factor for (node, data), factor in coefficient.terms.items() if node not in left_out}
        if not terms:
            continue
        node, factor = graph.close(Series(terms))
        if factor != 1:
            node = graph.record(Sum((node,), weights=(Weight(None, factor),), shift=Weight(None, 0.0)))
        outputs[key] = node
    return outputs


def _linear_nodes(nodes: list[Node]) -> set[int]:
    """Return the numbers of the nodes that are linear in the unknowns: leaves, and sums of such nodes."""
    linear: set[int] = set()
    for number, node in enumerate(nodes):
        if isinstance(node, Leaf | Sum) and linear.issuperset(node.operands):
            linear.add(number)
    return linear


def _uniform_nodes(nodes: list[Node], schedule: list[int], outputs: Collection[int]) -> set[int]:
    """Return the scheduled nodes that are the same at all points of an entity. The outputs are due at each point."""
    uniform: set[int] = set()
    for number in schedule:
        node = nodes[number]
        if number not in outputs and uniform.issuperset(node.operands) and _adds_no_variation(node):
            uniform.add(number)
    return uniform


def _adds_no_variation(node: Node) -> bool:
    """Return whether a node varies within an entity only if its operands do."""
    known: list[Known | None] = []
    match node:
        case Leaf():
            return node.is_uniform
        case Sum():
            known = [each.data for each in (*node.weights, node.shift)]
        case Recurrence():
            known = [node.scale, node.value]
    return all(each.array.shape[1:] == (1,) for each in known if isinstance(each, Data))


def _depth_first(nodes: list[Node], outputs: list[int]) -> list[int]:
    """Return the nodes that the outputs need, each after its operands.

    Computing a series just before its first use keeps few of them alive, and those in the cache.
    """
    scheduled: dict[int, None] = {}  # A set that keeps its order.
    stack = outputs[::-1]
    while stack:
        waiting = [operand for operand in nodes[stack[-1]].operands if operand not in scheduled]
        if waiting:
            stack.append(waiting[-1])
        else:
            scheduled[stack.pop()] = None
    return list(scheduled)
