"""One integral in factored form, Σ Bᵀ w g(B y), ready for the kernel.

B takes values and gradients at the quadrature points, and g is a short program. Together they are all the
multilinear forms of the integral, in far less memory than any one of them assembled.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from dolfinx.mesh import EntityMap
from numpy.typing import DTypeLike

from ...arrays import Array, Integers, Reals
from ...errors import InputError
from ...fe.statement.measures import Integral
from ..series import kernel
from ..series.graph import Graph
from ..series.instructions import WIDTH, Batch, Plan
from ..series.program import Basis, Program
from ..series.values import Data, Key, Known, Tested, Value
from .linear_cells import Group
from .lowering import Lowering
from .sampling import Sampling
from .terminals import Source, Terminals

# An entity lies in a cell in fewer ways than this: a hexahedron has the most, with 6 faces in 8 orientations each.
# So the variants of all placements pack into one number in this base.
_MOST_VARIANTS = 64


class FactoredIntegral:
    """An integral as programs for the kernel, with their data at the quadrature points.

    It may stand for several integrals over the same points, and then computes only once what they have in common.

    It takes the equilibrium from the functions and constants as they are when it is made. Making one is collective.

    Parameters
    ----------
    group
        The integrals, each of which is linear in a test function or has none.
    entity_maps
        The maps of the submeshes that its functions live on.
    rows
        By `id`, the first row in the array of series of each function or constant that varies.
    order
        The highest degree to which the series must be right.

    Attributes
    ----------
    order
        The highest degree to which the series are right, which is infinite for most integrands.
    dofs, test_dofs
        The rows of the series that each entity reads, and the rows of the result that it adds to.
    is_nonlinear
        Whether the integral has terms of degree 2 or more.
    """

    def __init__(self, group: Group, entity_maps: Sequence[EntityMap], rows: Mapping[int, int], order: int) -> None:
        integral, _ = group.first_rows[0]
        graph = Graph(order)
        sampling = Sampling(integral, entity_maps)
        terminals = Terminals(graph, sampling, rows, group.linear)
        coefficients = graph.test_coefficients(graph.total(_lowered(*each, terminals) for each in group.first_rows))
        complete = Program(graph, coefficients, nonlinear_only=False)
        nonlinear = Program(graph, coefficients, nonlinear_only=True)
        self.order = order if graph.depends_on_order else np.inf
        self.is_nonlinear = bool(nonlinear.outputs)

        # The nonlinear program reads no more than the complete one, so both share their dofs, tables and data.
        entity_count = len(integral.entities)
        leaves = _LocalDofs(complete.leaves, terminals.sources, entity_count, first_column=0)
        tests = _LocalDofs(list(complete.outputs), terminals.tests, entity_count, first_column=leaves.end_column)
        self.dofs = leaves.dofs
        self.test_dofs = tests.dofs

        data_rows: dict[Known, int] = {}
        self._complete_code = complete.encode(leaves.bases, tests.bases, data_rows)
        self._nonlinear_code = nonlinear.encode(leaves.bases, tests.bases, data_rows)
        self._batches = list(_batches(sampling, leaves, tests, list(data_rows))) if leaves.bases else []

    def accumulate(self, plan: Plan, series: Reals, result: Reals, dofs: Integers, test_dofs: Integers) -> None:
        """Add the integral's wanted coefficients to `result`, for unknowns with the coefficients `series`.

        `dofs` and `test_dofs` are the rows of those two arrays that stand for its own, by entity.
        """
        # If more than the constant comes before the wanted monomials, they have a degree that the unknowns lack.
        code = self._nonlinear_code if plan.wanted > 1 else self._complete_code
        if not len(code.instructions):
            return
        for blocks, batch in self._batches:
            read, written = (_by_block(each, blocks, np.int32) for each in (dofs, test_dofs))
            kernel.run(code, plan, batch._replace(dofs=read, test_dofs=written), series, result)


def _lowered(integral: Integral, first_test_row: int, terminals: Terminals) -> Value:
    """Return an integrand as a tested value, or raise on all ranks if it has no power series."""
    terminals.first_test_row = first_test_row
    lowering = Lowering(terminals)
    integrand = lowering.scalar(integral.integrand)
    singular = set().union(*integral.mesh.comm.allgather(lowering.singular))
    if singular:
        raise InputError(
            f"The form has no power series at the equilibrium: the argument of {' and of '.join(sorted(singular))} "
            "is zero or out of range there. Use a smooth law, or move the equilibrium."
        )
    if isinstance(integrand, Tested):
        return integrand
    return terminals.graph.multiply(integrand, terminals.unit_test_function())


class _LocalDofs:
    """The dofs that some leaves, or some test functions, have in an entity, and their columns of the kernel's table.

    Attributes
    ----------
    bases
        Where the kernel finds the local dofs and the basis functions of each key.
    tabulated
        The source and the reference derivative of each run of columns, in order.
    end_column
        The first column after these.
    dofs
        The row of each local dof, by entity.
    """

    def __init__(self, keys: list[Key], sources: list[Source], entity_count: int, first_column: int) -> None:
        self.bases: dict[Key, Basis] = {}
        self.tabulated: list[tuple[Source, tuple[int, ...]]] = []
        self.end_column = first_column

        # The derivatives of one source share its local dofs, and each has columns of its own.
        first_dofs: dict[Source, int] = {}
        dof_count = 0
        for number, derivative in keys:
            source = sources[number]
            size = source.dofs.shape[1]
            if source not in first_dofs:
                first_dofs[source] = dof_count
                dof_count += size
            self.bases[number, derivative] = Basis(first_dofs[source], size, self.end_column)
            self.tabulated.append((source, derivative))
            self.end_column += size

        self._sources = list(first_dofs)
        no_dofs = np.zeros((entity_count, 0), dtype=int)
        self.dofs: Integers = np.hstack([no_dofs, *(source.dofs for source in self._sources)])

    def at_equilibrium(self) -> Reals:
        """Return the value of each local dof of the leaves, by entity."""
        return np.hstack([source.values for source in self._sources])


class _Batched(NamedTuple):
    """Entities that share their tables: their numbers by block and lane, and their batch without its rows."""

    blocks: Integers
    batch: Batch


def _batches(sampling: Sampling, leaves: _LocalDofs, tests: _LocalDofs, data: list[Known]) -> Iterator[_Batched]:
    """Yield the entities in groups that lie in their cells in the same way, on every mesh and side."""
    point_count = len(sampling.points)
    tables = [(source, source.table(derivative, point_count)) for source, derivative in leaves.tabulated]
    tables += [(source, source.table(derivative, point_count)) for source, derivative in tests.tabulated]
    equilibrium = leaves.at_equilibrium()
    no_rows = np.zeros(0, dtype=np.int32)

    variants = np.column_stack([placement.variant for placement in sampling.placements.values()])
    packed_variants = variants @ _MOST_VARIANTS ** np.arange(variants.shape[1])
    for packed in np.unique(packed_variants):
        members = np.flatnonzero(packed_variants == packed)
        # The last block is filled with copies of an entity, whose results are dropped.
        padding = np.full(-len(members) % WIDTH, members[-1])
        blocks = np.r_[members, padding].reshape(-1, WIDTH)
        batch = Batch(
            tables=np.hstack([table[source.variant(members[0])] for source, table in tables]),
            data=_data_by_block(data, blocks, point_count),
            equilibrium=_by_block(equilibrium, blocks, float),
            dofs=no_rows,
            test_dofs=no_rows,
            entities=len(members),
        )
        yield _Batched(blocks, batch)


def _data_by_block(data: list[Known], blocks: Integers, point_count: int) -> Reals:
    """Return known values by block, quadrature point, row and lane."""
    result = np.empty((len(blocks), point_count, len(data), WIDTH))
    for row, value in enumerate(data):
        result[:, :, row] = _by_block(value.array, blocks, float) if isinstance(value, Data) else value
    return result


def _by_block(values: Array, blocks: Integers, dtype: DTypeLike) -> Array:
    """Return values by block, column and lane, from values by entity and column."""
    return np.ascontiguousarray(values[blocks].transpose(0, 2, 1), dtype=dtype)
