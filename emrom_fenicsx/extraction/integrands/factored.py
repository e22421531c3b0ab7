"""One integral in factored form, Σ Bᵀ w g(B y), ready for the kernel.

B takes values and gradients at the quadrature points, and g is a short program. Together they are all the
multilinear forms of the integral, in far less memory than any one of them assembled.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Array, Integers, Reals
from ...errors import InputError
from ...fe.statement.measures import Integral
from ..series import kernel
from ..series.graph import Data, Graph, Tested
from ..series.lanes import WIDTH
from ..series.program import Program
from .lowering import Lowering
from .sampling import Sampling
from .terminals import Source, Terminals


class FactoredIntegral:
    """It takes the equilibrium from the functions and constants as they are when it is made.

    `rows` gives, by `id`, the first row in the array of series of each function or constant that varies.
    """

    def __init__(self, integral: Integral, entity_maps: Sequence[Any], rows: Mapping[int, int], order: int) -> None:
        graph, sampling = Graph(order), Sampling(integral, entity_maps)
        terminals = Terminals(graph, sampling, rows)
        lowering = Lowering(terminals)
        value = lowering.scalar(integral.integrand)
        if names := set().union(*integral.mesh.comm.allgather(lowering.singular)):
            raise InputError(
                f"The form has no power series at the equilibrium: the argument of {' and of '.join(sorted(names))} "
                "is zero or out of range there. Use a smooth law, or move the equilibrium."
            )
        outputs = graph.coefficients(
            value if isinstance(value, Tested) else graph.multiply(value, terminals.functional())
        )
        self.order = order if graph.depends_on_order else np.inf
        programs = [Program(graph, outputs, nonlinear_only) for nonlinear_only in (False, True)]

        self._tables: list[tuple[Source, tuple[int, ...]]] = []
        leaves, self.dofs, base = self._columns(programs[0].leaves, terminals.sources, len(integral.entities))
        tests, self.test_dofs, _ = self._columns(list(programs[0].outputs), terminals.tests, len(integral.entities))
        data: dict[Any, int] = {}
        self.codes = [each.encode(leaves, tests, data) for each in programs]
        self.batches = list(self._batches(sampling, list(data), base)) if leaves else []
        self.is_nonlinear = bool(programs[1].outputs)
        del self._tables

    def accumulate(
        self, plan: kernel.Plan, series: Reals, result: Reals, dofs: Any = None, test_dofs: Any = None
    ) -> None:
        """Run the kernel. With `dofs` and `test_dofs`, by entity, it reads and writes those rows instead."""
        code = self.codes[plan.wanted > 1]
        for entities, batch in self.batches if len(code.instructions) else []:
            if dofs is not None:
                batch = batch._replace(
                    dofs=_blocked(dofs, entities, np.int32), test_dofs=_blocked(test_dofs, entities, np.int32)
                )
            kernel.run(code, plan, batch, series, result)

    def _columns(self, keys: list[Any], sources: list[Source], entities: int) -> tuple[dict[Any, Any], Integers, Reals]:
        """Where the kernel finds each key's local dofs and table, and those dofs with their equilibrium values."""
        used = {number: sources[number] for number, _ in keys}
        counts = [each.dofs.shape[1] for each in used.values()]
        first = dict(zip(used, np.cumsum([0, *counts]).tolist(), strict=False))
        places = {}
        for number, derivative in keys:
            column = sum(source.dofs.shape[1] for source, _ in self._tables)
            places[number, derivative] = (first[number], used[number].dofs.shape[1], column)
            self._tables.append((used[number], derivative))
        dofs = np.hstack([np.zeros((entities, 0), int), *(each.dofs for each in used.values())])
        return (
            places,
            dofs,
            np.hstack([np.zeros((entities, 0)), *(each.base for each in used.values() if each.base.ndim == 2)]),
        )

    def _batches(self, sampling: Sampling, data: list[Any], base: Reals) -> Iterator[tuple[Integers, kernel.Batch]]:
        points = len(sampling.points)
        variants = np.column_stack([each.variant for each in sampling.placements.values()])
        tables = [
            s.placement.table(s.element, derivative) if s.placement else np.ones((1, points, 1))
            for s, derivative in self._tables
        ]
        group_of = np.unique(variants @ 64 ** np.arange(variants.shape[1]), return_inverse=True)[1]
        for group in range(group_of.max(initial=-1) + 1):
            members = np.flatnonzero(group_of == group)
            own = [
                table[source.placement.variant[members[0]] if source.placement else 0]
                for (source, _), table in zip(self._tables, tables, strict=True)
            ]
            # The last block is filled with copies of an entity, whose results are dropped.
            entities = np.r_[members, np.full(-len(members) % WIDTH, members[-1])].reshape(-1, WIDTH)
            values = np.empty((len(entities), points, len(data), WIDTH))
            for row, each in enumerate(data):
                values[:, :, row] = _blocked(each.array, entities, float) if isinstance(each, Data) else each
            dofs, test_dofs = (_blocked(each, entities, np.int32) for each in (self.dofs, self.test_dofs))
            yield (
                entities,
                kernel.Batch(np.hstack(own), values, _blocked(base, entities, float), dofs, test_dofs, len(members)),
            )


def _blocked(values: Array, entities: Integers, kind: Any) -> Array:
    return np.ascontiguousarray(values[entities].transpose(0, 2, 1), dtype=kind)
